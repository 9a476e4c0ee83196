"""Why a video frame was late: its deadline, its link, a body, a beam, or a busy cell."""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np

from bs_service.downlink.queues import Burst
from bs_service.setup import BsSetup
from common.arrays import FloatArray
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


@dataclass(slots=True)
class _Seen:
    """One frame. Its lists are by UE."""

    reported: list[float | None]
    gains: list[float]
    scene: Scene | None
    # [5, UEs], once a late video frame asks: the four rates in bit/s/Hz, then 1 if the UE reported.
    rates: FloatArray | None = None

    def losses_db(self) -> list[list[float]]:
        """By UE: none, and then what the beams, the bodies and the obstacles each take."""
        none, scene = [0.0] * len(self.gains), self.scene
        if scene is None:
            return [none] * 4
        return [none, scene.beam_loss_db, scene.blockage_db, scene.obstacle_db or none]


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
        self._stream_rates = [source.arrival_rate for source in setup.sources]
        self._history: deque[_Seen] = deque(maxlen=_MOST_FRAMES_KEPT)
        self._rates: dict[int, list[list[float]]] = {}  # for this frame, by frames looked back

    def record(self, reported: list[float | None], gains: list[float], scene: Scene | None) -> None:
        """`gains` are those by which the frame's rates were chosen."""
        self._history.append(_Seen(reported, gains, scene))
        self._rates.clear()

    def cause_of(self, late: Burst) -> LateCause:
        return self.cause(late.ue, late.packets, late.due_slot - (late.frame + 1) * self._slots)

    def cause(self, ue: int, packets: int, slots: int) -> LateCause:
        """`slots` lay between the video frame's joining its queue and its deadline."""
        if slots <= 0:
            return "short_deadline" if self._rules.names_short_deadlines else "busy_cell"
        frames = min(math.ceil(slots / self._slots), len(self._history))
        if frames not in self._rates:
            self._rates[frames] = self._mean_rates(frames)
        had, best_beams, unblocked, empty = self._rates[frames]
        if self._rules.names_short_deadlines and self._is_beyond(empty[ue], ue, packets, slots):
            return "short_deadline"
        enough = max(
            packets * self._slots / slots,
            self._stream_rates[ue],
            _FAIR_RATE_SHARE * median(unblocked),
        )
        if had[ue] >= enough:
            return "busy_cell"
        if best_beams[ue] >= enough:
            return "wrong_beam"
        if unblocked[ue] >= enough:
            return "blocked_path"
        return "obstacle" if empty[ue] >= enough else "weak_link"

    def _is_beyond(self, own_rate: float, ue: int, packets: int, slots: int) -> bool:
        """Whether the top rate falls short of this video frame, or of the UE's whole stream."""
        top = max(self._top_rate, own_rate) + ROUNDING_PACKETS
        frames, rest = divmod(slots, self._slots)
        carried = frames * int(top) + int(top * rest / self._slots)
        return carried < packets or int(top) < self._stream_rates[ue]

    def _mean_rates(self, frames: int) -> list[list[float]]:
        """The four rates of each UE in packets a frame, over the frames in which it reported."""
        history = list(self._history)[-frames:]
        if unrated := [seen for seen in history if seen.rates is None]:
            self._rate(unrated)
        totals = np.array([seen.rates for seen in history]).sum(axis=0)
        rates = self._link.packets_per_bit_hz * totals[:4] / np.maximum(totals[4], 1)
        return list(rates.tolist())

    def _rate(self, history: list[_Seen]) -> None:
        """Fill in these frames' `rates`. In a full cell, many late video frames share each."""
        losses_db = np.array([seen.losses_db() for seen in history]).cumsum(axis=1)
        reported = ~np.isnan(np.array([[seen.reported] for seen in history], dtype=float))
        # The losses count a gain of 0, as behind an obstacle, as NO_GAIN.
        gains = (np.array([[seen.gains] for seen in history]) + NO_GAIN) * reported
        gains = gains * 10 ** (np.minimum(losses_db, _MOST_LOSS_DB) / 10)  # [frames, 4, UEs]
        rates = self._link.bits_per_hz(self._link.base_power_w, gains)
        for seen, rows in zip(history, np.concatenate((rates, reported), axis=1), strict=True):
            seen.rates = rows
