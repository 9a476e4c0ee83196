"""The BS half of a scheduler: what it is shown in a frame, and what it may answer."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from common.arrays import BoolArray, FloatArray, IntArray
from common.link.budget import ROUNDING_PACKETS, LinkBudget
from common.protocol.messages import Report
from common.rules import TODAY, Rules
from common.settings import Configured

_SILENCE = Report(frame=0, bid=0, power_w=0, packets=0, gain=0, ue_beam=0, bs_beam=0)
_NEVER = 10**9  # slots
_T = TypeVar("_T")


class Action(NamedTuple):
    """Transmit to the UE with index `ue` for the whole frame, at `power_w` watts."""

    ue: int
    power_w: float


class Grant(NamedTuple):
    """Give the frame's next `slots` slots to the UE with index `ue`, at `power_w` watts.

    They carry its oldest packets, after passing over the first `skip` of its video frames.
    """

    ue: int
    slots: int
    power_w: float
    skip: int = 0


class VideoFrame(NamedTuple):
    """A video frame that waits at the BS, as it stands at the start of this frame."""

    ue: int
    position: int  # in its UE's queue, from 0. As a grant's `skip`, it selects this video frame.
    packets: int  # still to be sent
    slots_left: int  # that end by its deadline, counted from this frame's first
    age_ms: float
    deadline_ms: float  # the age by which it must be delivered


class _lazy(Generic[_T]):
    """`functools.cached_property` without the lock of Python 3.11, which slows every frame."""

    def __init__(self, compute: Callable[[Any], _T]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, frame: Any, owner: type) -> _T:
        if frame is None:
            return cast(_T, self)
        value = frame.__dict__[self._compute.__name__] = self._compute(frame)
        return value


class Frame:
    """One frame at the BS. Arrays are by UE in scenario order, and 0 where a UE did not report.

    `video_frames[ue]` lists the UE's waiting video frames, oldest first. It is empty for traffic
    with no deadline. `lots[ue]` breaks a tie: the lower wins. Lots are drawn afresh in each frame,
    except in the paper's cell, where the first UE wins. Each array is made when it is first read.
    It also has its `number`, its `slots`, the cell's `base_power_w` and `max_power_w`, and
    `has_deadlines`, which is true if any UE's traffic has them.

    `score` is for `yawcast explain` to show: a number for each UE, by which the scheduler ranked
    them. `best` sets it, and so may a scheduler.
    """

    score: Sequence[float] | NDArray[Any] | None = None

    def __init__(
        self,
        number: int,
        queue: list[int],
        reports: list[Report | None],
        link: LinkBudget,
        slots: int = 1,
        video_frames: Sequence[Sequence[VideoFrame]] | None = None,
        gains: list[float] | None = None,
        lots: Sequence[float] | None = None,
        rules: Rules = TODAY,
    ) -> None:
        self.lots = lots or range(len(queue))
        self.rules = rules
        self.number = number
        self.slots = slots
        self.base_power_w = link.base_power_w
        self.max_power_w = link.max_power_w
        self.video_frames = video_frames or [()] * len(queue)
        self.has_deadlines = video_frames is not None  # for any UE of the cell
        self._all_present = all(reports)
        self._reports = [report or _SILENCE for report in reports]
        self._gains = gains or [report.gain for report in self._reports]
        self._queue, self._link = queue[:], link

    @_lazy
    def queue(self) -> IntArray:
        """Packets waiting at the frame's start. The BS knows them for absent UEs too."""
        return np.array(self._queue, dtype=np.int64)

    @_lazy
    def present(self) -> BoolArray:
        """Who has reported, and so may be served."""
        return np.array([report is not _SILENCE for report in self._reports])

    @_lazy
    def gain(self) -> FloatArray:
        """The measured power gain Y. If the link can fail, it is less the UE's offset."""
        return np.array(self._gains, dtype=float)

    @_lazy
    def bits_per_hz(self) -> FloatArray:
        """The spectral efficiency R at the base power."""
        return self._link.bits_per_hz(self.base_power_w, self.gain)

    @_lazy
    def packets_per_slot(self) -> FloatArray:
        """What a slot carries at the base power. A UE's slots in a frame carry whole packets."""
        return self.bits_per_hz * (self._link.packets_per_bit_hz / self.slots)

    @_lazy
    def yaw_rad(self) -> FloatArray:
        """The yaw that each UE reported."""
        return np.array([report.yaw_rad or 0.0 for report in self._reports])

    @_lazy
    def bid(self) -> FloatArray:
        """G: the change in cost if the UE is served. It is 0 unless the UEs have a V."""
        return np.array([report.bid for report in self._reports], dtype=float)

    @_lazy
    def bid_power_w(self) -> FloatArray:
        """P: the power that each bid asks for."""
        return np.array([report.power_w for report in self._reports], dtype=float)

    def slots_needed(self, ue: int, packets: int) -> int:
        """The fewest slots that carry `packets` at the base power and this frame's gain.

        It may be more than the frame has. For a UE with no signal it is 10⁹.
        """
        rate = self.bits_per_hz.item(ue) * (self._link.packets_per_bit_hz / self.slots)
        if packets >= rate * _NEVER:
            return _NEVER if packets else 0
        return math.ceil((packets - ROUNDING_PACKETS / 2) / rate) if packets else 0

    def lowest_bid(self) -> Action | None:
        """The paper's choice: the UE with the lowest bid, if that is negative."""
        bids = [report.bid for report in self._reports]
        if (lowest := min(bids)) >= 0:
            return None
        ue = self._by_lot(bids, lowest)
        return Action(ue, self._reports[ue].power_w)

    def best(self, score: FloatArray | IntArray) -> int:
        """The present UE with the highest score. Raise ValueError if a score is NaN."""
        scores: NDArray[Any] = np.asarray(score)
        self.score = scores
        if not self._all_present or "present" in vars(self):  # A scheduler may have masked it.
            ue = int(np.flatnonzero(self.present)[scores[self.present].argmax()])
            scores = np.where(self.present, scores, np.nan)
        else:
            ue = int(scores.argmax())
        if math.isnan(scores.item(ue)):  # To argmax, NaN is the highest.
            raise ValueError(f"the score of UE {ue} is NaN")
        return self._by_lot(scores.tolist(), scores.item(ue))

    def _by_lot(self, values: list[float], winning: float) -> int:
        if values.count(winning) == 1:
            return values.index(winning)
        tied = [ue for ue, value in enumerate(values) if value == winning]
        return min(tied, key=self.lots.__getitem__)


Decision = Action | Sequence[Grant] | None


class Scheduler(Configured):
    """Subclass this and write `choose`. One object serves one run."""

    def choose(self, frame: Frame) -> Decision:
        """Whom to serve: one UE for the whole frame, a list of grants, or None to stay silent.

        At least one UE is present. Grants take the frame's slots in the order of the list.
        """
        raise NotImplementedError("the scheduler has no choose(self, frame) method")


@dataclass(frozen=True)
class PlanStart:
    """The frames that a plan covers, and each UE's queue and mean arrivals as it starts."""

    first_frame: int
    frames: int
    queue: IntArray
    arrival_rate: FloatArray
    ues: int | None = None  # of this access point, if there are several


class Bidding(Scheduler):
    """A scheduler with a UE half: the UEs bid from their V, and the lowest bid wins (P2)."""

    planner: ClassVar[str]

    def choose(self, frame: Frame) -> Decision:
        return frame.lowest_bid()

    def advise(self, plan: PlanStart, step: int, estimates: FloatArray) -> tuple[str, FloatArray]:
        """Answer one step of a plan with a topic and values.

        `estimates` and the values are [UEs, frames]. A UE that takes no part has a row of NaN.
        """
        return "nothing", np.zeros_like(estimates)
