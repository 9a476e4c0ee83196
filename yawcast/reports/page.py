"""What a report holds, and its HTML."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from typing import TYPE_CHECKING, NamedTuple

import yawcast
from yawcast.notation import COUNT, Notation
from yawcast.reports.provenance import Provenance
from yawcast.results import Caveats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# In characters. Longer text is wrapped.
_LEAST_CELL, _WIDEST_CELL, _WIDEST_COLUMN, _GAP = 11, 18, 28, 1.5


@dataclass(frozen=True)
class ReportOptions:
    labels: Mapping[str, str] = field(default_factory=dict)  # by scheduler, metric or swept key
    metrics: Sequence[str] = ()  # to draw and to list, in place of the usual ones


@dataclass(frozen=True)
class Chart:
    name: str  # of its files
    title: str
    caption: str
    figure: "Figure"


@dataclass(frozen=True)
class Number:
    """A table's cell. The page and LaTeX show it rounded, and CSV keeps every digit."""

    value: float | None
    notation: Notation = COUNT
    ci95: float | None = None
    is_difference: bool = False

    def __str__(self) -> str:
        if not self.is_difference:
            return self.notation(self.value, self.ci95)
        sign = "+" if (self.value or 0) > 0 else ""
        return sign + self.notation.of_difference(self.value, self.ci95)


@dataclass(frozen=True)
class Table:
    name: str | None  # of its files, if it has any
    title: str
    caption: str
    headings: list[str]
    rows: Sequence[Sequence[str | Number]]  # Each starts with a name.
    colours: dict[str, str] = field(default_factory=dict)  # by that name

    @property
    def width_characters(self) -> int:
        """About the least width that shows every column. A narrower page stacks each row."""
        widths = []
        for heading, *cells in zip(self.headings, *self.rows, strict=True):
            unbroken = [*heading.split(), *map(str, cells)]
            widths.append(min(max(map(len, unbroken), default=0), _WIDEST_COLUMN) + _GAP)
        return round(sum(widths))

    @property
    def widest_cell(self) -> int:
        """The characters that a stacked row allows for each value."""
        lengths = [len(str(cell)) for row in self.rows for cell in row[1:]]
        return min(max([_LEAST_CELL, *lengths]), _WIDEST_CELL)


class Headline(NamedTuple):
    """One of the main figures: a tile in a report, and a line in the terminal."""

    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Page:
    title: str
    answer: str  # what was found, in a few sentences
    lead: str  # what was run
    caveats: Caveats
    provenance: Provenance
    sections: Sequence[Chart | Table]
    headlines: Sequence[Headline] = ()
    failure: str | None = None  # why the run failed, in full

    @property
    def charts(self) -> list[Chart]:
        return [section for section in self.sections if isinstance(section, Chart)]

    @property
    def tables(self) -> list[Table]:
        return [section for section in self.sections if isinstance(section, Table)]


def render(
    page: Page, pngs: dict[str, bytes], width_in: float, narrow_pngs: dict[str, bytes]
) -> str:
    """Return the page as HTML, with each chart's image from `pngs`, drawn `width_in` wide.

    A window too narrow for that shows the image in `narrow_pngs`, if there is one.
    """
    import jinja2  # Every command imports this module, and few write a page.

    source = files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8")
    template = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    ).from_string(source)
    template.globals["base64"] = lambda png: base64.b64encode(png).decode()
    return template.render(
        page=page,
        pngs=pngs,
        width_in=width_in,
        narrow_pngs=narrow_pngs,
        version=yawcast.__version__,
    )
