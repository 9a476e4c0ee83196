"""The manual's pages, and the blocks of code on them."""

import re
from typing import NamedTuple

from tests.support.cells import ROOT

DOCS = ROOT / "docs"


class Block(NamedTuple):
    language: str
    marks: dict  # From the opening fence, such as file=mine.py or needs=docker.
    code: str


def text(page):
    """Return a page by its name under docs/, such as "guides/paper"."""
    return (DOCS / f"{page}.md").read_text(encoding="utf-8")


def blocks(page):
    found = re.findall(r"^```(\w+)(.*?)\n(.*?)^```", text(page), re.DOTALL | re.MULTILINE)
    return [
        Block(language, dict(mark.split("=") for mark in marks.split()), code)
        for language, marks, code in found
    ]


def saved_as(page, file):
    """Return what a page tells its reader to save as `file`."""
    return "".join(block.code for block in blocks(page) if block.marks.get("file") == file)
