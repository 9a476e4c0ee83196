"""Writing a report's page, figures and tables into the folder of a run or a comparison."""

import contextlib
import io
import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from bs_service.results.folder import SUMMARY, write_atomically
from common.errors import InputError, writing
from yawcast.batches.journal import INPUTS
from yawcast.comparison.folder import COMPARISON
from yawcast.reports.figures.style import NARROW_IN, WIDTH_IN, paper_style
from yawcast.reports.page import Chart, Page, ReportOptions, render
from yawcast.reports.pages.comparison import comparison_page
from yawcast.reports.pages.run import run_page
from yawcast.reports.table_files import table_as_csv, table_as_latex

REPORT = "report.html"
FIGURES = "figures"
TABLES = "tables"
_LEAST_WIDTH_IN, _MOST_WIDTH_IN = 3.0, 20.0
# For a phone, the page holds each figure again. At 400 pixels, its text is then about 13 high.
_PHONE_WIDTH_IN, _PHONE_DPI = 3.2, 220
_LINKED_FILE = re.compile(rf'href="((?:{FIGURES}|{TABLES})/[\w-]+\.(?:png|pdf|tex|csv))"')


def write_report(
    folder: str | os.PathLike[str],
    *,
    labels: Mapping[str, str] | None = None,
    width_in: float = WIDTH_IN,
    metrics: Sequence[str] = (),
) -> Path:
    """Write report.html, figures/ and tables/, and return the page's path.

    Args:
        folder: That of a run, a comparison or a capacity search.
        labels: Your own words for schedulers, metrics and swept keys.
        width_in: The figures' width in inches.
        metrics: Those of a comparison to draw and to list; by default the main ones.
    """
    options = ReportOptions(labels or {}, [metrics] if isinstance(metrics, str) else metrics)
    write_page(lambda: read_page(Path(folder), options), Path(folder, REPORT), width_in)
    return Path(folder, REPORT)


def check_width(width_in: float) -> None:
    if not _LEAST_WIDTH_IN <= width_in <= _MOST_WIDTH_IN:
        raise InputError(
            f"Figures can be {_LEAST_WIDTH_IN:g} to {_MOST_WIDTH_IN:g} inches wide, not"
            f" {width_in:.3g}. One column of a paper is about 3.5."
        )


def write_page(make_page: Callable[[], Page], path: Path, width_in: float) -> Page:
    """Write a page with its figures and tables, and remove those of the page that it replaces.

    `make_page` is called here, since its figures must be made in the report's style.
    """
    check_width(width_in)
    with paper_style(width_in):
        page = make_page()
        pngs = {chart.name: _save(chart, path.parent / FIGURES) for chart in page.charts}
    for table in page.tables:
        if table.name:
            _write(path.parent / TABLES / f"{table.name}.tex", _utf8(table_as_latex(table)))
            _write(path.parent / TABLES / f"{table.name}.csv", _utf8(table_as_csv(table)))
    narrow_pngs = _for_phones(make_page) if width_in >= NARROW_IN else {}
    html = _utf8(render(page, pngs, width_in, narrow_pngs)).decode()
    outdated = _linked_files(_earlier_page(path)) - _linked_files(html)
    write_atomically(path, html)
    for name in outdated:
        with writing(path.parent / name):
            (path.parent / name).unlink(missing_ok=True)
    return page


def _for_phones(make_page: Callable[[], Page]) -> dict[str, bytes]:
    with paper_style(_PHONE_WIDTH_IN):
        return {chart.name: _png(chart, _PHONE_DPI) for chart in make_page().charts}


def _earlier_page(path: Path) -> str:
    with contextlib.suppress(OSError):
        return path.read_text(encoding="utf-8", errors="replace")
    return ""


def _linked_files(html: str) -> set[str]:
    """Only these are a page's own: the folders may also hold the user's files."""
    return set(_LINKED_FILE.findall(html))


def read_page(folder: Path, options: ReportOptions | None = None) -> Page:
    try:
        names = [path.name for path in folder.iterdir()]
    except OSError as error:
        raise InputError(
            f"Cannot read {folder}: {error.strerror}. Give the folder of a run or a comparison."
        ) from None
    if "capacity.json" in names:
        from yawcast.reports.pages.capacity import capacity_page

        return capacity_page(folder, options or ReportOptions())
    if COMPARISON in names or INPUTS in names:
        return comparison_page(folder, options or ReportOptions())
    if SUMMARY in names:
        return run_page(folder, options or ReportOptions())
    raise InputError(
        f"{folder} holds neither {SUMMARY} nor {COMPARISON}. Give the folder that `yawcast run` or"
        " `yawcast compare` printed."
    )


def _png(chart: Chart, dpi: float | None = None) -> bytes:
    figure, png = chart.figure, io.BytesIO()
    # Laid out once: left to itself, each save would draw the figure twice.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    figure.savefig(png, format="png", dpi=dpi)
    return png.getvalue()


def _save(chart: Chart, folder: Path) -> bytes:
    """Write a chart as PNG and PDF, and return the PNG."""
    png, pdf = _png(chart), io.BytesIO()
    chart.figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    _write(folder / f"{chart.name}.png", png)
    _write(folder / f"{chart.name}.pdf", pdf.getvalue())
    return png


def _write(path: Path, content: bytes) -> None:
    with writing(path):
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)


def _utf8(text: str) -> bytes:
    return text.encode(errors="replace")  # A file's name need not be valid Unicode.
