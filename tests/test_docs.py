"""The manual stays true: its examples run, and it names every key, option and function."""

import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer.main

import yawcast
from bs_service.schedulers import SCHEDULERS
from common.scenario.cell import Cell
from common.scenario.room import Panel, Room
from common.scenario.ue import ClusterTable, Head, UeTable, Video, Xr
from tests.support.cells import ROOT
from yawcast.cli.app import app

PAGES = {path.stem: path for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}
COMMANDS = typer.main.get_command(app).commands


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text(page), re.DOTALL)


def test_the_python_pages_example_runs():
    [example] = blocks("python", "python")
    subprocess.run([sys.executable, "-c", example], check=True)


def test_the_scenario_example_runs():
    Path("mine.toml").write_text(blocks("scenarios", "toml")[0])
    assert yawcast.run("mine.toml").summary["packets"]["delivered"] > 0


def test_every_scenario_key_is_documented_with_its_default():
    page = text("scenarios")
    for table, keys in Cell().model_dump().items():
        for key, default in keys.items():
            shown = "" if default is None else f"{default} ".lower().replace(".0 ", " ")
            assert f"| `{table}.{key}` | {shown}|" in page


def documented_defaults(section):
    """By key, the second cell of each table row in a section of the page on scenarios."""
    body = text("scenarios").split(f"\n## {section}\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\| (`[^|]*)\|([^|]*)\|", body, re.MULTILINE)
    return {key: cell.strip() for keys, cell in rows for key in re.findall(r"`(.+?)`", keys)}


def as_documented(default):
    if isinstance(default, list):
        default = default[0]  # A range that holds one number.
    return f"{default:g}" if isinstance(default, float) else str(default).lower()


@pytest.mark.parametrize(
    ("table", "section", "prefix"),
    [
        (UeTable, "A UE", ""),
        (ClusterTable, "A UE", ""),
        (Room, "The room", "room."),
        (Panel, "The room", ""),
    ],
)
def test_every_key_of_a_ue_or_a_room_has_a_row_with_its_default(table, section, prefix):
    rows = documented_defaults(section)
    for key, field in table.model_fields.items():
        assert prefix + key in rows
        if not field.is_required() and (default := field.default) not in (None, [], ()):
            assert field.default_factory or rows[prefix + key].split(",")[0] == as_documented(
                default
            )


@pytest.mark.parametrize(("name", "table"), [("head", Head), ("video", Video), ("xr", Xr)])
def test_every_key_of_a_ues_inner_table_is_in_that_tables_row_with_its_default(name, table):
    [row] = re.findall(rf"^\| `{name}` \|.*", text("scenarios"), re.MULTILINE)
    for key, field in table.model_fields.items():
        [shown] = re.findall(rf"[` ]{key} = ([\d.]+)", row)
        assert field.default in (None, float(shown))


def test_every_command_option_scheduler_and_export_is_documented():
    manual = "".join(map(text, PAGES))
    for name, one in COMMANDS.items():
        assert f"`yawcast {name}" in text("commands")
        for option in one.params if name not in ("motion", "traffic") else ():
            flag = (option.secondary_opts or option.opts)[0]
            assert not flag.startswith("--") or flag in manual, f"{name} {flag}"
    scheduler_help = next(p.help for p in COMMANDS["run"].params if p.name == "scheduler")
    for name in SCHEDULERS:
        assert f"| `{name}` |" in text("schedulers")
        assert name in scheduler_help
    assert all(f"`{name}" in text("python") for name in yawcast.__all__)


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
