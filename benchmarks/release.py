"""Release 0.2.0, installed beside this code so that the two can be measured in turns."""

import compileall
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

COMMIT = "eaeb7652b76f"
_ROOT = Path(__file__).resolve().parents[1]
_HOME = _ROOT / ".venv" / f"release-{COMMIT}"


@cache
def released_python() -> str:
    """It gets today's pinned libraries, so that only Yawcast differs."""
    # pip compiles what it installs, and under PYTHONDONTWRITEBYTECODE nothing would compile ours.
    for package in ("common", "bs_service", "ue_agent", "channel_emulator", "yawcast"):
        compileall.compile_dir(_ROOT / package, quiet=1)
    python, done = _HOME / "bin" / "python", _HOME / "installed"
    if not done.exists():
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "yawcast.tar.gz")
            archive = ["git", "archive", "--prefix=yawcast/", f"--output={source}", COMMIT]
            if subprocess.run(archive, cwd=_ROOT).returncode:
                raise SystemExit(f"This needs commit {COMMIT}. Try: git fetch --unshallow")
            subprocess.run([sys.executable, "-m", "venv", _HOME], check=True)
            pins = "-c", _ROOT / "constraints.txt"
            subprocess.run([python, "-m", "pip", "install", "--quiet", *pins, source], check=True)
        done.touch()
    return str(python)
