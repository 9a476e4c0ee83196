"""Services started by hand, in any order, and what each says when something is wrong."""

from pathlib import Path

import pytest

import yawcast
from benchmarks.relay import delayed
from tests.network.peer import dial
from tests.network.testbed import UES
from tests.support.cells import command


@pytest.mark.slow
def test_ues_on_their_own_hosts_decide_as_in_process(spread_cell, lan):
    cell = spread_cell
    command("keys", "keys", cell.file, "--ue-hosts=2")

    def start(service, host, *options):
        return service(f"--keys=keys/hosts/{host}", *options, host=lan.on(host))

    start(cell.ue, "ue1")
    bs = start(cell.bs, "bs", "--bind=tcp://*:5555", "--periods=3", "--seed=7", "--timeout=60")
    for service in cell.services:
        service.says(f"Waiting for the emulator at {cell.emulator_at}")
    start(cell.emulator, "emulator", "--bind=tcp://*:5556")
    bs.says("Waiting for UEs to join: rotating1")
    start(cell.ue, "ue2")
    for service in cell.services:
        service.exits()
    expected = yawcast.run(cell.scenario, seed=7, periods=3).summary
    assert cell.check().summary["decisions_sha256"] == expected["decisions_sha256"]


def test_a_ue_waits_at_a_tunnel_whose_server_is_yet_to_start(cell):
    with delayed(cell.bs_at, 0) as tunnel:
        emulator, ues = cell.emulator(), cell.ue(*UES, f"--bs={tunnel}")
        emulator.says("Waiting for a BS")
        ues.says(f"Waiting for the BS at {tunnel}. Something there takes the connection")
        cell.bs("--periods=1").exits()
        ues.exits()
    assert cell.summary()["complete"]


def test_unknown_names_and_other_versions_are_refused_and_leave_no_folder(cell, stack):
    cell.out = None
    bs = cell.bs("--out=out")
    refusal = cell.ue("static9").exits(2)
    assert "'static9' is unknown to the BS, which expects static1, rotating1" in refusal
    assert "whose 'static1' has another letter case" in cell.ue("Static1").exits(2)
    assert list(Path("runs").iterdir()) == []

    newer = dial(stack, cell.bs_at)
    newer.hello("static1", protocol=2)
    assert "protocol version 2, and the BS version 1" in newer.expect("refuse")["reason"]
    bs.says("protocol version 2")


def test_a_ue_whose_scheduler_imports_another_copy_of_a_module_is_refused(cell):
    source = (
        "import yawcast\nclass Own(yawcast.ValueScheduler):\n    def values(self, outlook):\n"
        "        import weights\n        return [weights.SLOPE * q for q in range(201)]\n"
    )
    for host, slope in [("bs", "9\n"), ("stale", "8\n"), ("windows", "9\r\n")]:
        Path(host).mkdir()
        Path(host, "own.py").write_text(source)
        Path(host, "weights.py").write_bytes(f"SLOPE = {slope}".encode())
    bs = cell.bs("--scheduler=bs/own.py:Own", "--periods=1")
    assert "imports weights, and" in cell.ue("static1", "--scheduler=stale/own.py:Own").exits(2)
    cell.ue(*UES, "--scheduler=windows/own.py:Own")
    cell.emulator()
    bs.exits()
    assert cell.summary()["complete"]


def test_a_ue_with_another_copy_of_the_scheduler_is_refused(cell):
    source = (
        "import yawcast\nclass Own(yawcast.ValueScheduler):\n"
        "    def values(self, outlook): return [9 * q for q in range(201)]\n"
    )
    Path("own.py").write_text(source)
    Path("old.py").write_text(source.replace("9", "8"))
    Path("windows.py").write_text(source, encoding="utf-8-sig", newline="\r\n")
    bs = cell.bs("--scheduler=own.py:Own", "--periods=1")
    assert "differs from the BS's" in cell.ue("static1", "--scheduler=old.py:Own").exits(2)
    cell.ue(*UES, "--scheduler=windows.py:Own")
    cell.emulator()
    bs.exits()
    assert cell.summary()["complete"]


@pytest.mark.slow
def test_a_name_is_kept_from_a_duplicate_until_its_holder_freezes(cell):
    # With no emulator nothing runs, so the holder speaks only when it is asked.
    bs, *twins = cell.bs(), cell.ue("static1"), cell.ue("static1")
    cell.wait_until(lambda: any(twin.process.exitcode for twin in twins))
    holder, duplicate = sorted(twins, key=lambda twin: twin.process.exitcode or 0)
    assert "static1 is a duplicate" in duplicate.exits(2)
    assert "static1 is a duplicate" in bs.log

    holder.freeze()
    cell.ue(*UES)
    cell.emulator()
    cell.runs_on()
    holder.thaw()
    assert "duplicate" in holder.exits(2)
    bs.stop()
    assert cell.check().summary["ues"]["static1"]["packets"]["delivered"] > 0


def test_a_different_scenario_is_named_by_its_key_and_the_folder_can_be_used_again(cell):
    emulator = cell.emulator()
    cell.ue(*UES)
    difference = "radio.ue_antennas is 8 at the BS and 16 at the emulator"
    assert difference in cell.bs("--set=radio.ue_antennas=8").exits(2)
    emulator.says(difference)
    assert "the number of UEs is 4 at the BS" in cell.bs("--set=ue.count=2").exits(2)
    cell.bs("--periods=1").exits()
    assert [path.name for path in cell.out.glob("bs*")] == ["bs.mcap"]


def test_a_ue_refuses_bad_options_by_name(cell):
    causes = {
        cell.ue("static1", "--bs=tcp://*:5555"): "--bs tcp://*:5555: * is a wildcard",
        cell.ue("static1", "static1"): "--name static1 is a duplicate",
        cell.ue(): "Give --name NAME, or --keys DIR",
    }
    for ue, cause in causes.items():
        assert cause in ue.exits(2)
