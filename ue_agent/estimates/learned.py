"""`learned` beams: the UE works out its own SCSI, from sweeps and its orientation sensor."""

import numpy as np

from common.arrays import FloatArray
from common.pose import Orientation
from common.protocol.messages import Measurement
from common.protocol.room import Equipment, Sweep
from ue_agent.estimates.estimate import Facing
from ue_agent.estimates.listener import Listener
from ue_agent.estimates.power_map import PowerMap
from ue_agent.estimates.room import LEAST_GAIN, RicianForecast
from ue_agent.estimates.steering import Steering

# The serving pair's running gain, over what the map predicts, past which the map is corrected.
_SURPRISE = 1.5
_MOST_SURPRISE = 1000.0
# A pair weaker than this share of the best hears by sidelobes, which the map predicts too roughly.
_TELLING_SHARE = 0.1


class Learned(Listener):
    """Fits a `PowerMap` to its sweeps, and steers by that map at the sensor's orientation.

    Turning needs no new sweep, as the map is of the room. Walking moves the paths slowly, and the
    fit follows. Blockage is faster, so the serving pair's gain corrects the map between sweeps.
    Sweeps go by turns round all the beams, and to the strong direction least seen of late.
    """

    def __init__(self, equipment: Equipment, frame_s: float) -> None:
        super().__init__(equipment, frame_s)
        self._map = PowerMap(self._panels, self._bs_beams)
        self._steering = Steering(self._panels, self._bs_beams, equipment.rician_k_db)
        self._last_gains = np.zeros(0)
        self._surprise = 1.0
        self._fixed_pair: tuple[int, int] | None = None

    def last_gain(self) -> float | None:
        return self._steering.mean_gain if self.knows_channel else None

    def follow(self, pair: tuple[int, int], facing: Facing, frame: int) -> None:
        self._fixed_pair = pair
        self._steering.beams(facing(frame))

    def expected_gain(self, orientation: Orientation) -> float:
        self._steering.beams(orientation)
        return self._steering.mean_gain

    def forecast(self, angles_rad: FloatArray) -> RicianForecast:
        return self._steering.forecast(angles_rad)

    def beams(self, orientation: Orientation) -> tuple[int, int]:
        return self._trial or self._steering.beams(orientation)

    def _hear_serving(self, measured: Measurement, facing: Facing) -> None:
        pair, steering = (measured.ue_beam, measured.bs_beam), self._steering
        expected = best = steering.mean_gain
        if pair != steering.pair:
            expected = steering.mean_gain_of(*pair) if pair == self._fixed_pair else 0.0
        if expected <= _TELLING_SHARE * best:
            return
        self._surprise += self._smoothing * (measured.gain / expected - self._surprise)
        if not 1 / _SURPRISE < self._surprise < _SURPRISE:
            factor = min(max(self._surprise, 1 / _MOST_SURPRISE), _MOST_SURPRISE)
            self._surprise = 1.0
            self._map.rescale(measured.ue_beam, facing(measured.frame), measured.bs_beam, factor)
            self._map.aim(self._steering)

    def _hear_trial(self, measured: Measurement, orientation: Orientation) -> None:
        """It stands for a rough sweep, in which the BS beams compare as they did in the last."""
        gains = self._last_gains * (measured.gain / self._last_gains.max())
        self._map.add(measured.ue_beam, orientation, gains, 0.0)
        self._map.aim(self._steering)

    def _hear_sweep(self, sweep: Sweep, orientation: Orientation) -> None:
        self._last_gains = np.array(sweep.gains, float) + LEAST_GAIN
        self._map.add(sweep.ue_beam, orientation, self._last_gains, sweep.noise_floor)
        self._map.aim(self._steering)
        if self._sweeps % 2:
            self._steering.beams(orientation)
            self.listen_beam = self._map.most_due(self._steering.ue_gains)
        else:
            self.listen_beam = self._round[self._sweeps // 2 % len(self._round)]
