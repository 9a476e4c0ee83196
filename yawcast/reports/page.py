"""What a report holds, and its HTML."""

import base64
from dataclasses import dataclass, field
from importlib.resources import files

import jinja2
from matplotlib.figure import Figure

import yawcast
from yawcast.reports.summaries import Caveats


@dataclass(frozen=True)
class Plate:
    name: str  # of its files
    title: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Table:
    title: str
    caption: str
    headings: list[str]
    rows: list[list[str]]  # a name, then numbers
    colours: dict[str, str] = field(default_factory=dict)  # by name


@dataclass(frozen=True)
class Page:
    title: str
    lead: str
    caveats: Caveats
    sections: list[Plate | Table]
    headlines: dict[str, str] = field(default_factory=dict)

    @property
    def plates(self) -> list[Plate]:
        return [section for section in self.sections if isinstance(section, Plate)]


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def render(page: Page, pngs: dict[str, bytes]) -> str:
    """`pngs` holds each plate's picture, by name."""
    source = files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8")
    template = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    ).from_string(source)
    pictures = {name: base64.b64encode(png).decode() for name, png in pngs.items()}
    html = template.render(page=page, pictures=pictures, version=yawcast.__version__)
    return html.encode(errors="replace").decode()  # A file's name need not be valid Unicode.
