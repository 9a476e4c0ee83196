"""The room's pages stay true."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from common.scenario.room import AccessPoint, Room
from common.scenario.ue import Xr
from tests.support.cells import ROOT, command


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_steps_lead_from_a_recording_to_a_report():
    time_s = np.arange(400) / 72
    half_rad, still = np.sin(time_s) / 2, 0 * time_s
    rows = time_s, time_s / 10, still, still, still, np.sin(half_rad), still, np.cos(half_rad)
    header = "time_s,pos_x,pos_y,pos_z,qx,qy,qz,qw"
    np.savetxt("head.csv", np.transpose(rows), delimiter=",", header=header, comments="")
    Path("lab.toml").write_text(re.findall(r"```toml\n(.*?)```", page("room"), re.DOTALL)[0])
    for line in "".join(re.findall(r"```sh\n(.*?)```", page("room"), re.DOTALL)).splitlines():
        command(*shlex.split(line)[1:])
    assert "other3" in Path("lab/report.html").read_text(encoding="utf-8")


def test_every_key_of_a_room_is_documented_with_its_default():
    text = page("scenarios")
    for key, field in Room.model_fields.items():
        shown = f"{field.default} ".lower().replace(".0 ", " ")
        shown = "" if field.is_required() or field.default is None else shown
        assert f"| `room.{key}` | {shown}|" in text
    assert all(
        re.search(rf"[` ]{key}[` ]", text) for key in AccessPoint.model_fields | Xr.model_fields
    )
