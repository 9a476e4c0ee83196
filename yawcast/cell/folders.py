"""Choosing the folder that a command writes to, and leaving nothing there after a false start."""

import contextlib
import json
import os
import sys
import time
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from bs_service.results.folder import RUN_FILES, SUMMARY, refuse_earlier_run
from common.errors import InputError, writing


def new_folder(kind: str) -> Path:
    """A folder under runs/ that nothing else has, even if two runs start in the same second."""
    stem = f"{time.strftime('%Y%m%d-%H%M%S')}-{kind}"
    with writing("a folder under runs/"):
        Path("runs").mkdir(exist_ok=True)
        for attempt in count(1):
            folder = Path("runs", stem if attempt == 1 else f"{stem}-{attempt}")
            with contextlib.suppress(FileExistsError):
                folder.mkdir()
                return folder
    raise AssertionError


@contextlib.contextmanager
def out_folder(out: Path | None, kind: str) -> Iterator[Path]:
    """A new folder goes again if nothing is left in it."""
    if out:
        # A link such as `latest` may move on to the next run while this one lasts.
        yield Path(os.path.realpath(out)) if out.is_symlink() else out
        return
    folder = new_folder(kind)
    try:
        yield folder
    finally:
        with contextlib.suppress(OSError):
            folder.rmdir()


@contextlib.contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Keep a folder for one whole cell. A cell that never starts leaves nothing in it."""
    with writing(folder), contextlib.suppress(FileExistsError):
        folder.mkdir(parents=True)
    with _locked(folder):
        refuse_earlier_run(folder)
        earlier, refused = set(folder.glob("*.mcap")), False
        try:
            yield
        except InputError:
            refused = True
            raise
        finally:
            summary = folder / SUMMARY
            # A BS that is stopped because another service was refused writes an empty summary.
            if not summary.exists() or (refused and not json.loads(summary.read_bytes())["frames"]):
                for path in {*folder.glob("*.mcap"), *(folder / n for n in RUN_FILES)} - earlier:
                    path.unlink(missing_ok=True)


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"Another run is writing to {folder}. Choose another --out."
                ) from None
            except OSError:
                pass  # Some network file systems have no locks.
        yield
