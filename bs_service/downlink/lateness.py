"""Why a video frame was late: its deadline, its link, a body, a beam, or a busy cell."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from statistics import median

from bs_service.downlink.queues import Burst
from bs_service.setup import BsSetup
from common.link.budget import NO_CEILING, ROUNDING_PACKETS
from common.protocol.events import LateCause
from common.protocol.room import NO_GAIN, Scene
from common.rules import Rules

# A longer wait is judged by this many of its last frames.
_MOST_FRAMES_KEPT = 100
# Ours to choose. A UE under this share of the usual rate is the first that a scheduler gives up.
_FAIR_RATE_SHARE = 0.5
# With no ceiling, a link is not weak if it reaches this: the highest rate of NR.
_STRONG_BITS_PER_HZ = 7.4
# No real loss comes near this, and a larger one could overflow.
_MOST_LOSS_DB = 300
# The cause, by how many losses must go before a rate is good enough: of beams, bodies, obstacles.
_CAUSES: tuple[LateCause, ...] = "busy_cell", "wrong_beam", "blocked_path", "obstacle"
_UNBLOCKED, _EMPTY = 2, 3


@dataclass(slots=True)
class _Seen:
    """One frame. Its lists are by UE."""

    reported: list[float | None]
    gains: list[float]
    scene: Scene | None
    unblocked: list[float | None] | None = None  # rates, once a late video frame asks

    def gain_without(self, losses: int, ue: int) -> float:
        """Return the UE's gain without the first `losses` of: its beams, bodies, obstacles.

        A gain of 0, as behind an obstacle, counts as NO_GAIN, as it did in those losses.
        """
        gain, scene = self.gains[ue] + NO_GAIN, self.scene
        if not losses or not scene:
            return gain
        loss_db = scene.beam_loss_db[ue]
        if losses >= _UNBLOCKED:
            loss_db += scene.blockage_db[ue]
        if losses >= _EMPTY and scene.obstacle_db:
            loss_db += scene.obstacle_db[ue]
        return gain * math.pow(10, min(loss_db, _MOST_LOSS_DB) / 10)


class Lateness:
    """Keeps the last frames' gains and scenes, and judges a late video frame by them.

    A rate is good enough if it would carry the video frame in the slots before its deadline, keeps
    up with the UE's stream, and is at least half of the median UE's rate at its best. The cause is
    the first of these that was good enough, on average while the video frame waited:

        the rate that the UE had                busy_cell: the slots went to others
        its rate through the best beam pair     wrong_beam
        the same, with no body in the way       blocked_path
        the same, with no obstacle either       obstacle
        none of them                            weak_link

    Before those comes `short_deadline`: not even the radio's top rate would do, in whole packets.
    Rates are at the base power. The plane has no scene, and so none of the three in the middle.
    """

    def __init__(self, setup: BsSetup, rules: Rules) -> None:
        self._rules = rules
        self._link, self._slots = setup.cell.link, setup.cell.timing.slots
        ceiling = self._link.max_bits_per_hz
        top_bits_per_hz = _STRONG_BITS_PER_HZ if ceiling == NO_CEILING else ceiling
        self._top_rate = self._link.packets_per_bit_hz * top_bits_per_hz
        self._surely_fair = _FAIR_RATE_SHARE * self._link.packets_per_bit_hz * ceiling
        self._stream_rates = [source.arrival_rate for source in setup.sources]
        self._history: deque[_Seen] = deque(maxlen=_MOST_FRAMES_KEPT)
        self._usual_rates: dict[int, float] = {}  # for this frame, by frames looked back

    def record(self, reported: list[float | None], gains: list[float], scene: Scene | None) -> None:
        """`gains` are those by which the frame's rates were chosen."""
        self._history.append(_Seen(reported, gains, scene))
        self._usual_rates.clear()

    def cause_of(self, late: Burst) -> LateCause:
        return self.cause(late.ue, late.packets, late.due_slot - (late.frame + 1) * self._slots)

    def cause(self, ue: int, packets: int, slots: int) -> LateCause:
        """`slots` lay between the video frame's joining its queue and its deadline."""
        names_deadline = self._rules.names_short_deadlines
        if slots <= 0:
            return "short_deadline" if names_deadline else "busy_cell"
        history = list(islice(reversed(self._history), math.ceil(slots / self._slots)))
        if names_deadline and self._is_beyond(self._top_rate, ue, packets, slots):
            own_rate = self._mean_rate(history, _EMPTY, ue)  # With no ceiling it may be higher.
            if self._is_beyond(max(own_rate, self._top_rate), ue, packets, slots):
                return "short_deadline"
        needed = max(packets * self._slots / slots, self._stream_rates[ue])
        for losses, cause in enumerate(_CAUSES):
            rate = self._mean_rate(history, losses, ue)
            if rate >= needed and self._is_fair(rate, history):
                return cause
        return "weak_link"

    def _is_beyond(self, rate: float, ue: int, packets: int, slots: int) -> bool:
        """Whether this rate falls short of this video frame, or of the UE's whole stream."""
        top = rate + ROUNDING_PACKETS
        frames, rest = divmod(slots, self._slots)
        carried = frames * int(top) + int(top * rest / self._slots)
        return carried < packets or int(top) < self._stream_rates[ue]

    def _mean_rate(self, history: list[_Seen], losses: int, ue: int) -> float:
        return _mean([self._rate(seen, losses, ue) for seen in history])

    def _rate(self, seen: _Seen, losses: int, ue: int) -> float | None:
        """In packets a frame, without so many of the losses. None if the UE did not report."""
        if seen.reported[ue] is None:
            return None
        received_w = self._link.base_power_w * seen.gain_without(losses, ue)
        return self._link.packets_per_bit_hz * self._link.bits_per_hz_at(received_w)

    def _is_fair(self, rate: float, history: list[_Seen]) -> bool:
        """Most rates are fair even beside the ceiling, and then no other UE need be looked at."""
        if rate >= self._surely_fair:
            return True
        if len(history) not in self._usual_rates:
            by_frame, ues = [], range(len(self._stream_rates))
            for seen in history:
                seen.unblocked = seen.unblocked or [self._rate(seen, _UNBLOCKED, ue) for ue in ues]
                by_frame.append(seen.unblocked)
            self._usual_rates[len(history)] = median(map(_mean, zip(*by_frame, strict=True)))
        return rate >= _FAIR_RATE_SHARE * self._usual_rates[len(history)]


def _mean(rates: Sequence[float | None]) -> float:
    return sum(filter(None, rates)) / max(len(rates) - rates.count(None), 1)
