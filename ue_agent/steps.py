"""The three things that a planner may yield on its way to V."""

from collections.abc import Generator
from typing import Any, NamedTuple, TypeVar

from numpy.typing import ArrayLike

_T = TypeVar("_T")


class Ask(NamedTuple):
    """Send the BS half a number for each frame of the plan.

    The `yield` returns what its `advise` answers: a topic, and this UE's number for each frame.
    """

    topic: str
    values: ArrayLike


class Pause(NamedTuple):
    """Let the UE attend to a frame. In real time, pause well within every millisecond."""


class Provisional(NamedTuple):
    """Have the UE bid with this V while the plan goes on."""

    values: ArrayLike


Step = Ask | Pause | Provisional
Work = Generator[Step, Any, _T]


def finish(work: Generator[Any, None, _T]) -> _T:
    """Do all the slices of some work that asks nothing, and return its result."""
    try:
        while True:
            next(work)
    except StopIteration as done:
        result: _T = done.value
        return result
