"""Yaw from quaternions: the heading of the forward axis about the up axis."""

import numpy as np

from common.arrays import FloatArray
from common.recordings.options import Axis, MotionFile
from common.recordings.poses import Pose, find_position
from common.recordings.tables.table import Table

_FORWARD: dict[Axis, Axis] = {"x": "y", "y": "z", "z": "x"}
_EVIDENCE_SAMPLES = 20_000
# A head turns far more than it nods or tilts. These say how much more settles the up axis,
# alone and with a position that agrees.
_CLEAR_SWING_DEG = 15.0
_CLEAR_RATIO = 2.0
_LIKELY_RATIO = 1.5
_LEVEL_RATIO = 5.0


def quaternion_yaw_rad(table: Table, spec: MotionFile, pose: Pose, wxyz: FloatArray) -> FloatArray:
    """Unwrapped and right-handed, from [sample, 4] rotations of the device into the world."""
    from scipy.spatial.transform import Rotation

    xyzw = np.roll(wxyz, -1, axis=1)
    if spec.up_axis:
        up, reason = spec.up_axis, "as set"
    else:
        spaced = xyzw[:: 1 + len(xyzw) // _EVIDENCE_SAMPLES]
        up, reason = _find_up_axis(table, pose, Rotation.from_quat(spaced).as_matrix())
    forward = spec.forward_axis or _FORWARD[up]
    table.source.note(f"The up axis is {up}, {reason} (`up_axis`).")
    pointing = Rotation.from_quat(xyzw).apply(np.eye(3)["xyz".index(forward)])
    first, second = (pointing[:, ("xyz".index(up) + turn) % 3] for turn in (1, 2))
    if np.median(np.hypot(first, second)) < 0.3:
        raise table.source.error(
            f"with {up} up, the device's {forward} axis is mostly vertical and has no heading."
            " Check `up_axis`, or set `forward_axis` to an axis that stays level."
        )
    return np.unwrap(np.arctan2(second, first))


def _find_up_axis(table: Table, pose: Pose, matrices: FloatArray) -> tuple[Axis, str]:
    """The world's axis that the device turns about. It is never x, which a nod would suggest."""
    # Row k is world axis k as the device sees it, which turning about that axis leaves alone.
    steadiness = np.linalg.norm(matrices.mean(axis=0), axis=1)
    swing_deg = dict(zip("xyz", np.degrees(np.arccos(steadiness.clip(max=1))), strict=True))
    up: Axis = "y" if swing_deg["y"] < swing_deg["z"] else "z"
    other = "z" if up == "y" else "y"
    swings = f"{up} swings by {swing_deg[up]:.1f}° and {other} by {swing_deg[other]:.1f}°"
    level_deg = min(swing_deg[other], swing_deg["x"])
    if level_deg > max(_CLEAR_SWING_DEG, _CLEAR_RATIO * swing_deg[up]):
        return up, f"which the device turns about: {swings}"
    position = find_position(table, pose)
    if position and level_deg > max(1.0, _LIKELY_RATIO * swing_deg[up]):
        travel = dict(zip("xyz", np.ptp(table.peek(position), axis=0), strict=True))
        if min(travel[other], travel["x"]) > _LEVEL_RATIO * travel[up]:
            return up, (
                f"which the device turns about ({swings}) and hardly moves along"
                f" ({travel[up]:.3g} against {travel[other]:.3g})"
            )
    raise table.source.error(
        f"the motion does not settle which axis is up: {swings}. Set `up_axis` to y (OpenXR,"
        " Unity, most headsets), z (phones, robots, Unreal) or x."
    )
