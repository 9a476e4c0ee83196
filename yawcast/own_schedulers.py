"""Finding the scheduler that a user means: a built-in name, FILE.py:Class, or a class.

This is the only place that loads a user's code, and only a local option or argument leads here.
"""

import difflib
import hashlib
import inspect
import sys
import types
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bs_service.schedulers import SCHEDULERS
from bs_service.schedulers.scheduler import Bidding, Scheduler
from common.arrays import FloatArray
from common.blame import describe, scheduler_failure
from common.errors import InputError, RunError
from common.files import decode_text, read_bytes
from ue_agent.forecast import Forecast, Outlook
from ue_agent.planners.planner import Planner, Work

SchedulerLike = str | type[Scheduler]
_MAX_SOURCE_BYTES = 8 * 2**20
_LARGEST_VALUE = 1e29


class ValueScheduler(Bidding):
    """Subclass this and write `values`. Each UE bids from them, and the lowest bid wins."""

    def __init_subclass__(cls) -> None:
        cls.planner = f"own:{cls.__name__}"

    def values(self, outlook: Outlook) -> ArrayLike:
        """V: the cost to come of each queue length, 0 to capacity, left after a frame's sending.

        It runs in each UE at the start of each plan. Return one row, or one for each frame.
        """
        raise NotImplementedError("the scheduler has no values(self, outlook) method")


@dataclass(frozen=True)
class Choice:
    label: str
    scheduler: type[Scheduler]
    digest: str = ""  # of a user's code

    def planners(self, ue: str) -> dict[str, Planner]:
        """The UE half that a user's scheduler brings, if any."""
        if not issubclass(self.scheduler, ValueScheduler):
            return {}
        return {self.scheduler.planner: _OwnPlanner(self.scheduler, self.label, ue)}


def find_scheduler(wanted: SchedulerLike) -> Choice:
    if not isinstance(wanted, str):
        scheduler = _checked(wanted, getattr(wanted, "__name__", repr(wanted)))
        return Choice(
            scheduler.__name__, scheduler, _digest(_source_of(scheduler) + _settings_of(scheduler))
        )
    name = wanted.strip().lower().replace("_", "-")
    if name in SCHEDULERS:
        return Choice(name, SCHEDULERS[name])
    file, colon, class_name = wanted.strip().rpartition(":")
    if colon and class_name:
        return _load(Path(file), class_name, wanted.strip())
    nearest = difflib.get_close_matches(name, SCHEDULERS, n=1)
    raise InputError(
        f"No scheduler is named {wanted!r}.{f' Did you mean {nearest[0]}?' if nearest else ''}\n"
        f"Choose from {', '.join(SCHEDULERS)}, or give your own as FILE.py:Class."
    )


def _load(path: Path, class_name: str, label: str) -> Choice:
    source = decode_text(read_bytes(path, _MAX_SOURCE_BYTES), path)
    module = types.ModuleType("yawcast_own_scheduler")
    module.__file__ = str(path)
    if (folder := str(path.absolute().parent)) not in sys.path:
        sys.path.append(folder)  # The file may import its neighbours.
    # Dataclasses look their module up. Once it is gone again, workers get the class by value.
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"Cannot load the scheduler {label}: {describe(error)}") from error
    finally:
        del sys.modules[module.__name__]
    if not hasattr(module, class_name):
        own = [
            k for k, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__
        ]
        raise InputError(f"{path} has no {class_name}. It defines: {', '.join(own) or 'nothing'}.")
    return Choice(label, _checked(getattr(module, class_name), label), _digest(source))


def _checked(candidate: Any, label: str) -> type[Scheduler]:
    if not isinstance(candidate, type) or not issubclass(candidate, Scheduler):
        raise InputError(f"{label} must be a subclass of yawcast.Scheduler or ValueScheduler.")
    return candidate


def _source_of(scheduler: type[Scheduler]) -> str:
    try:
        return inspect.getsource(scheduler)
    except (OSError, TypeError):  # A class typed at a prompt has only its compiled code.
        parts = [getattr(member, "__code__", member) for member in vars(scheduler).values()]
        return repr([_constants(part) for part in parts])


def _settings_of(scheduler: type[Scheduler]) -> str:
    """The plain values outside a class that its methods read, such as a notebook's variables."""
    scopes = [inspect.getclosurevars(m) for m in vars(scheduler).values() if inspect.isfunction(m)]
    named = [
        item for scope in scopes for item in (*scope.globals.items(), *scope.nonlocals.items())
    ]
    return repr(sorted({f"{name}={_constants(value)!r}" for name, value in named}))


def _constants(part: object) -> object:
    if isinstance(part, types.CodeType):
        return part.co_code, part.co_names, [_constants(inner) for inner in part.co_consts]
    return part if isinstance(part, str | int | float | tuple) else None


def _digest(source: str) -> str:
    return hashlib.sha256(source.encode()).hexdigest()


class _OwnPlanner:
    def __init__(self, scheduler: type[ValueScheduler], label: str, ue: str) -> None:
        self._class, self._label, self._ue = scheduler, label, ue
        self._scheduler: ValueScheduler | None = None

    def __call__(self, forecast: Forecast) -> Work[FloatArray]:
        yield None
        try:
            if self._scheduler is None or self._scheduler.cell is not forecast.cell:
                self._scheduler = self._class(forecast.cell, [self._ue])
            values = np.array(self._scheduler.values(forecast), dtype=float)
        except (Exception, SystemExit) as error:
            raise scheduler_failure(self._label, forecast.first_frame, error) from error
        shape = forecast.frames, forecast.cell.queue.capacity_packets + 1
        if values.shape not in (shape, shape[1:]):
            fault = f"have shape {values.shape}, not {shape[1:]} or {shape}"
        elif not (np.abs(values) < _LARGEST_VALUE).all():
            fault = f"must be finite and smaller than {_LARGEST_VALUE:g}"
        else:
            return np.broadcast_to(values, shape)
        raise RunError(
            f"The scheduler {self._label} failed in frame {forecast.first_frame}:"
            f" its values {fault}."
        )
