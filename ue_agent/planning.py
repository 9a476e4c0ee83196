"""Running a planner a slice at a time, and holding it to the rules."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from common.arrays import FloatArray, IntArray
from common.blame import scheduler_failure
from common.errors import RunError
from common.protocol.codec import PeerError
from common.protocol.messages import MAX_PLAN_STEPS, Advice, Estimate, Welcome
from ue_agent.outlook import Outlook
from ue_agent.planners.planner import Planner, beams_method
from ue_agent.steps import Ask, Pause, Provisional, Work

_LARGEST_VALUE = 1e29
_T = TypeVar("_T")


class UeHalf(NamedTuple):
    """A planner's class, and the scheduler's name for error messages."""

    label: str
    planner: type[Planner]

    def start(self, welcome: Welcome, ue: str) -> Planner:
        planner = self.call(0, self.planner, welcome.cell, [ue])
        self.call(0, planner.prepare_ue)
        return planner

    def beams(self, planner: Planner, outlook: Outlook, counts: tuple[int, int]) -> IntArray | None:
        """Return the planner's own [frames, 2] beams, or None if it leaves them to the estimate.

        Raise RunError if they are not pairs of the `counts` beams that the UE and the BS have.
        """
        choose, frame = beams_method(self.planner), outlook.first_frame
        if not choose or (given := self.call(frame, choose, planner, outlook)) is None:
            return None
        if inspect.isgenerator(given):
            raise self.fault(frame, "its `beams` yields, and only `values` may")
        pairs: FloatArray = self.call(frame, np.array, given, float)
        if pairs.shape != (shape := (outlook.frames, 2)):
            raise self.fault(frame, f"its beams have shape {pairs.shape}, not {shape}")
        is_legal = (pairs >= 0) & (pairs < counts) & (pairs == np.floor(pairs))
        if not is_legal.all():
            row, end = np.argwhere(~is_legal)[0]
            owner = ("UE", "BS")[end]
            raise self.fault(
                frame,
                f"its beams name {owner} beam {pairs[row, end]:g} for frame {frame + row}, and the"
                f" {owner} has beams 0 to {counts[end] - 1}",
            )
        return pairs.astype(np.int64)

    def fault(self, frame: int, text: str) -> RunError:
        return RunError(f"The scheduler {self.label} failed in frame {frame}: {text}.")

    def call(self, frame: int, function: Callable[..., _T], *arguments: Any) -> _T:
        try:
            return function(*arguments)
        except StopIteration:
            raise
        except (Exception, SystemExit) as error:
            raise scheduler_failure(self.label, frame, error) from error


class PlanRun:
    """One plan at a UE, from the BS's `plan` to V.

    Each `advance` runs the planner up to its next step, and returns the estimate to send if that
    step is a question. The run then waits, with `asked` set, until it is given the advice.
    """

    def __init__(self, number: int, outlook: Outlook, half: UeHalf, planner: Planner) -> None:
        self.number = number
        self.asked = self.done = False
        self.values: FloatArray | None = None  # the latest V, provisional until `done`
        self._outlook, self._half = outlook, half
        self._work = _as_work(planner, outlook)
        self._step = 0
        self._answer: tuple[str, FloatArray] | None = None

    def advance(self) -> Estimate | None:
        answer, self._answer = self._answer, None
        try:
            step = self._half.call(self._outlook.first_frame, self._work.send, answer)
        except StopIteration as stop:
            self.values, self.done = self._value_table(stop.value), True
            return None
        match step:
            case Pause():
                return None
            case Provisional(values):
                self.values = self._value_table(values)
                return None
            case Ask(topic, values):
                return self._estimate(topic, values)
        raise self._fault(f"it yielded {step!r:.60}, which is no Ask, Pause or Provisional")

    def take(self, advice: Advice) -> None:
        if not self.asked or (advice.plan, advice.step) != (self.number, self._step):
            raise PeerError("stale")
        if len(advice.values) != self._outlook.frames or advice.step == MAX_PLAN_STEPS:
            raise PeerError("illegal")
        self._answer = advice.topic, np.array(advice.values, dtype=float)
        self._step += 1
        self.asked = False

    def _estimate(self, topic: object, given: Any) -> Estimate:
        if not isinstance(topic, str) or len(topic) > 200:
            raise self._fault("the topic of an Ask must be a string of up to 200 characters")
        if self._step == MAX_PLAN_STEPS:
            raise self._fault(f"it asks the BS more than {MAX_PLAN_STEPS} times in one plan")
        values = self._numbers("the values of its Ask", given, (self._outlook.frames,))
        self.asked = True
        return Estimate(plan=self.number, step=self._step, topic=topic, values=values.tolist())

    def _value_table(self, given: Any) -> FloatArray:
        shape = self._outlook.frames, self._outlook.cell.queue.capacity_packets + 1
        values = self._numbers("its values", given, shape[1:], shape)
        return values if values.ndim == 2 else np.broadcast_to(values, shape)

    def _numbers(self, what: str, given: Any, *shapes: tuple[int, ...]) -> FloatArray:
        """A copy, so that the planner may go on using its own array."""
        if given is None:
            raise self._fault(f"{what} are None; is a `return` missing?")
        values: FloatArray = self._half.call(self._outlook.first_frame, np.array, given, float)
        if values.shape not in shapes:
            raise self._fault(
                f"{what} have shape {values.shape}, not {' or '.join(map(str, shapes))}"
            )
        if not -_LARGEST_VALUE < values.min() <= values.max() < _LARGEST_VALUE:
            raise self._fault(f"{what} must be finite and smaller than {_LARGEST_VALUE:g}")
        return values

    def _fault(self, text: str) -> RunError:
        return self._half.fault(self._outlook.first_frame, text)


def _as_work(planner: Planner, outlook: Outlook) -> Work[Any]:
    made = planner.values(outlook)
    if inspect.isgenerator(made):
        return (yield from made)
    yield Pause()
    return made
