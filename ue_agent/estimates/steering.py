"""The best beam pair at any orientation, given the power that comes from each direction."""

import math

import numpy as np

from common.arrays import FloatArray, IntArray
from common.compiled import compiled, prepare
from common.pose import Orientation, rotation
from common.radio.panels import Panels, all_gains
from common.radio.products import dots
from ue_agent.estimates.room import LEAST_GAIN, RicianForecast, first_best

# Turns, as shares of the spacing of the narrowest beams. Less than the first changes no choice
# that matters, and past the second the mean gain is out of date even if the choice is not.
_LEAST_TURN = 0.03
_MOST_TURN = 0.15
# Where two beams cross, their ratio changes by this many nepers for a turn of one spacing.
_CROSSING_SLOPE = 8.0


def beam_spacing_rad(panels: Panels) -> float:
    """Between the narrowest beams. Small panels count as 4 elements, as the element has a shape."""
    return 2 / max(4, int(panels.shapes.max()))


class Steering:
    """A pair's mean gain is Σ over directions of the UE beam's gain × the power by that BS beam.

    Its owner says what it knows with `aim`. `beams` keeps its last answer until then, or until the
    UE has turned far enough for the next best beam to have caught up.
    """

    def __init__(self, panels: Panels, bs_beams: int, rician_k_db: float) -> None:
        prepare(__name__)
        self._panels, self._bs_beam_count, self._rician_k_db = panels, bs_beams, rician_k_db
        self._spacing_rad = beam_spacing_rad(panels)
        # As last chosen: the pair, its mean gain, and every UE beam's gain in each direction.
        self.pair = (0, 0)
        self.mean_gain = 0.0
        self.ue_gains = np.zeros((panels.beams, 0))
        self._chosen_at = (0.0, 0.0, 0.0)
        self.aim(np.eye(3, 1), np.zeros((1, 1)), [0])

    def aim(self, directions: FloatArray, power: FloatArray, bs_beams: list[int]) -> None:
        """`directions` is [3, n], in the sensor's axes, and `power` is [bs_beams, n]."""
        self._directions, self._power, self._bs_beams = directions, power, bs_beams
        self._holds_for_rad = -1.0

    def beams(self, orientation: Orientation) -> tuple[int, int]:
        if math.dist(orientation, self._chosen_at) > self._holds_for_rad:
            ue_beam, row, self.mean_gain, turn, self.ue_gains = _choose(
                self._panels.axes, self._panels.shapes, self._directions, self._power, *orientation
            )
            self.pair = ue_beam, self._bs_beams[row]
            self._chosen_at, self._holds_for_rad = orientation, turn * self._spacing_rad
        return self.pair

    def mean_gain_of(self, ue_beam: int, bs_beam: int) -> float:
        """Return any pair's mean gain where `beams` last chose, or 0 if it is not known."""
        if bs_beam not in self._bs_beams:
            return 0.0
        return float(self.ue_gains[ue_beam] @ self._power[self._bs_beams.index(bs_beam)])

    def forecast(self, angles_rad: FloatArray) -> RicianForecast:
        """Frames between which the UE hardly turns share one answer."""
        known = self._panels.axes, self._panels.shapes, self._directions, self._power
        power, bs_beams = self._power, np.array(self._bs_beams)

        def tables(yaw_error_rad: FloatArray) -> tuple[FloatArray, IntArray]:
            orientations, of_frame = self._distinct(angles_rad + np.outer(yaw_error_rad, (1, 0, 0)))
            gains = np.zeros((len(orientations), self._panels.beams, self._bs_beam_count))
            for table, orientation in zip(gains, orientations, strict=True):
                table[:, bs_beams] = _choose(*known, *orientation)[-1] @ power.T
            return gains, of_frame

        orientations, of_frame = self._distinct(angles_rad)
        choices = zip(*[_choose(*known, *one)[:3] for one in orientations], strict=True)
        ue_beam, row, mean_gain = (np.array(column)[of_frame] for column in choices)
        return RicianForecast(ue_beam, bs_beams[row], mean_gain, self._rician_k_db, tables)

    def _distinct(self, angles_rad: FloatArray) -> tuple[list[list[float]], IntArray]:
        """Return the orientations that differ enough, and for every frame its index among those."""
        steps = np.rint((angles_rad - angles_rad[0]) / (_LEAST_TURN * self._spacing_rad))
        moved = np.concatenate(([True], (steps[1:] != steps[:-1]).any(axis=1)))
        return angles_rad[moved].tolist(), np.cumsum(moved) - 1


@compiled(
    "Tuple((i8, i8, f8, f8, f8[:, ::1]))"
    "(f8[:, :, ::1], i8[:, ::1], f8[:, ::1], f8[:, ::1], f8, f8, f8)"
)
def _choose(
    axes: FloatArray, shapes: IntArray, directions: FloatArray, power: FloatArray,
    yaw: float, pitch: float, roll: float,
) -> tuple[int, int, float, float, FloatArray]:  # fmt: skip
    """Return the best UE beam and row of `power`, their mean gain, the turn for which they
    will stay the best, and every UE beam's gain in each direction."""
    ue_gains = all_gains(axes, shapes, rotation((yaw, pitch, roll)).T @ directions)
    gains = dots(ue_gains, power)
    ue_beam, row = divmod(first_best(gains.ravel()), len(power))
    mean_gain = float(gains[ue_beam, row])
    gains[ue_beam] = 0
    lead = math.log((mean_gain + LEAST_GAIN) / (gains.max() + LEAST_GAIN))
    turn = min(max(lead / _CROSSING_SLOPE, _LEAST_TURN), _MOST_TURN)
    return ue_beam, row, mean_gain, turn, ue_gains
