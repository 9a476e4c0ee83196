"""Why a video frame was late: its deadline, its link, a body, a beam, or a busy cell."""

import math
from collections import deque
from statistics import median

import numpy as np

from bs_service.downlink.queues import Burst
from bs_service.setup import BsSetup
from common.link.budget import ROUNDING_PACKETS
from common.protocol.events import LateCause
from common.protocol.room import Scene
from common.rules import Rules

# A longer wait is judged by this many of its last frames.
_MOST_FRAMES_KEPT = 100
# Ours to choose. A UE under this share of the usual rate is the first that a scheduler gives up.
_FAIR_RATE_SHARE = 0.5
# With no ceiling, a link is not weak if it reaches this: the highest rate of NR.
_STRONG_BITS_PER_HZ = 7.4
# No real loss comes near this, and a larger one could overflow.
_MOST_LOSS_DB = 300


class Lateness:
    """Keeps the last frames' gains and scenes, and judges a late video frame by them.

    A rate is good enough if it would carry the video frame in the slots before its deadline, keeps
    up with the UE's stream, and is at least half of the median UE's rate at its best. The cause is
    the first of these that was good enough, on average while the video frame waited:

        the rate that the UE had                busy_cell: the slots went to others
        its rate through the best beam pair     wrong_beam
        the same, with no body in the way       blocked_path
        none of them                            weak_link

    Before those comes `short_deadline`: not even the radio's top rate would do, in whole packets.
    Rates are at the base power. The plane has no scene, and so no wrong beam or blocked path.
    """

    def __init__(self, setup: BsSetup, rules: Rules) -> None:
        self._rules = rules
        self._link, self._slots = setup.cell.link, setup.cell.timing.slots
        ceiling = setup.cell.radio.max_bits_per_hz
        self._top_rate = self._link.packets_per_bit_hz * (ceiling or _STRONG_BITS_PER_HZ)
        self._stream_rates = [source.arrival_rate for source in setup.sources]
        self._no_loss = [0.0] * len(setup.sources)
        self._history: deque[tuple[list[float | None], list[float], list[float]]] = deque(
            maxlen=_MOST_FRAMES_KEPT
        )
        self._rates: dict[int, list[list[float]]] = {}  # for this frame, by frames looked back

    def record(self, gains: list[float | None], scene: Scene | None) -> None:
        losses = (scene.beam_loss_db, scene.blockage_db) if scene else (self._no_loss,) * 2
        self._history.append((gains, *losses))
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
        had, best_beams, unblocked = self._rates[frames]
        if self._rules.names_short_deadlines and self._is_beyond(unblocked[ue], ue, packets, slots):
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
        return "blocked_path" if unblocked[ue] >= enough else "weak_link"

    def _is_beyond(self, own_rate: float, ue: int, packets: int, slots: int) -> bool:
        """Whether the top rate falls short of this video frame, or of the UE's whole stream."""
        top = max(self._top_rate, own_rate) + ROUNDING_PACKETS
        frames, rest = divmod(slots, self._slots)
        carried = frames * int(top) + int(top * rest / self._slots)
        return carried < packets or int(top) < self._stream_rates[ue]

    def _mean_rates(self, frames: int) -> list[list[float]]:
        """The three rates of each UE in packets a frame, over the frames in which it reported."""
        history = np.array(list(self._history)[-frames:], dtype=float)  # [frames, 3, UEs]
        gains, history[:, 0] = history[:, :1].copy(), 0
        reported = ~np.isnan(gains)
        gains[~reported] = 0
        gains = gains * 10 ** (np.minimum(history.cumsum(axis=1), _MOST_LOSS_DB) / 10)
        total = self._link.bits_per_hz(self._link.base_power_w, gains).sum(axis=0)
        rates = self._link.packets_per_bit_hz * total / np.maximum(reported.sum(axis=0), 1)
        return list(rates.tolist())
