"""Small scenarios, and the `yawcast` command, for tests."""

import subprocess
import sys
from pathlib import Path

import yawcast

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "tests" / "data"
YAWCAST = [str(Path(sys.executable).with_name("yawcast"))]


def paper(**overrides):
    """The paper's cell, with `table__key=value` for each override."""
    changes = {key.replace("__", "."): value for key, value in overrides.items()}
    return yawcast.load_scenario("paper", changes)


def small(**overrides):
    """One static and one rotating UE, for 20 frames."""
    return paper(**{"ue__count": 1, "timing__period_frames": 20} | overrides)


def save(scenario, path="cell.toml"):
    Path(path).write_text(scenario.to_toml(), encoding="utf-8")
    return str(path)


def command(*arguments, status=0, **options):
    """Run `yawcast` to its end. It must exit with `status` and show no traceback."""
    done = subprocess.run(
        [*YAWCAST, *map(str, arguments)], capture_output=True, text=True, timeout=200, **options
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def assert_conserved(summary):
    for books in [summary["packets"], *(ue["packets"] for ue in summary["ues"].values())]:
        assert books["initial"] + books["arrived"] == (
            books["delivered"] + books["dropped"] + books["queued"]
        )
