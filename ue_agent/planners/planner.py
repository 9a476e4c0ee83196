"""The UE half of a scheduler: it makes V, perhaps in an exchange with the BS half."""

import inspect
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from common.settings import Configured
from ue_agent.outlook import Outlook
from ue_agent.steps import Work


class Planner(Configured):
    """One object serves one UE for one run, and `names` holds only that UE's name.

    It may have a method `beams(self, outlook)`, which runs before `values` and returns the UE's
    and the BS's beam for each frame, as [frames, 2]. None leaves the plan to `tracking.beams`.
    """

    def prepare_ue(self) -> None:
        """Do slow set-up here. It runs at the UE before it joins, when no timeout counts."""

    def values(self, outlook: Outlook) -> ArrayLike | Work[ArrayLike]:
        """Return V(q): the expected future cost when q packets remain after this frame.

        q runs from 0 to the capacity. Return one row, or one for each frame of the plan. As a
        generator, it may first yield `Ask`, `Pause` and `Provisional`.
        """
        raise NotImplementedError("the scheduler has no values(self, outlook) method")


def beams_method(planner: type[Planner]) -> Callable[[Planner, Outlook], Any] | None:
    """Return the class's `beams(self, outlook)`, if it has one.

    A scheduler may use the name `beams` for something else. So the method counts only if its
    argument is `outlook`, has the name that it has in `values`, or starts with an underscore.
    """
    method = getattr(planner, "beams", None)
    if not inspect.isfunction(method):
        return None
    arguments = list(inspect.signature(method).parameters)[1:]
    names = "outlook", *list(inspect.signature(planner.values).parameters)[1:2]
    is_ours = len(arguments) == 1 and (arguments[0] in names or arguments[0].startswith("_"))
    return method if is_ours else None
