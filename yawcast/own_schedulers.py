"""Finding the scheduler that a user means: a built-in name, FILE.py:Class, or a class.

This is the only place that loads a user's code, and only a local option or argument leads here.
"""

import difflib
import hashlib
import inspect
import secrets
import sys
import types
from collections.abc import Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field, is_dataclass, replace
from pathlib import Path
from typing import Any

from bs_service.schedulers import SCHEDULERS
from bs_service.schedulers.scheduler import Bidding, Scheduler
from common.blame import describe
from common.errors import InputError
from common.files import decode_text, read_bytes
from common.scenario.cell import Cell, SettingValue
from common.scenario.loading import load_scenario
from common.scenario.scenario import Scenario
from common.settings import refuse_unused_settings
from ue_agent.planners.built_in import PLANNERS
from ue_agent.planning import UeHalf
from yawcast import schedulers
from yawcast.local_modules import imported_names, local_modules
from yawcast.value_scheduler import ValueScheduler

SchedulerLike = str | type[Scheduler]
_MAX_SOURCE_BYTES = 8 * 2**20
_LOADING = ContextVar("loading", default=False)


@dataclass(frozen=True)
class Choice:
    """The scheduler that a user chose, and the name by which results call it."""

    label: str
    scheduler: type[Scheduler]
    file: "SchedulerFile | None" = None
    # The `scheduler.NAME.KEY` keys that hold for its runs alone, from `NAME[KEY=VALUE,…]`.
    overrides: dict[str, SettingValue] = field(default_factory=dict)

    @property
    def imports(self) -> dict[str, str]:
        """A hash of each of the user's other modules that its file imports."""
        return self.file.imports if self.file else {}

    def configured(self, scenario: Scenario) -> Scenario:
        return load_scenario(scenario, self.overrides) if self.overrides else scenario

    @property
    def sha256(self) -> str | None:
        return hashlib.sha256(self.file.source.encode()).hexdigest() if self.file else None

    def planners(self, ue: str) -> dict[str, UeHalf]:
        """The scheduler's UE half, if it has one, under the name that its BS half asks for."""
        if not issubclass(scheduler := self.scheduler, Bidding):
            return {}
        half = scheduler if issubclass(scheduler, ValueScheduler) else PLANNERS[scheduler.planner]
        return {scheduler.planner: UeHalf(self.label, half)}


def check_settings(cell: Cell, choices: Iterable[Choice]) -> None:
    """Refuse a `scheduler.NAME.KEY` that is wrong, or that fits neither these nor a built-in."""
    if cell.scheduler:
        built_in = (getattr(schedulers, name) for name in schedulers.__all__)
        refuse_unused_settings(cell, [*(choice.scheduler for choice in choices), *built_in])


@dataclass(frozen=True)
class SchedulerFile:
    label: str
    path: Path
    source: str
    class_name: str
    imports: dict[str, str] = field(default_factory=dict)  # as they were when it was loaded

    def imports_here(self) -> dict[str, str]:
        """Return a hash of each of the user's modules that it imports, as this host has them."""
        return local_modules(imported_names(self.source), self.path.parent)

    def load(self) -> Choice:
        """Run the file afresh, so that nothing at its top level is left from another run."""
        module = types.ModuleType(f"yawcast_own_scheduler_{secrets.token_hex(8)}")
        module.__file__ = str(self.path)
        if (folder := str(self.path.parent)) not in sys.path:
            sys.path.append(folder)  # The file may import its neighbours.
        sys.modules[module.__name__] = module  # Dataclasses look their module up.
        loading = _LOADING.set(True)
        try:
            exec(compile(self.source, self.path, "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(
                f"Cannot load the scheduler {self.label}: {describe(error)}"
            ) from error
        finally:
            _LOADING.reset(loading)
            del sys.modules[module.__name__]
        if not hasattr(module, self.class_name):
            members = vars(module).items()
            own = [k for k, v in members if getattr(v, "__module__", "") == module.__name__]
            raise InputError(
                f"{self.path.name} has no {self.class_name}."
                f" It defines: {', '.join(own) or 'nothing'}."
            )
        scheduler = _checked(getattr(module, self.class_name), self.label)
        return Choice(self.label, scheduler, replace(self, imports=self.imports_here()))


def find_scheduler(wanted: SchedulerLike) -> Choice:
    if _LOADING.get():
        raise InputError(
            'loading the file starts a run of its own. Put that under `if __name__ == "__main__":`'
        )
    if not isinstance(wanted, str):
        scheduler = _checked(wanted, getattr(wanted, "__name__", repr(wanted)))
        return Choice(scheduler.__name__, scheduler)
    name = wanted.strip().lower().replace("_", "-")
    if name in SCHEDULERS:
        return Choice(name, SCHEDULERS[name])
    if name.endswith("]"):
        raise InputError(
            f"{wanted.strip()}: only compare and capacity take settings in brackets. For one run,"
            " give --set scheduler.NAME.KEY=VALUE. A replay takes those that were recorded."
        )
    file, colon, class_name = wanted.strip().rpartition(":")
    if colon and class_name:
        path = Path(file)
        source = decode_text(read_bytes(path, _MAX_SOURCE_BYTES), path)
        return SchedulerFile(wanted.strip(), path.absolute(), source, class_name).load()
    if name.endswith(".py"):
        raise InputError(f"Name the class in that file too, as in {wanted.strip()}:MyScheduler.")
    nearest = difflib.get_close_matches(name, SCHEDULERS, n=1)
    raise InputError(
        f"No scheduler is named {wanted!r}.{f' Did you mean {nearest[0]}?' if nearest else ''}\n"
        f"Choose from {', '.join(SCHEDULERS)}, or give your own as FILE.py:Class."
    )


def scheduler_for(
    scenario: Scenario, wanted: SchedulerLike | None, usual: str = "rollout"
) -> Choice:
    """Return the scheduler that was asked for, or else the scenario's, or else the `usual` one."""
    if wanted is not None:
        return find_scheduler(wanted)
    try:
        return find_scheduler(scenario.default_scheduler or usual)
    except InputError as error:
        raise InputError(f"default_scheduler: {str(error).split(', or give')[0]}.") from None


def _checked(candidate: Any, label: str) -> type[Scheduler]:
    if not isinstance(candidate, type) or not issubclass(candidate, Scheduler):
        raise InputError(f"{label} must be a subclass of yawcast.Scheduler or ValueScheduler.")
    values = getattr(candidate, "values", None)
    has_ue_half = inspect.isfunction(values) and "outlook" in inspect.signature(values).parameters
    if has_ue_half and not issubclass(candidate, ValueScheduler):
        raise InputError(f"{label} has values(self, outlook), so it must be a ValueScheduler.")
    if not _takes_cell_and_names(candidate):
        raise InputError(
            f"{label} is made with two arguments. Write __init__(self, cell, names), call"
            " super().__init__(cell, names) in it, and keep settings in class attributes."
        )
    return candidate


def _takes_cell_and_names(scheduler: type[Scheduler]) -> bool:
    try:
        given = inspect.signature(scheduler).bind("cell", "names").arguments
    except TypeError:
        return False
    # A dataclass would take them for its first two settings.
    return not is_dataclass(scheduler) or list(given) == ["cell", "names"]
