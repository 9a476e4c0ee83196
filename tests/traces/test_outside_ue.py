"""Replay against another program: the protocol page's minimal UE, and faulty copies of it."""

import json
import re
import shlex
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import yawcast
from tests.support.cells import ROOT, YAWCAST, command, paper
from tests.traces.editing import GOLDEN, rewrite
from yawcast.traces.outside_ue import OutsideUe
from yawcast.traces.replaying import replay_traces

PAGE = (ROOT / "docs" / "reference" / "protocol.md").read_text(encoding="utf-8")
MINIMAL = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]
WORDS = ["{name}", "{bs}", "{emulator}"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The minimal UE's V is that of drift-plus-penalty, and its beams suit a UE at rest."""
    out = tmp_path_factory.mktemp("run")
    yawcast.run(paper(timing__period_frames=10), "drift-plus-penalty", periods=2, out=out)
    return out


def minimal_ue(old="", new=""):
    assert old in MINIMAL
    Path("my ue.py").write_text(MINIMAL.replace(old, new, 1), encoding="utf-8")
    return [sys.executable, "my ue.py", *WORDS]


def test_the_minimal_ue_matches_a_static_ue_and_differs_in_its_beam_from_a_rotating_one(folder):
    ue = shlex.join(minimal_ue("bs.connect", "print('noise')\nbs.connect"))
    done = command("replay", folder / "ue-static1.mcap", "--ue-command", ue, "--strict", "--json")
    assert json.loads(done.stdout)["outputs"] == 2 + 1 + 2 + 20  # hello, ready, planned, report
    rotating = folder / "ue-rotating1.mcap"
    assert yawcast.replay(rotating, ue_command=ue).difference.field == "report.ue_beam"
    assert yawcast.replay(rotating, ue_command=ue, ignore=["ue_beam", "bs_beam"])


@pytest.mark.parametrize(
    ("old", "new", "field", "replayed"),
    [
        ("queue**2) / 4", "queue**2) / 4.01", "report.bid", "-"),
        ('frame=message["frame"], gain', "frame=0.0, gain", "report", "report.frame"),
        ('send(bs, "report"', 'sys.exit(3); send(bs, "report"', "report", "exited with status 3"),
        ('message.get("reason")', "7", "exit.status", "7"),
        ("msgpack.packb({", "b'{' + msgpack.packb({", "hello", "not a MessagePack map"),
        (
            "        sys.exit(",
            "        greet(); context.linger = -1; bs.poll(300); sys.exit(",
            "finish",
            "hello",
        ),
    ],
)
def test_a_faulty_ue_gets_its_first_fault_named(folder, old, new, field, replayed):
    found = yawcast.replay(folder / "ue-static1.mcap", ue_command=minimal_ue(old, new)).difference
    assert found.field == field
    assert replayed in str(found.replayed)


def test_a_ue_that_skips_a_step_of_the_plan_is_told_which():
    trace = GOLDEN / "rollout/ue-static1.mcap"
    found = yawcast.replay(trace, ue_command=minimal_ue(), ignore=["ue_beam", "bs_beam"]).difference
    assert (found.recorded, found.replayed) == ("estimate", "planned")


def test_a_silent_ue_is_given_up_on(folder):
    ue = OutsideUe([sys.executable, "-c", "import time; time.sleep(200)"], timeout_s=0.25)
    found = replay_traces(folder / "ue-static1.mcap", None, ue, False, []).difference
    assert (found.field, found.replayed) == ("hello", "nothing to the BS within 0.25 s")


@pytest.mark.parametrize("order", ["bs, emulator", "emulator, bs"])
def test_a_ue_may_await_one_server_before_it_greets_the_other(folder, order):
    old = 'bs, emulator:\n        send(socket, "hello", protocol=1, name=name)'
    ue = minimal_ue(old, old.replace("bs, emulator", order) + "; socket.poll()")
    assert yawcast.replay(folder / "ue-static1.mcap", ue_command=ue)


@pytest.mark.slow
def test_a_ue_that_is_started_by_hand_is_played_a_whole_plan_dialogue():
    with socket.socket() as one, socket.socket() as other:
        for holder in one, other:
            holder.bind(("127.0.0.1", 0))
            holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        ports = [holder.getsockname()[1] for holder in (one, other)]
        bs, emulator = (f"tcp://127.0.0.1:{port}" for port in ports)
        ue = [*YAWCAST, "ue", "--name=rotating1", f"--bs={bs}", f"--emulator={emulator}"]
        with subprocess.Popen([*ue, "--no-trace"]) as process:
            try:
                done = command("replay", GOLDEN / "priced/ue-rotating1.mcap", "--ports", *ports)
            finally:
                process.kill()
    assert f"Waiting for UE rotating1. The BS is at {bs}" in done.stderr
    assert "match" in done.stdout


def test_what_cannot_be_played_is_refused_before_a_ue_starts():
    def refused(path, match, ue="no-such-program", **options):
        with pytest.raises(yawcast.InputError, match=match):
            yawcast.replay(path, ue_command=ue, **options)

    trace = GOLDEN / "rollout/ue-static1.mcap"
    for kind, change in ("welcome", {"realtime": True}), ("link", {"up": False}):
        rewrite(
            trace, f"{kind}.mcap", lambda f, k=kind, c=change: f | c if f.get("type") == k else f
        )
    refused("welcome.mcap", "recorded in real time")
    refused("link.mcap", "broken connection")
    refused(GOLDEN / "rollout/bs.mcap", "no trace of a UE")
    refused(trace, "Give only one", scheduler="rollout")
    for ue in "no-such-program", "", "python 'unclosed":
        refused(trace, "Cannot start", ue)
