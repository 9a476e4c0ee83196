"""Propagation paths as a file gives them, before they are turned to face the arrays."""

from dataclasses import dataclass, replace

import numpy as np

from common.arrays import BoolArray, FloatArray, IntArray
from common.recordings.source import Reading

LINK_OPTIONS = ("tx", "rx", "tx_array", "rx_array", "step")
CSV_OPTIONS = ("columns", "angles", "angle_unit", "power_unit", "where", "separator", "decimal")


@dataclass(frozen=True)
class Step:
    """A ray tracer's paths at one time. Each array has an entry a path, and may be empty.

    Azimuth is counter-clockwise from +x, and zenith is from +z. Both ends' angles point away
    from their own antenna, so an arrival is the direction that the wave comes from.
    """

    gain_db: FloatArray
    aod_azimuth_deg: FloatArray
    aod_zenith_deg: FloatArray
    aoa_azimuth_deg: FloatArray
    aoa_zenith_deg: FloatArray
    delay_s: FloatArray | None

    def select(self, which: BoolArray | IntArray) -> "Step":
        return replace(self, **{key: x[which] for key, x in vars(self).items() if x is not None})


@dataclass(frozen=True)
class TracedPaths(Reading):
    """One link of a ray tracer's file."""

    steps: list[Step]


@dataclass(frozen=True)
class Paths:
    """What the reader of each format gives. A path with a missing value has NaN there."""

    steps: list[Step]
    name: str  # of the link, for messages
    # Each of these three has an entry for each path of the only step, or is one number for all.
    rays: FloatArray | float = 1
    aoa_spread_deg: FloatArray | float = 0
    aod_spread_deg: FloatArray | float = 0
    are_azimuths: bool = True  # counter-clockwise in the room, or else clockwise from boresight
    skipped_rows: int = 0


def may_be_strongest(skipped_db: FloatArray, kept_db: FloatArray) -> bool:
    """Whether a skipped path's gain is missing too, or is above the others."""
    return not (skipped_db <= kept_db.max(initial=-np.inf)).all()
