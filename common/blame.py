"""Saying which scheduler failed, and where, when a user's code raises."""

import traceback
from pathlib import Path

from common.errors import RunError


def scheduler_failure(scheduler: str, frame: int, error: BaseException) -> RunError:
    return RunError(f"The scheduler {scheduler} failed in frame {frame}: {describe(error)}")


def describe(error: BaseException) -> str:
    """The exception, with the line of the code that we called."""
    called = traceback.extract_tb(error.__traceback__)[1:2]
    where = "".join(f" ({Path(line.filename).name}, line {line.lineno})" for line in called)
    return f"{type(error).__name__}: {error}{where}"
