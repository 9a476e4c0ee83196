"""A scheduler's code in a comparison: how it reaches each run, and whether it has changed."""

import contextlib
import hashlib
import pickle
import sys
import types
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from bs_service.schedulers import SCHEDULERS
from common.errors import InputError
from common.names import first_difference
from common.scenario.cell import SettingValue
from yawcast.local_modules import local_modules
from yawcast.own_schedulers import Choice, SchedulerFile


def maker(choice: Choice, *, for_workers: bool) -> Callable[[], Choice]:
    """What each run calls to get the scheduler."""
    if choice.file:
        return partial(_reloaded, choice.file, choice.label, choice.overrides)
    if not for_workers:
        return lambda: choice
    import cloudpickle

    try:
        return partial(_unpickled, choice.label, cloudpickle.dumps(choice))
    except Exception as error:
        raise _cannot_travel(choice.label, error) from error


def _reloaded(file: SchedulerFile, label: str, overrides: dict[str, SettingValue]) -> Choice:
    """The file travels with the work, but each host has its own copy of what the file imports."""
    if module := first_difference(file.imports, file.imports_here()):
        raise InputError(
            f"{label} imports {module}, which has changed since the runs began, or is not the same"
            " on a worker's host. Give every host the same copy."
        )
    return replace(file.load(), label=label, overrides=overrides)


def _unpickled(label: str, data: bytes) -> Choice:
    try:
        choice: Choice = pickle.loads(data)
    except Exception as error:
        raise _cannot_travel(label, error) from error
    return choice


def _cannot_travel(label: str, error: Exception) -> InputError:
    return InputError(
        f"The class {label} uses something that cannot be sent to a worker: {error}. Save it in a"
        ' file and name it as "FILE.py:Class", or give jobs=1.'
    )


@dataclass(frozen=True)
class Code:
    """What a journal keeps of a scheduler's code. A built-in one has nothing in it."""

    sha256: str  # of a user's file, or of a class with the functions and variables that it names
    imports: dict[str, str]  # a hash of each of the user's other modules that it uses


def digest(choice: Choice) -> Code:
    if choice.sha256:
        return Code(choice.sha256, choice.imports)
    if choice.scheduler in SCHEDULERS.values():
        return Code("", {})
    describer = _Describer(choice.scheduler.__module__)
    description = describer.describe(choice.scheduler)
    sha256 = hashlib.sha256(repr(description).encode()).hexdigest()
    return Code(sha256, local_modules(describer.other_modules))


class _Describer:
    """Turns a class, and all of the user's code and data that it names, into nested lists.

    `digest` hashes those. A pickle will not do: it differs between two definitions of one class.
    """

    def __init__(self, home: str) -> None:
        self._own_modules = {home, "__main__"}
        self.other_modules: set[str] = set()  # that it met, and describes only by name
        self._seen: dict[int, tuple[int, object]] = {}  # Held, so that no id is used again.

    def describe(self, thing: object) -> object:
        if isinstance(thing, str | bytes | int | float | None):
            return thing
        if isinstance(thing, types.ModuleType):
            self.other_modules.add(thing.__name__)
            return thing.__name__
        if id(thing) in self._seen:
            return "again", self._seen[id(thing)][0]
        self._seen[id(thing)] = len(self._seen), thing
        return type(thing).__name__, [self.describe(part) for part in self._parts(thing)]

    def _is_own(self, thing: type | types.FunctionType) -> bool:
        return thing.__module__ in self._own_modules or thing.__module__ not in sys.modules

    def _parts(self, thing: object) -> list[object]:
        match thing:
            case list() | tuple():
                return list(thing)
            case set() | frozenset():
                return sorted(thing, key=repr)
            case dict():
                return list(thing.items())
            case type() | types.FunctionType() if not self._is_own(thing):
                self.other_modules.add(thing.__module__)
                return [thing.__module__, thing.__qualname__]
            case type():
                members = vars(thing).items()
                return [
                    *thing.__bases__,
                    *(m for m in members if m[0][:2] != "__" or callable(m[1])),
                ]
            case types.FunctionType():
                named = [thing.__globals__.get(name) for name in _names(thing.__code__)]
                closure = thing.__closure__ or ()
                return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, named, *closure]
            case types.CodeType():
                return [thing.co_code, thing.co_names, *thing.co_consts]
            case types.CellType():
                with contextlib.suppress(ValueError):  # A variable that is not set yet.
                    return [thing.cell_contents]
            case property():
                return [thing.fget]
            case partial():
                return [thing.func, thing.args, thing.keywords]
        if wrapped := getattr(thing, "__wrapped__", None):
            return [wrapped]
        if not self._is_own(type(thing)):
            self.other_modules.add(type(thing).__module__)
            with contextlib.suppress(Exception):
                return [hashlib.sha256(pickle.dumps(thing)).digest()]
        return [type(thing), getattr(thing, "__dict__", None)]


def _names(code: types.CodeType) -> list[str]:
    inner = [part for part in code.co_consts if isinstance(part, types.CodeType)]
    return [*code.co_names, *(name for part in inner for name in _names(part))]
