"""Each guide is followed from top to bottom in an empty folder, and leads to what it promises.

A block marked `file=NAME` is added to that file. Every other `sh` or `python` block is run, with
the options in SHORTER added to each `yawcast` command. Blocks marked `needs=docker` or
`needs=hosts` are left to tests/network/test_compose.py and test_hosts.py.
"""

import contextlib
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import yawcast
from tests.live.test_shell import lacking
from tests.manual.pages import DOCS, blocks, saved_as, text
from tests.network.lan import Lan
from tests.network.testbed import need
from tests.support.cells import YAWCAST
from tests.support.processes import wait_until
from yawcast.schedulers import Backpressure

pytestmark = pytest.mark.timeout(900)
SHORTER = {
    "run": "--periods 1 --no-report --ues-per-process 8",
    "mahimahi": "--periods 1",
    "compare": "--runs 2 --jobs 1 --no-report",
    "reproduce": "--runs 2 --jobs 1",
    "capacity": "--runs 1 --periods 1 --jobs 1 --no-remedies",
    "coverage": "--step-m 2",
}
CASES = " ".join(f'{name}) set -- "$@" {options};;' for name, options in SHORTER.items())
PRELUDE = f'set -e; yawcast() {{ case $1 in {CASES} esac; command yawcast "$@"; }}\n'


def run(*program):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(program, capture_output=True, text=True, env=os.environ | {"PATH": path})
    assert done.returncode == 0, f"{program[-1]}\n{done.stdout}\n{done.stderr}"
    assert "Traceback" not in done.stderr
    return done.stdout


def follow(guide):
    """Do all that a guide says, and return what was printed."""
    printed = ""
    for language, marks, code in blocks(f"guides/{guide}"):
        if marks.get("needs") in ("docker", "hosts"):
            continue
        if "file" in marks:
            with Path(marks["file"]).open("a", encoding="utf-8") as file:
                file.write(code)
        elif language == "sh":
            # The page's port may be taken here, and 0 stands for any free one.
            script = code.replace("--dashboard 8080", "--dashboard 0")
            printed += run("bash", "-c", PRELUDE + script)
        elif language == "python":
            Path("example.py").write_text(code, encoding="utf-8")
            printed += run(sys.executable, "example.py")
        else:
            assert language == "text"
            assert code in printed
    return printed


def read(path):
    return Path(path).read_text(encoding="utf-8")


def write_recordings():
    """Write the two files that the reader of the venue guide brings."""
    time_s = np.arange(400) / 72
    half_rad, still = np.sin(time_s) / 2, 0 * time_s
    poses = time_s, time_s / 10, still, still, still, np.sin(half_rad), still, np.cos(half_rad)
    header = "time_s,pos_x,pos_y,pos_z,qx,qy,qz,qw"
    np.savetxt("head.csv", np.transpose(poses), delimiter=",", header=header, comments="")
    bursts = np.transpose([time_s, still + 100_000])
    np.savetxt("bursts.csv", bursts, delimiter=",", header="time_s,bytes", comments="")


def test_every_guide_has_a_test():
    assert all(f"test_{path.stem}_guide" in globals() for path in DOCS.glob("guides/*.md"))


@pytest.mark.slow
def test_paper_guide():
    assert "ue.count  scheduler" in follow("paper")
    assert "Ours" in read("authors/tables/paper-averages.tex")
    assert "Proposed" in read("sizes/tables/metrics.tex")


@pytest.mark.slow
def test_venue_guide():
    write_recordings()
    follow("venue")
    assert Path("map/coverage.png").exists()
    assert len(yawcast.load_scenario("placed/scenario.toml").room.access_points) == 3
    assert json.loads(read("sized/capacity.json"))["schedulers"]["on-time"]["capacity"] > 0
    assert yawcast.load_run("with-me").summary["ues"]["me"]["video_frames"]["on_time"] > 0


@pytest.mark.slow
def test_application_guide():
    need("iperf3", "ffmpeg")
    if lacking():
        pytest.skip(f"this system has no {lacking()}")
    assert "receiver" in follow("application")
    assert "player1" in read("download/report.html")
    assert Path("got.ts").stat().st_size > 100_000
    assert len(read("player1.down").split()) > 1000


@pytest.mark.slow
def test_the_application_guide_s_separate_hosts_can_ping():
    need("ip", "ping", root=True)
    if lacking():
        pytest.skip(f"this system has no {lacking()}")
    run("bash", "-c", re.search(r"`(yawcast keys .*?)`", text("guides/application"))[1])
    [code] = [block.code for block in blocks("guides/application") if "needs" in block.marks]
    emulator, bs, live_ue, other_ue = re.findall(r"^yawcast (.*)", code, re.MULTILINE)
    lines = {"emulator": emulator, "bs": bs, "ue1": live_ue, "ue2": other_ue, "ue3": other_ue}
    with contextlib.ExitStack() as stack:
        lan, services = Lan(stack), {}
        for host, line in lines.items():
            lan.add(host)
            line = line.replace("--keys keys", f"--keys keys/hosts/{host}")
            line = line.replace("radio", lan.addresses["emulator"])
            words = shlex.split(line.replace("station", lan.addresses.get("bs", "")))
            services[host] = stack.enter_context(
                subprocess.Popen([*lan.on(host), *YAWCAST, *words])
            )
            stack.callback(services[host].kill)
        ping = [*lan.on("ue1"), "ping", "-c1", "10.77.0.1"]
        wait_until(lambda: subprocess.run(ping, capture_output=True).returncode == 0)
        services["bs"].terminate()
        assert [service.wait(100) for service in services.values()] == [0] * 5


@pytest.mark.slow
def test_scheduler_guide():
    printed = follow("scheduler")
    assert Path("why.png").exists()
    assert "greedy.py:Greedy" in printed
    for shown in "mine.py:Hasty[weight=2]", "scheduler.patient.threshold", "shortest.py:Shortest":
        assert shown in printed


@pytest.mark.slow
def test_deploy_guide():
    follow("deploy")
    assert {path.name for path in Path("keys/hosts").iterdir()} == {"bs", "emulator", "ue1", "ue2"}
    assert len(list(Path("runs").glob("*/summary.json"))) == 2


@pytest.mark.slow
def test_traces_guide():
    examples = [block.code for block in blocks("reference/protocol") if block.language == "python"]
    Path("minimal_ue.py").write_text(examples[0], encoding="utf-8")
    printed = follow("traces")
    for shown in "10 trace(s) match", "1 trace(s) match", "8 trace(s) match", "1 passed":
        assert shown in printed
    assert printed.count('"timeline_s"') == 2
    assert Path("first.mcap").exists()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_golden_test_passes_until_the_scheduler_changes_and_again_once_renewed(monkeypatch):
    def renew():
        example = {"__name__": "__main__", "__file__": "test_golden.py"}
        exec(saved_as("guides/traces", "test_golden.py"), example)
        return example["test_the_scheduler_still_decides_as_in_the_golden_run"]

    golden_test = renew()
    golden_test()
    monkeypatch.setattr(Backpressure, "choose", lambda self, frame: None)
    with pytest.raises(AssertionError):
        golden_test()
    renew()()
