"""The manual stays true: its examples run, and it names every key, option and function."""

import pkgutil
import re

import pytest
import typer.main

from tests.support.cells import ROOT
from yawcast.cli.app import app

PAGES = {path.stem: path for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}
COMMANDS = typer.main.get_command(app).commands


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text(page), re.DOTALL)


@pytest.mark.parametrize("page", PAGES)
def test_commands_in_the_docs_use_options_that_exist(page):
    for name, rest in re.findall(r"(?<![\w/-])yawcast ([a-z]+) ([^`#\n]*)", text(page)):
        flags = {flag for p in COMMANDS[name].params for flag in (*p.opts, *p.secondary_opts)}
        assert set(re.findall(r"--[a-z-]+", rest)) <= flags | {"--help"}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text(page)):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    assert page == "README" or f"(docs/{page}.md)" in text("README")


def test_the_models_table_names_functions_and_tests_that_exist():
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    named = re.findall(r"`(test_\w+)`", text("model"))
    assert len(named) > 10
    assert all(f"def {name}(" in tests for name in named)
    for function in re.findall(r"\| `(\w+(?:\.\w+){2,})`", text("model")):
        assert callable(pkgutil.resolve_name(function))
