"""The power that reaches a UE from each direction of the room. `fitting` has the maths."""

import math
from functools import lru_cache

import numpy as np

from common.arrays import FloatArray, aligned_zeros
from common.compiled import prepare
from common.pose import Orientation
from common.radio.panels import Panels
from common.randomness import normals, uniforms
from ue_agent.estimates import fitting
from ue_agent.estimates.fitting import BS_BEAMS, FREE, MOVED, SWEEPS
from ue_agent.estimates.room import LEAST_GAIN, first_best
from ue_agent.estimates.steering import Steering, beam_spacing_rad

# Beams are chosen from this many of the strongest directions.
_STEERED = 80
_MOVE_EVERY = 3  # sweeps
_FIXED_PER_BEAM = 10  # of the largest panel
_STEP_SPACINGS = 0.04, 0.2  # the least and the greatest scale of a step from the host
_STEP_TABLES = 101
_GOLDEN = (math.sqrt(5) - 1) / 2


class PowerMap:
    """Holds P, and the last sweeps. Directions are [3, n] unit vectors in the sensor's axes.

    Most directions are fixed: they cover the sphere, and find new paths. They are too far apart to
    place one well, so the rest are free: the weakest of those keep moving next to strong
    directions, and the fit then gives the power to whichever lies best.
    """

    def __init__(self, panels: Panels, bs_beams: int) -> None:
        prepare(fitting.__name__)
        self._panels, self._spacing_rad = panels, beam_spacing_rad(panels)
        fixed = _FIXED_PER_BEAM * max(16, *(panel.beams for panel in panels.panels))
        self.directions = np.hstack((_lattice(fixed), _lattice(FREE)))
        self._power = aligned_zeros((bs_beams, fixed + FREE))  # P
        self._fitted = np.arange(min(BS_BEAMS, bs_beams))  # the BS beams whose P is up to date
        self._loudest = np.zeros(bs_beams)
        self._strength = np.zeros(fixed + FREE)
        self._strongest = np.arange(_STEERED)
        self._noise_floor = LEAST_GAIN
        self._count = 0
        # The last sweeps, in a ring. A sweep's look is its panel's axes, then its `beam_shapes`.
        self._looks = np.ones((9 + 4, SWEEPS))
        self.ue_gains = aligned_zeros((SWEEPS, fixed + FREE))  # A
        self._heard = np.zeros((bs_beams, SWEEPS))
        self._weights = np.zeros(SWEEPS)

    def add(self, beam: int, facing: Orientation, gains: FloatArray, noise_floor: float) -> None:
        """Fit to one more sweep, heard on `beam` while the UE had that orientation."""
        if self._count > 3 and self._count % _MOVE_EVERY == 0:
            steps = _steps(self._spacing_rad)[self._count % _STEP_TABLES]
            fitting.move_free_directions(
                self.directions, self._power, self._fitted, self._loudest, self._looks,
                self.ue_gains, steps, self._count * _GOLDEN % 1,
            )  # fmt: skip
        slot, self._noise_floor = self._count % SWEEPS, noise_floor + LEAST_GAIN
        self._look(beam, facing, self._looks, self.ue_gains, slot)
        if not self._count:
            self._power[:] = gains[:, None] / self.ue_gains[slot].sum()
        self._count += 1
        fitting.fit(
            self._power, self._fitted, self._loudest, self.ue_gains, self._heard, self._weights,
            slot, gains, self._noise_floor,
        )  # fmt: skip

    def rescale(self, beam: int, facing: Orientation, bs_beam: int, factor: float) -> None:
        """The path that this pair mostly uses has changed its power, as when a body cuts it.

        Past sweeps are changed to match. They still tell where it is, and cannot undo the change.
        """
        gains = np.empty((1, len(self._strength)))
        self._look(beam, facing, np.empty((9 + 4, 1)), gains, 0)
        centre = first_best(gains[0] * self._power[bs_beam])
        fitting.rescale(
            self.directions, self._power, self._fitted, self.ue_gains, self._heard,
            self._noise_floor, centre, self._spacing_rad, factor,
        )  # fmt: skip

    def aim(self, steering: Steering) -> None:
        """Give `steering` the strongest directions, with their power by each fitted BS beam."""
        directions, power = np.empty((3, _STEERED)), np.empty((len(self._fitted), _STEERED))
        fitting.find_strongest(
            self.directions, self._power, self._fitted,
            self._strongest, self._strength, directions, power,
        )  # fmt: skip
        steering.aim(directions, power, self._fitted.tolist())

    def most_due(self, beam_gains: FloatArray) -> int:
        """Return the beam that best sees the strong directions which sweeps have seen least of
        late. `beam_gains` is every beam's gain in the directions of the last `aim`."""
        sweeps = self._weights, self.ue_gains
        return fitting.most_due(*sweeps, self._strongest, self._strength, beam_gains)

    def _look(
        self, beam: int, facing: Orientation, looks: FloatArray, gains: FloatArray, slot: int
    ) -> None:
        axes = self._panels.axes[self._panels.panel_of_beam.item(beam)]
        shape = self._panels.beam_shapes[beam]
        fitting.look(axes, shape, facing, self.directions, looks, gains, slot)


def _lattice(count: int) -> FloatArray:
    """Directions that cover the sphere evenly, on a Fibonacci spiral."""
    z = (2 * np.arange(count) + 1) / count - 1
    azimuth_rad, radius = np.arange(count) * (math.tau * _GOLDEN), np.sqrt(1 - z**2)
    return np.array((radius * np.cos(azimuth_rad), radius * np.sin(azimuth_rad), z))


@lru_cache(maxsize=8)
def _steps(spacing_rad: float) -> FloatArray:
    """Steps of mixed sizes, [tables, 3, moved]. They are the same for every UE and seed."""
    least, most = _STEP_SPACINGS
    sizes = least * (most / least) ** uniforms(0, "step size", "", 0, (_STEP_TABLES, 1, MOVED))
    steps: FloatArray = sizes * normals(0, "step", "", 0, (_STEP_TABLES, 3, MOVED))
    return steps * spacing_rad
