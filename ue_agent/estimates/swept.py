"""`swept` beams: beam management with no orientation sensor."""

import numpy as np

from common.arrays import FloatArray
from common.pose import Orientation
from common.protocol.messages import Measurement
from common.protocol.room import Equipment, Sweep
from ue_agent.estimates.estimate import Facing
from ue_agent.estimates.listener import Listener
from ue_agent.estimates.room import LEAST_GAIN, RicianForecast, first_best, tie_break

_NEIGHBOURS = 5
# The neighbour to hear next has the most: sweeps since it was heard × nearness × promise.
_NEARNESS = 5.0  # Nearness is exp(this × the cosine of its angle from the serving beam).
_PROMISE_POWER = 0.3  # Promise is its last gain to this power.
_LEAST_PROMISE = 0.03  # A gain below this share of the serving beam's counts as that share.


class Swept(Listener):
    """Keeps the last gain of each of its beams, with the best BS beam for it, and uses the best.

    The serving beam's gain is a running mean over frames. So a beam that has turned away or been
    blocked is left within a few frames, and so is a next best whose last gain proves stale.
    """

    has_sensor = False

    def __init__(self, equipment: Equipment, frame_s: float) -> None:
        super().__init__(equipment, frame_s)
        beams, self._rician_k_db = self._panels.beams, equipment.rician_k_db
        self._gain, self._bs_beam = np.full(beams, LEAST_GAIN), [0] * beams
        self._swept_at = np.full(beams, -beams)
        # By angle, so a beam's neighbours may be on another panel.
        nearness = np.exp(_NEARNESS * self._aims @ self._aims.T) * tie_break(np.arange(beams))
        np.fill_diagonal(nearness, 0)
        self._neighbours = np.argsort(-nearness, axis=1)[:, :_NEIGHBOURS]
        self._nearness = np.take_along_axis(nearness, self._neighbours, axis=1)
        self._serving = 0  # the UE's beam in use
        self._level = LEAST_GAIN  # its running mean gain
        self._frames = 0  # in that mean
        self._next_best = 0.0  # the highest gain of another beam

    def last_gain(self) -> float | None:
        return self._level if self.knows_channel else None

    def expected_gain(self, orientation: Orientation) -> float:
        return self._level if self._sweeps else 0.0

    def forecast(self, angles_rad: FloatArray) -> RicianForecast:
        """With no sensor it expects no change, and it knows one pair for each of its beams."""
        frames, table = len(angles_rad), np.zeros(self.beam_counts)
        table[np.arange(len(table)), self._bs_beam] = self._gain
        pair = self._serving, self._bs_beam[self._serving]
        table[pair] = self._level
        ue_beam, bs_beam, gain = (np.full(frames, one) for one in (*pair, self._level))
        tables = table[None], np.zeros(frames, dtype=np.int64)
        return RicianForecast(ue_beam, bs_beam, gain, self._rician_k_db, lambda _: tables)

    def beams(self, orientation: Orientation) -> tuple[int, int]:
        return self._trial or (self._serving, self._bs_beam[self._serving])

    def _hear_serving(self, measured: Measurement, facing: Facing) -> None:
        if measured.ue_beam == self._serving and measured.bs_beam == self._bs_beam[self._serving]:
            self._frames += 1
            self._level += max(self._smoothing, 1 / self._frames) * (measured.gain - self._level)
            if self._level < self._next_best:
                self._choose()

    def _hear_trial(self, measured: Measurement, orientation: Orientation) -> None:
        self._note(measured.ue_beam, measured.bs_beam, measured.gain)

    def _hear_sweep(self, sweep: Sweep, orientation: Orientation) -> None:
        gain = max(sweep.gains)
        self._note(sweep.ue_beam, sweep.gains.index(gain), gain - sweep.noise_floor)
        self._swept_at[sweep.ue_beam] = self._sweeps
        if self._sweeps % 2 == 0:
            self.listen_beam = self._round[self._sweeps // 2 % len(self._round)]
            return
        near = self._neighbours[self._serving]
        promise = np.maximum(self._gain[near], _LEAST_PROMISE * self._level) ** _PROMISE_POWER
        due = (self._sweeps - self._swept_at[near]) * self._nearness[self._serving] * promise
        self.listen_beam = near.item(first_best(due))

    def _note(self, beam: int, bs_beam: int, gain: float) -> None:
        self._gain[beam], self._bs_beam[beam] = max(gain, LEAST_GAIN), bs_beam
        if beam == self._serving:
            self._level = (self._level + self._gain.item(beam)) / 2
        self._choose()

    def _choose(self) -> None:
        self._gain[self._serving] = self._level
        best = first_best(self._gain)
        if best != self._serving:
            self._serving, self._level, self._frames = best, self._gain.item(best), 1
        self._gain[best] = 0
        self._next_best = self._gain.item(self._gain.argmax())
        self._gain[best] = self._level
