import json
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

import yawcast
from tests.support.cells import ROOT, save, small

PACKAGES = ("common", "bs_service", "ue_agent", "channel_emulator", "yawcast")


def call(*words):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_the_wheel_holds_every_file_and_runs_from_another_folder():
    call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir=dist", ROOT)
    (wheel,) = Path("dist").glob("*.whl")
    sources = {
        path.relative_to(ROOT).as_posix()
        for package in PACKAGES
        for path in (ROOT / package).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert sources <= set(zipfile.ZipFile(wheel).namelist())
    # A fresh environment that borrows our dependencies, but not our editable install.
    call(sys.executable, "-m", "venv", "--without-pip", "env")
    python = Path("env/bin/python").absolute()
    call(
        sys.executable,
        "-m",
        "pip",
        f"--python={python}",
        "install",
        "--no-deps",
        "--no-index",
        wheel,
    )
    (site,) = Path("env/lib").glob("*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert str(site) in call(python, "-c", "import common; print(common.__file__)")
    summary = json.loads(call("env/bin/yawcast", "run", save(small()), "--json", "--out=out"))
    assert summary["decisions_sha256"] == yawcast.run(small()).summary["decisions_sha256"]
    assert Path("out/report.html").exists()


def test_every_export_exists():
    for name in yawcast.__all__:
        assert getattr(yawcast, name).__name__ in (name, f"yawcast.{name}")


def test_a_service_imports_no_other_command():
    script = "import sys, yawcast.cli.app as cli; cli.make_app('ue'); print(*sys.modules)"
    loaded = set(call(sys.executable, "-c", script).split())
    assert "yawcast.cli.services" in loaded
    assert not loaded & {"yawcast.sizing", "yawcast.traces", "yawcast.explanation"}


def test_the_command_runs_with_its_docstrings_stripped():
    assert yawcast.__version__ in call(sys.executable, "-OO", "-m", "yawcast", "--version")


def test_a_service_loads_no_heavy_library():
    script = "import sys, yawcast.cli.app as cli; cli.make_app(); print(*sys.modules)"
    loaded = set(call(sys.executable, "-c", script).split())
    assert "zmq" in loaded
    assert not loaded & {
        "scipy",
        "matplotlib",
        "rich",
        "loky",
        "distributed",
        "gymnasium",
        "jinja2",
        "numba",
        "aiohttp",
        "dpkt",
    }
