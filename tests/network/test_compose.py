"""The compose file, with each service's own command run under its own name."""

import os
import stat
import subprocess
from pathlib import Path

import pytest

import yawcast
from tests.network.containers import compose_services, contained, own_command, volumes
from tests.network.testbed import need
from tests.support.cells import assert_conserved, save

UE_HOSTS = [f"ue{number}" for number in range(1, 9)]
ASK_THE_PAGE = """
from http.client import HTTPConnection
for host in "bs:8080", "example.test":
    page = HTTPConnection("bs", 8080)
    page.request("GET", "/health", headers={"Host": host})
    print(page.getresponse().status)
"""
PLANNING_SCHEDULER = """
import numpy as np
import yawcast

class Mine(yawcast.ValueScheduler):
    def values(self, outlook):
        queue = np.arange(outlook.cell.queue.capacity_packets + 1)
        return np.outer(np.ones(outlook.frames), queue**2)
"""


@pytest.fixture(autouse=True)
def has_compose():
    need("docker-compose")


def test_by_default_the_cell_is_finite_not_root_and_published_only_on_loopback():
    services = compose_services()
    assert set(services) == {"setup", "emulator", "bs", *UE_HOSTS}
    assert {"vr-room", "--periods=90", "--paced"} <= set(services["bs"]["command"])
    assert "--realtime" in compose_services(YAWCAST_CLOCK="realtime")["bs"]["command"]
    for service in services.values():
        assert (service["pull_policy"], service["init"]) == ("never", True)
        assert (Path.cwd(), "/srv/files", "ro") in volumes(service)
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert ports == ["127.0.0.1:8080:8080/tcp"]
    del services["setup"]
    for service in services.values():
        assert service["user"] == "1000:1000"
        assert service["stop_grace_period"] == "1m"
        assert service["depends_on"] == {"setup": {"condition": "service_completed_successfully"}}


def test_under_a_rootless_engine_the_results_stay_the_users_and_services_can_write(cell, lan):
    need("unshare")
    lan.add("setup")
    setup = compose_services(YAWCAST_FILES="./mine")["setup"]
    for folder in [*(volume[0] for volume in volumes(setup)), Path("volumes/keys/hosts")]:
        folder.mkdir(parents=True, exist_ok=True)
        os.chown(folder, 4321, 4321)
    # That user may not be able to read our Python, so the keys are left out.
    *shell, script = own_command(setup)
    command = [*shell, f"yawcast() {{ true; }}\n{script}"]
    cell.start("setup", contained(lan, "setup", setup, command, rootless_as=4321)).exits()
    write = ["touch", "/srv/results/latest/trace"]
    service = setup | {"user": "1000:1000"}
    cell.start("bs", contained(lan, "setup", service, write, rootless_as=4321)).exits()
    made = "results", "results/latest", "results/latest/trace"
    assert [Path(path).stat().st_uid for path in made] == [4321, 4321, 100_999]


@pytest.mark.slow
def test_the_services_run_a_cell_and_then_the_users_own_room_and_planning_scheduler(cell, lan):
    need("unshare", "setpriv")
    for name in compose_services():
        lan.add(name)
    Path("mine").mkdir()
    settings = {"YAWCAST_FILES": "mine", "YAWCAST_PERIODS": "1"}

    def up(services, names):
        def start(name):
            return cell.start(
                name, contained(lan, name, services[name], own_command(services[name]))
            )

        start("setup").exits()
        return [start(name) for name in names]

    def healthy(bs):
        check = contained(lan, "bs", bs, ["sh", "-c", bs["healthcheck"]["test"]])
        return subprocess.run(check, capture_output=True).returncode == 0

    services = compose_services(**settings)
    assert not healthy(services["bs"])
    running = up(services, ["bs", *UE_HOSTS])
    cell.wait_until(lambda: healthy(services["bs"]))
    ask = contained(lan, "ue1", services["ue1"], ["python", "-c", ASK_THE_PAGE])
    assert subprocess.run(ask, capture_output=True, text=True).stdout.split() == ["200", "403"]
    emulator = services["emulator"]
    running += [cell.start("emulator", contained(lan, "emulator", emulator, own_command(emulator)))]
    for service in running:
        service.exits()
    cell.out = first = Path("results/latest").resolve()
    summary = cell.check().summary
    assert summary["complete"]
    assert len(list(first.glob("*.mcap"))) == 10
    assert (first / "report.html").exists()
    assert all(path.stat().st_mode & stat.S_IROTH for path in [first, *first.rglob("*")])
    owners = {
        "bs": "bs",
        "emulator": "emulator",
        **dict(zip(UE_HOSTS, summary["ues"], strict=True)),
    }
    for name, owner in owners.items():
        seen = [path for folder, *_ in volumes(services[name]) for path in folder.rglob("*_secret")]
        assert [(path.stem, path.stat().st_uid) for path in seen] == [(owner, 1000)]

    room = yawcast.load_scenario("arena", {"ue.count": 2, "timing.period_frames": 50})
    save(room, "mine/room.toml")
    Path("mine/mine.py").write_text(PLANNING_SCHEDULER)
    settings |= {"YAWCAST_SCENARIO": "room.toml", "YAWCAST_SCHEDULER": "mine.py:Mine"}
    services = compose_services(**settings, YAWCAST_UID="1234")
    for service in up(services, ["bs", "emulator", *UE_HOSTS[:3]]):
        service.exits()
    second = yawcast.load_run("results/latest")
    assert_conserved(second.summary)
    in_process = yawcast.run(room, "mine/mine.py:Mine", periods=1).summary
    assert second.summary["timing"]["paced"]
    assert second.summary["decisions_sha256"] == in_process["decisions_sha256"]
    assert Path("results/latest/summary.json").stat().st_uid == 1234
    assert yawcast.load_run(first).summary == summary
