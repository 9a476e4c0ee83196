"""The scheduler that a replay runs: the recorded one, or the one that the user gave instead."""

import dataclasses
from pathlib import Path
from typing import Any

from bs_service.schedulers import SCHEDULERS
from bs_service.schedulers.scheduler import Scheduler
from common.errors import InputError
from common.names import BS
from common.protocol.messages import Welcome
from ue_agent.planners.built_in import PLANNERS
from ue_agent.planning import UeHalf
from yawcast.own_schedulers import Choice

# For each half: its methods, the outputs that show that it ran, and the trace that runs it.
_HALVES = {
    "BS": (("choose", "advise"), ("frame",), "bs.mcap"),
    "UE": (("values", "beams", "prepare_ue"), ("estimate", "planned"), "a UE's trace"),
}
_BUILT_IN_PACKAGES = ("bs_service.", "ue_agent.", "yawcast.")


class StandIn:
    """Puts a given scheduler in the recorded one's place, whatever either is named.

    Replay builds its machines from this and shows it their outputs. It then knows which halves of
    the scheduler ran, so that a replay never vouches for code that it did not run.
    """

    def __init__(self, choice: Choice | None) -> None:
        self._choice = choice
        self._planner = next(iter(choice.planners("")), None) if choice else None
        self._recorded_planners: set[str | None] = set()
        self._ran: set[str] = set()

    def bs_half(self, recorded: str, trace: Path) -> type[Scheduler]:
        if self._choice:
            return self._choice.scheduler
        if recorded not in SCHEDULERS:
            raise _needs_code(trace, recorded)
        return SCHEDULERS[recorded]

    def ue_halves(self, ue: str) -> dict[str, UeHalf] | None:
        return self._choice.planners(ue) if self._choice else None

    def welcome(self, recorded: Welcome, trace: Path) -> Welcome:
        """The `welcome` that a BS with the given scheduler would have sent."""
        self._recorded_planners.add(recorded.planner)
        if self._choice:
            return dataclasses.replace(recorded, planner=self._planner)
        if recorded.planner and recorded.planner not in PLANNERS:
            raise _needs_code(trace, recorded.planner.removeprefix("own:"))
        return recorded

    def expected(self, node: str, recorded: dict[str, Any]) -> dict[str, Any]:
        """A recorded output, as it would be with the given scheduler's name in it."""
        half = "BS" if node == BS else "UE"
        if recorded.get("type") in _HALVES[half][1]:
            self._ran.add(half)
        if recorded.get("type") != "welcome":
            return recorded
        self._recorded_planners.add(recorded.get("planner"))
        renamed = self._planner and recorded.get("planner")
        return recorded | {"planner": self._planner} if renamed else recorded

    def not_run(self, path: Path) -> str | None:
        """Name the half that had no trace to run on, or refuse if the replay proves nothing.

        A lone trace of the user's own scheduler needs that scheduler given, and must pass with one
        half of it. Any other code of the user's that did not run is refused.
        """
        if self._choice is None:
            return None
        halves = list(_HALVES) if self._planner else ["BS"]
        label, idle = self._choice.label, [half for half in halves if half not in self._ran]
        for half in idle:
            methods, _, needed = _HALVES[half]
            if idle == halves or any(self._is_new_code(method) for method in methods):
                raise InputError(
                    f"Nothing in {path} runs the {half} half of {label}, so a match would prove"
                    f" nothing. Give the run's folder, with {needed} in it."
                )
        return f"the {idle[0]} half of {label}, which needs {_HALVES[idle[0]][2]}" if idle else None

    def _is_new_code(self, method: str) -> bool:
        """Whether the user wrote this method, other than for the class that was recorded."""
        assert self._choice
        for kind in self._choice.scheduler.__mro__:
            if kind.__module__.startswith(_BUILT_IN_PACKAGES):
                if method in vars(kind):
                    return False
            elif vars(kind).get("planner") in self._recorded_planners - {None, *PLANNERS}:
                return False
            elif method in vars(kind):
                return True
        return False


def _needs_code(trace: Path, scheduler: str) -> InputError:
    return InputError(
        f"{trace} was recorded with the scheduler {scheduler!r}, and a trace never loads code."
        " If you trust that code, give it with --scheduler FILE.py:Class."
    )
