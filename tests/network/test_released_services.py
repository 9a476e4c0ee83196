"""A service of an earlier release, taken from the git history, works with today's others."""

import functools
import io
import shutil
import subprocess
import sys
import zipfile

import pytest

import yawcast
from tests.support.cells import DATA, ROOT

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:The cell is overloaded")]

COMMITS = {"0.1.0": "064a772b98a4", "0.2.0": "eaeb7652b76f"}
PACKAGES = ("common", "bs_service", "ue_agent", "channel_emulator", "yawcast")
PLANE = "format-1/rollout"
LEARNED_ROOM = "release-0.2.0/lockstep/room-m-lwdf"
TOLD_ROOM = "release-0.2.0/lockstep/room-rollout-tracked"
PLANE_WITH_SLOTS = "release-0.2.0/lockstep/plane-xr-drift-plus-penalty"


@pytest.fixture(scope="module")
def command_of(tmp_path_factory):
    """A function from a release to the words that start its `yawcast` command."""

    @functools.cache
    def unpack(release):
        if not shutil.which("git"):
            pytest.skip("needs git, to take an earlier release from the history")
        archive = ["git", "-C", ROOT, "archive", "--format=zip", COMMITS[release], *PACKAGES]
        done = subprocess.run(archive, capture_output=True)
        if done.returncode:
            pytest.skip(f"this copy's git history lacks release {release}")
        folder = tmp_path_factory.mktemp("release")
        zipfile.ZipFile(io.BytesIO(done.stdout)).extractall(folder)
        command = ["env", f"PYTHONPATH={folder}", sys.executable, "-m", "yawcast"]
        home = [*command[:3], "-c", "import common; print(common.__file__)"]
        assert str(folder) in subprocess.check_output(home, text=True)
        return command

    return unpack


@pytest.mark.parametrize(
    ("release", "service", "run", "keys"),
    [
        ("0.1.0", "ue", PLANE, False),
        ("0.1.0", "ue", PLANE, True),
        ("0.2.0", "ue", PLANE_WITH_SLOTS, False),
        ("0.2.0", "ue", LEARNED_ROOM, False),
        ("0.2.0", "ue", TOLD_ROOM, True),
        ("0.1.0", "emulator", PLANE, False),
        ("0.2.0", "emulator", PLANE, True),
        ("0.2.0", "emulator", LEARNED_ROOM, False),
        ("0.1.0", "bs", PLANE, False),
        ("0.2.0", "bs", PLANE, True),
        ("0.2.0", "bs", LEARNED_ROOM, False),
    ],
)
def test_a_released_service_gives_the_same_decisions(cell, command_of, release, service, run, keys):
    released, stored = command_of(release), yawcast.load_run(DATA / run)
    scenario = DATA / run / "scenario.toml"
    scheduler, seed = stored.summary["scheduler"], stored.summary["seed"]
    shared = ["--out=out"]
    if keys:
        subprocess.run([*released, "keys", "keys", scenario], check=True, capture_output=True)
        shared.append("--keys=keys")

    def start(kind, *arguments, old):
        cell.start(kind, [*(released if old else ["yawcast"]), kind, *arguments, *shared])

    to_emulator = f"--emulator={cell.emulator_at}"
    options = f"--scheduler={scheduler}", f"--seed={seed}", "--timeout=100", "--join-timeout=0"
    bs = scenario, f"--bind={cell.bs_at}", to_emulator, "--no-report", *options
    start("bs", *bs, old=service == "bs")
    start("emulator", scenario, f"--bind={cell.emulator_at}", old=service == "emulator")
    first, *others = (f"--name={name}" for name in stored.ues)
    start("ue", f"--bs={cell.bs_at}", to_emulator, first, old=service == "ue")
    start("ue", f"--bs={cell.bs_at}", to_emulator, *others, old=False)
    for started in cell.services:
        started.exits()

    # The BS decides, so a released one keeps the decisions that have since been corrected.
    alone = stored if service == "bs" else yawcast.run(scenario, scheduler, seed=seed)
    summary = cell.summary()
    assert summary["decisions_sha256"] == alone.summary["decisions_sha256"]
    assert not any(ue["missed_reports"] for ue in summary["ues"].values())
    assert yawcast.replay("out", strict=True)
    assert yawcast.explain("out", 9).summary["ues"].keys() == summary["ues"].keys()
