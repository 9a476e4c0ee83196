"""Writing report.html and its figures into the folder of a run or a comparison."""

import io
import shlex
from pathlib import Path

from bs_service.results.folder import SUMMARY, write_atomically
from common.errors import InputError, writing
from yawcast.comparison.folder import COMPARISON, INPUTS
from yawcast.reports.comparison_page import comparison_page
from yawcast.reports.figures.style import paper_style
from yawcast.reports.page import Page, Plate, render
from yawcast.reports.run_page import run_page

REPORT = "report.html"
FIGURES = "figures"


def write_report(folder: Path) -> Path:
    """Write the page, and each figure as PNG and PDF. Returns the page's path."""
    with paper_style():
        page = read_page(folder)
        pngs = {plate.name: _save(plate, folder / FIGURES) for plate in page.plates}
    write_atomically(folder / REPORT, render(page, pngs))
    return folder / REPORT


def read_page(folder: Path) -> Page:
    try:
        names = [path.name for path in folder.iterdir()]
    except OSError as error:
        raise InputError(
            f"Cannot read {folder}: {error.strerror}. Give the folder of a run or a comparison."
        ) from None
    if COMPARISON in names:
        return comparison_page(folder)
    if SUMMARY in names:
        return run_page(folder)
    if INPUTS in names:
        raise InputError(
            f"The comparison in {folder} has not finished. To resume it, repeat its `yawcast"
            f" compare` command with --out {shlex.quote(str(folder))}"
        )
    raise InputError(
        f"{folder} holds neither {SUMMARY} nor {COMPARISON}. Give the folder that `yawcast run` or"
        " `yawcast compare` printed."
    )


def _save(plate: Plate, folder: Path) -> bytes:
    """Returns the PNG."""
    figure, png, pdf = plate.figure, io.BytesIO(), io.BytesIO()
    # Laid out once: left to itself, each save would draw the figure twice.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    figure.savefig(png, format="png")
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    for suffix, content in (("png", png), ("pdf", pdf)):
        path = folder / f"{plate.name}.{suffix}"
        with writing(path):
            folder.mkdir(exist_ok=True)
            path.write_bytes(content.getvalue())
    return png.getvalue()
