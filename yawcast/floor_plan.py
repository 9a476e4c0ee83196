"""What the live page, the report and the Gymnasium picture need to draw a room from above."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from common.arrays import FloatArray
from common.pose import rotations
from common.protocol.room import UeView
from common.scenario.room import Room
from common.scenario.scenario import Scenario


@dataclass(frozen=True)
class FloorPlan:
    """The parts that do not move. A `Scene` has those that do."""

    room: Room
    names: list[str]
    boresights: list[FloatArray]  # by UE: each panel's unit vector in the UE's own axes

    @classmethod
    def of(cls, scenario: Scenario) -> Self | None:
        """None in the paper's plane."""
        if scenario.room is None:
            return None
        angles_deg = [
            [(panel.yaw_deg, panel.pitch_deg, panel.roll_deg) for panel in ue.worn_panels]
            for ue in scenario.tables()
        ]
        boresights = [rotations(np.radians(panels))[..., 0] for panels in angles_deg]
        return cls(scenario.room, scenario.names, boresights)

    def panels_deg(self, views: Sequence[UeView]) -> list[list[float]]:
        """Return by UE the azimuth in the room that each of its panels faces."""
        turns = rotations(np.radians([view.angles_deg for view in views]).reshape(-1, 3))
        return [
            [math.degrees(math.atan2(y, x)) for x, y, _ in (boresights @ turn.T).tolist()]
            for boresights, turn in zip(self.boresights, turns, strict=False)
        ]
