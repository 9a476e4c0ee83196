"""The manual is short, its links lead somewhere, and what it names exists."""

import pkgutil
import re
import subprocess

import pytest
import typer.main

from bs_service.schedulers import SCHEDULERS
from tests.manual.pages import DOCS, text
from tests.support.cells import ROOT
from yawcast.cli.app import make_app

MOST_WORDS = 18_000
README = ROOT / "README.md"
PAGES = [README, *sorted(DOCS.rglob("*.md"))]
COMMANDS = typer.main.get_command(make_app()).commands
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def read(path):
    return path.read_text(encoding="utf-8")


def links(page):
    """Return the file and the anchor of each link and image that stays in the project."""
    found = re.findall(r'(?:\]\(|src=")(?!http)([^)#"]*)#?([^)"]*)[)"]', read(page))
    return [((page.parent / target).resolve() if target else page, name) for target, name in found]


def anchors(page):
    prose = re.sub(r"^```.*?^```", "", read(page), flags=re.DOTALL | re.MULTILINE)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_manual_outside_the_reference_is_within_its_word_limit():
    prose = [page for page in PAGES if page.parent != DOCS / "reference"]
    assert sum(len(read(page).split()) for page in prose) <= MOST_WORDS


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_readme_leads_to_every_page_and_every_image_is_shown():
    assert set(PAGES[1:]) <= {target for target, _ in links(README)}
    assert set(DOCS.glob("images/*")) <= {target for page in PAGES for target, _ in links(page)}


@each_page
def test_commands_use_options_that_exist(page):
    for name, rest in re.findall(r"(?<![\w/-])yawcast ([a-z]+) ([^`#\n]*)", read(page)):
        flags = {flag for p in COMMANDS[name].params for flag in (*p.opts, *p.secondary_opts)}
        assert set(re.findall(r"--[a-z-]+", rest)) <= flags | {"--help"}


@each_page
def test_the_source_files_that_a_page_names_exist(page):
    folders = "common|bs_service|ue_agent|channel_emulator|yawcast|tests|benchmarks|deploy"
    for path in re.findall(rf"(?<![\w/:.-])(?:{folders})/[a-z_][\w/.*-]*[\w/*]", read(page)):
        assert any(ROOT.glob(path)), path
    for module in re.findall(r"python -m ((?:benchmarks|tests)\.\w+)", read(page)):
        assert any(ROOT.glob(module.replace(".", "/") + "*")), module


def test_the_pages_that_the_code_names_exist():
    if not (ROOT / ".git").exists():
        pytest.skip("this is no clone")
    search = ["git", "grep", "-ohE", r"docs/[a-z/-]+\.md"]
    named = subprocess.check_output(search, cwd=ROOT, text=True).split()
    assert [page for page in set(named) if not (ROOT / page).exists()] == []


def test_every_scheduler_is_described():
    assert all(f"| `{name}` |" in text("model/schedulers") for name in SCHEDULERS)


def test_the_papers_table_names_functions_and_tests_that_exist():
    table = text("reference/paper")
    tests = "".join(read(path) for path in (ROOT / "tests").rglob("test_*.py"))
    named = re.findall(r"`(test_\w+)`", table)
    assert len(named) > 10
    assert all(f"def {name}(" in tests for name in named)
    for function in re.findall(r"\| `(\w+(?:\.\w+){2,})`", table):
        assert callable(pkgutil.resolve_name(function))
