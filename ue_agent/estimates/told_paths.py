"""`planned` and `tracked` beams in a room: the UE is told its true paths."""

from itertools import chain

import numpy as np

from common.arrays import FloatArray
from common.pose import Orientation
from common.protocol.codec import PeerError
from common.protocol.messages import Measurement
from common.protocol.room import ChannelUpdate, Equipment, ToldPaths
from common.radio.panels import Panels
from ue_agent.estimates.estimate import Facing
from ue_agent.estimates.room import RicianForecast, RoomEstimate
from ue_agent.estimates.steering import Steering


class ToldPathsEstimate(RoomEstimate):
    """Steers by the paths that it was last told, and expects them to stay as they are.

    It works with new paths only once it is asked for something, so `planned` beams do so once for
    each plan.
    """

    def __init__(self, equipment: Equipment, paths: ChannelUpdate | None) -> None:
        self._at_bs = Panels([equipment.bs_panel])
        self._bs_beams = list(range(self._at_bs.beams))
        panels = Panels(equipment.panels)
        self.beam_counts = panels.beams, self._at_bs.beams
        self._steering = Steering(panels, self._at_bs.beams, equipment.rician_k_db)
        self._news = None if paths is None else _checked(paths)

    def last_gain(self) -> float | None:
        return self._steering.mean_gain

    def observe(self, measured: Measurement, facing: Facing) -> None:
        if measured.update is not None:
            self._news = _checked(measured.update)

    def beams(self, orientation: Orientation) -> tuple[int, int]:
        if self._news:
            self._take(self._news)
        return self._steering.beams(orientation)

    def expected_gain(self, orientation: Orientation) -> float:
        self.beams(orientation)
        return self._steering.mean_gain

    def forecast(self, angles_rad: FloatArray) -> RicianForecast:
        if self._news:
            self._take(self._news)
        return self._steering.forecast(angles_rad)

    def _take(self, paths: ToldPaths) -> None:
        self._news = None
        if not paths.gains:
            self._steering.aim(np.eye(3, 1), np.zeros((1, 1)), [0])
            return
        numbers = chain.from_iterable(paths.arrivals + paths.departures)
        directions = np.fromiter(numbers, float).reshape(-1, 3)
        # A peer may have rounded them.
        directions /= np.sqrt((directions * directions).sum(axis=1, keepdims=True) + 1e-300)
        arrivals, departures = directions.reshape(2, -1, 3)
        power = self._at_bs.gains(departures).T * paths.gains
        self._steering.aim(arrivals.T.copy(), np.ascontiguousarray(power), self._bs_beams)


def _checked(paths: ChannelUpdate) -> ToldPaths:
    if not isinstance(paths, ToldPaths):
        raise PeerError("illegal")
    if not len(paths.gains) == len(paths.arrivals) == len(paths.departures):
        raise PeerError("illegal")
    return paths
