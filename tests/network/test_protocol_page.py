"""docs/reference/protocol.md says all that a UE's author needs, and is true."""

import dataclasses
import re
import sys
from pathlib import Path
from typing import get_args

from common.cluster import Cluster
from common.protocol.messages import NEWEST_PROTOCOL, FileRecord, WireMessage
from common.protocol.room import Equipment, Sweep, ToldPaths
from common.scenario.cell import Cell
from tests.support.cells import ROOT

PAGE = (ROOT / "docs" / "reference" / "protocol.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^### (.*)\n((?:(?!#).*\n)*)", PAGE, re.MULTILINE))
MESSAGES = {kind.type: kind for kind in get_args(WireMessage)}


def names_in(text):
    return set(re.findall(r"`(\w+)`", text))


def column(section, place):
    return names_in(" ".join(row.split("|")[place] for row in re.findall(r"^\|.*", section, re.M)))


def test_the_page_lists_just_the_messages_and_fields_that_exist():
    documented = {
        kind: column(section, 1)
        for heading, section in SECTIONS.items()
        for kind in re.findall(r"`(\w+)`:", heading)
    }
    assert documented == {
        kind: {field.name for field in dataclasses.fields(cls)} - {"type"}
        for kind, cls in MESSAGES.items()
    }
    assert PAGE.startswith(f"# Wire protocol, version {NEWEST_PROTOCOL}\n")


def test_the_page_lists_the_fields_of_the_maps_inside_messages():
    tables = Cell().model_dump()
    assert column(SECTIONS["The cell"], 1) == set(tables)
    assert column(SECTIONS["The cell"], 2) == {key for table in tables.values() for key in table}
    for section, parts in {"Equipment": [Equipment], "An update": [ToldPaths, Sweep]}.items():
        fields = {field.name for part in parts for field in dataclasses.fields(part)}
        assert column(SECTIONS[section], 1) == fields
    assert column(SECTIONS["A cluster"], 1) == set(Cluster.model_fields)
    assert names_in(SECTIONS["`attached`: emulator → BS"]) >= set(FileRecord.model_fields)


def test_the_minimal_ue_on_the_page_joins_a_cell_and_is_served(cell):
    (code,) = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    assert re.findall(r"(?:import|from) (\S+)\n", code) == ["math", "sys", "msgpack", "zmq"]
    Path("minimal_ue.py").write_text(code, encoding="utf-8")
    cell.start(
        "minimal", [sys.executable, "minimal_ue.py", "static1", cell.bs_at, cell.emulator_at]
    )
    cell.bs("--periods=3", "--timeout=60")
    cell.emulator()
    cell.ue("rotating1")
    for service in cell.services:
        service.exits()
    summary = cell.check().summary
    assert summary["dropped_messages"] == {}
    for ue in summary["ues"].values():
        assert ue["missed_reports"] == 0
        assert ue["packets"]["delivered"] > 100
