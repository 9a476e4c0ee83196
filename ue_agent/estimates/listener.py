"""What `swept` and `learned` beams share: both know only what they have measured."""

from abc import abstractmethod
from functools import lru_cache

import numpy as np

from common.arrays import FloatArray
from common.pose import Orientation
from common.protocol.codec import PeerError
from common.protocol.messages import Measurement
from common.protocol.room import Equipment, Sweep
from common.radio.panels import Panels
from common.radio.rician import rician_variance
from common.scenario.room import Panel
from ue_agent.estimates.estimate import Facing
from ue_agent.estimates.room import RoomEstimate, first_best

# Fading may move a running mean of the serving pair's gain by this share, as a standard deviation.
_DEVIATION = 0.11
_SEARCH_S = 0.03


class Listener(RoomEstimate):
    """Checks each measurement, and sorts it into a sweep, a trial and the serving pair's gain.

    Going round all its beams by sweeps takes a UE seconds. So once its first sweep has shown it a
    BS beam, it searches: for some frames it asks to be served on one beam after another.
    """

    def __init__(self, equipment: Equipment, frame_s: float) -> None:
        self._panels, self._aims, self._round = _codebook(tuple(equipment.panels))
        self._bs_beams = equipment.bs_panel.beams
        self.beam_counts = self._panels.beams, self._bs_beams
        # The weight of a new frame in the running mean.
        variance = rician_variance(equipment.rician_k_db)
        self._smoothing = min(1.0, 2 * _DEVIATION**2 / (variance + _DEVIATION**2))
        self._untried = self._round[1 : 1 + int(_SEARCH_S / frame_s + 1e-9)][::-1]
        self._trial: tuple[int, int] | None = None  # the pair for `beams` to name in a search
        self._sweeps = 0
        self.listen_beam = self._round[0]
        self.knows_channel = False  # until the first sweep, and the search after it, are over

    def observe(self, measured: Measurement, facing: Facing) -> None:
        sweep = measured.update
        if measured.ue_beam >= len(self._round) or measured.bs_beam >= self._bs_beams:
            raise PeerError("illegal")
        if sweep is not None and (
            not isinstance(sweep, Sweep)
            or sweep.ue_beam >= len(self._round)
            or len(sweep.gains) != self._bs_beams
        ):
            raise PeerError("illegal")
        if self._trial is None:
            self._hear_serving(measured, facing)
        else:
            if measured.bs_beam == self._trial[1]:
                self._hear_trial(measured, facing(measured.frame))
            self._try_next(self._trial[1])
        if sweep is not None:
            self._sweeps += 1
            self._hear_sweep(sweep, facing(measured.frame))
            if self._sweeps == 1:
                self._try_next(sweep.gains.index(max(sweep.gains)))

    def _try_next(self, bs_beam: int) -> None:
        self._trial = (self._untried.pop(), bs_beam) if self._untried else None
        self.knows_channel = self._trial is None

    @abstractmethod
    def _hear_sweep(self, sweep: Sweep, orientation: Orientation) -> None:
        """Take it in, and set `listen_beam` for the next."""

    @abstractmethod
    def _hear_serving(self, measured: Measurement, facing: Facing) -> None:
        """Its pair may not be the one asked for: a report can be late."""

    @abstractmethod
    def _hear_trial(self, measured: Measurement, orientation: Orientation) -> None: ...


@lru_cache(maxsize=16)
def _codebook(worn: tuple[Panel, ...]) -> tuple[Panels, FloatArray, list[int]]:
    """Return the panels, where their beams aim, and an order in which to go round those.

    In that order each beam is far from those before it, and the stronger ones come sooner.
    """
    panels = Panels(worn)
    aims = panels.beam_directions()
    peak_gains = panels.gains(aims).diagonal()
    gaps, order = np.full(len(aims), 2.0), []
    for _ in aims:
        order.append(beam := first_best(gaps * np.sqrt(peak_gains)))
        gaps = np.minimum(gaps, 1.001 - aims @ aims[beam])
        gaps[beam] = 0
    return panels, aims, order
