"""Makes docs/reference from the code's own descriptions: `make reference`.

Each module returns one page. A test fails when a page on disk is not what its module returns.
"""

from collections.abc import Callable
from pathlib import Path

from docs.generate import api, commands, results, scenario

FOLDER = Path(__file__).parents[1] / "reference"
PAGES: dict[str, Callable[[], list[str]]] = {
    "commands.md": commands.page,
    "scenario.md": scenario.page,
    "results.md": results.page,
    "api.md": api.page,
}
_NOTICE = "<!-- Made from the code by `make reference`. Edit the descriptions there. -->"


def text_of(name: str) -> str:
    return "\n\n".join(filter(None, [_NOTICE, *PAGES[name]()])) + "\n"
