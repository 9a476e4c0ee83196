"""The size, fonts and lines that all figures share, and fitting a user's text into them."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

WIDTH_IN = 7.2  # both columns of a paper
NARROW_IN = 5.0
INK = "#222222"
_LINE_CHARACTERS = 24
# Both come with matplotlib. The first matches a paper's Times, and is far quicker to embed.
_FONTS = ["STIXGeneral", "DejaVu Sans"]
# For names in scripts that those lack, if the host has them: Linux's, Windows's and macOS's.
_FALLBACK_FONTS = (
    *("Noto Sans Devanagari", "Noto Sans Thai", "Noto Sans CJK JP"),
    *("Nirmala UI", "Leelawadee UI", "Microsoft YaHei"),
    "Arial Unicode MS",
)
_SETTINGS = {
    "font.size": 10,
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "axes.titlepad": 3,
    "axes.titley": 1.0,  # Left unset, each title is placed by measuring every tick.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "figure.labelsize": "medium",
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # Publishers refuse the default, Type 3.
    "text.parse_math": False,  # A user's label may hold a dollar sign.
}
_NARROW_SETTINGS = {
    "font.size": 8,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "legend.columnspacing": 1.0,
    "legend.handletextpad": 0.5,
    "savefig.dpi": 300,
}


@contextlib.contextmanager
def paper_style(width_in: float = WIDTH_IN) -> Iterator[None]:
    """Make and save figures inside this: matplotlib reads its settings at both times."""
    narrow = _NARROW_SETTINGS if width_in < NARROW_IN else {}
    installed = fontManager.get_font_names()
    fonts = _FONTS + [font for font in _FALLBACK_FONTS if font in installed]
    settings = _SETTINGS | narrow | {"figure.figsize": (width_in, width_in), "font.family": fonts}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def new_figure(height_in: float) -> Figure:
    return Figure(figsize=(_width_in(), height_in), layout="constrained")


def is_narrow() -> bool:
    """Whether figures are for one column of a paper, and so have no room beside their panels."""
    return _width_in() < NARROW_IN


def _width_in() -> float:
    return float(matplotlib.rcParams["figure.figsize"][0])


def shortened(label: str, characters: int = _LINE_CHARACTERS) -> str:
    """A user's text on one line. Its end is kept, since that is where a path names its file."""
    text = "".join(c if c.isprintable() else "?" for c in label)
    return text if len(text) <= characters else "…" + text[1 - characters :]


def fitted(label: str) -> str:
    """A user's text on one or two short lines."""
    text = shortened(label, 2 * _LINE_CHARACTERS)
    if len(text) <= _LINE_CHARACTERS:
        return text
    middle = len(text) // 2
    breaks = [index + 1 for index, c in enumerate(text) if c in "/:,- " and abs(index - middle) < 7]
    cut = min(breaks, key=lambda index: abs(index - middle), default=middle)
    if len(text) - _LINE_CHARACTERS <= text.find("[") <= _LINE_CHARACTERS:
        cut = text.find("[") or cut  # A scheduler's settings go under its name.
    return f"{text[:cut]}\n{text[cut:]}"


def add_legend(figure: Figure, entries: Sequence[tuple[Artist, str]], **options: Any) -> None:
    handles = [handle for handle, _ in entries]
    # Some releases of matplotlib leave out an entry whose label starts with an underscore.
    legend = figure.legend(handles, ["x"] * len(entries), **options)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)


def with_commas(value: float, _position: object = None) -> str:
    return f"{value:z,.10f}".rstrip("0").rstrip(".").replace("-", "−")
