"""The head from a device's orientation: quaternions, matrices, or angles about x, y and z."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from common.arrays import FloatArray
from common.recordings.options import Axis
from common.recordings.poses.columns import find_position
from common.recordings.poses.orientation import Head, axes, change_axes, head_from, unit_vector
from common.recordings.poses.samples import Samples

_EVIDENCE_SAMPLES = 20_000
# A head turns far more than it nods or tilts. These say how much more settles the up axis,
# alone and with a position that agrees.
_CLEAR_SWING_DEG = 15.0
_CLEAR_RATIO = 2.0
_LIKELY_RATIO = 1.5
_LEVEL_RATIO = 5.0
_MOSTLY_VERTICAL = math.sin(math.radians(72.5))
_MOST_NOD_DEG = 45.0
_UPRIGHT = math.cos(math.radians(30))
# By the up axis: the one whose heading is the yaw, unless the user names another.
_LEVEL_AXES = {"x": "y", "y": "z", "z": "x"}
UP_ADVICE = "Set `up_axis` to y (OpenXR, Unity, most headsets), z (phones, robots, Unreal) or x."


def rotation_head(samples: Samples) -> Head:
    if samples.pose.kind == "matrix":
        device = Rotation.from_matrix(samples.values.reshape(-1, 3, 3))
    else:
        device = Rotation.from_quat(np.roll(samples.values, -1, axis=1))
    up = given_up_axis(samples) or _find_up_axis(samples, device)
    return device_head(samples, device, up, samples.is_left_handed)


def given_up_axis(samples: Samples) -> Axis | None:
    """The one that the user sets or the format declares."""
    known = samples.table.format
    up = samples.spec.up_axis or (None if known.is_loose else known.up_axis)
    if up:
        reason = "as set" if samples.spec.up_axis else known.reason
        samples.table.source.note(f"The up axis is {up}, {reason} (`up_axis`).")
    return up


def device_head(
    samples: Samples, device: Rotation, up: Axis, is_left_handed: bool, is_free: bool = False
) -> Head:
    """`device` turns the device's axes into the file's world axes, of which `up` is vertical.

    The device may be worn in any position if `is_free`, or if its format settles the vertical.
    """
    spec, known = samples.spec, samples.table.format
    spaced = device[:: 1 + len(device) // _EVIDENCE_SAMPLES]
    plumb = unit_vector(up)
    if spec.level:
        # A leaning world's vertical is near the direction that the device turns about.
        axis = np.linalg.svd(spaced.as_matrix().mean(axis=0))[0][:, 0]
        plumb = axis * math.copysign(1, (spaced.apply(axis, inverse=True) @ plumb).mean())
    vertical = spaced.apply(plumb, inverse=True)
    steepness = np.median(np.abs(vertical), axis=0)
    heading = spec.forward_axis or _LEVEL_AXES[up[-1]]
    may_lie_any_way = (is_free or known.up_axis) and not spec.forward_axis
    if may_lie_any_way and steepness["xyz".index(heading)] > 0.9:
        heading = "x" if heading == "z" else "z"
    if steepness["xyz".index(heading[-1])] > _MOSTLY_VERTICAL:
        raise samples.table.source.error(
            f"with {up} up, the device's {heading} axis is mostly vertical and has no heading."
            " Check `up_axis`, or set `forward_axis` to an axis that stays level."
        )
    crown = _crown_axis(vertical, heading, up)
    forward = spec.forward_axis or _forward_axis(crown, is_left_handed, known.is_phone)
    samples.table.source.note(
        f"The head faces along the device's {forward} axis, with {crown} on top (`forward_axis`)."
    )
    world = axes(unit_vector(_LEVEL_AXES[up[-1]]), unit_vector(up), is_left_handed)
    worn = axes(unit_vector(forward), unit_vector(crown), is_left_handed)
    x, y, _ = worn @ unit_vector(heading)
    return head_from(change_axes(device, world, worn), world, math.atan2(y, x), is_left_handed)


def _crown_axis(vertical: FloatArray, heading: str, up: str) -> str:
    """The device's axis through the top of the head, from [sample, 3] verticals in its axes."""
    # A head may look far up or down for long, but is upright for some of the time.
    if np.mean(vertical @ unit_vector(up) > _UPRIGHT) > 0.1 and heading[-1] != up[-1]:
        return up
    mean = vertical.mean(axis=0)
    index = int(np.where(unit_vector(heading) == 0, np.abs(mean), -1).argmax())
    return ("-" if mean[index] < 0 else "") + "xyz"[index]


def _forward_axis(crown: str, is_left_handed: bool, is_phone: bool) -> str:
    if crown[-1] == "z":
        return "y" if is_phone else "x"
    # OpenXR and an upright phone look along −z; Unity, and a camera with y down, along z.
    return "-z" if crown == "y" and not is_left_handed else "z"


def _find_up_axis(samples: Samples, device: Rotation) -> Axis:
    """The world's axis that the device turns about. It is never x, which a nod would suggest."""
    table, known = samples.table, samples.table.format
    matrices = device[:: 1 + len(device) // _EVIDENCE_SAMPLES].as_matrix()
    # Row k is world axis k as the device sees it, which turning about that axis leaves alone.
    steadiness = np.linalg.norm(matrices.mean(axis=0), axis=1)
    swing_deg = dict(zip("xyz", np.degrees(np.arccos(steadiness.clip(max=1))), strict=True))
    up: Axis = "y" if swing_deg["y"] < swing_deg["z"] else "z"
    other = "z" if up == "y" else "y"
    swings = f"{up} swings by {swing_deg[up]:.1f}° and {other} by {swing_deg[other]:.1f}°"
    level_deg = min(swing_deg[other], swing_deg["x"])
    reason = ""
    if level_deg > max(_CLEAR_SWING_DEG, _CLEAR_RATIO * swing_deg[up]):
        reason = f"which the device turns about: {swings}"
    elif level_deg > max(1.0, _LIKELY_RATIO * swing_deg[up]):
        position = find_position(table, samples.spec, samples.pose)
        if position and (track := samples.beside(position)) is not None:
            travel = dict(zip("xyz", np.ptp(track, axis=0), strict=True))
            if min(travel[other], travel["x"]) > _LEVEL_RATIO * travel[up]:
                reason = f"which the device turns about ({swings}) and hardly moves along"
    if not known.up_axis and not reason:
        raise table.source.error(
            f"the motion does not settle which axis is up: {swings}. {UP_ADVICE}"
        )
    if known.up_axis:
        is_contrary = bool(reason) and up != known.up_axis
        is_doubted = is_contrary or (not reason and known.is_up_in_doubt)
        # A nod turns about y too, but not this far.
        if not reason or (is_contrary and level_deg < _MOST_NOD_DEG and not known.is_up_in_doubt):
            up, reason = known.up_axis, known.reason
        if is_doubted:
            table.source.doubt(
                f"The up axis is taken to be {up}, but tools write {known.name} in various axes."
                " Set `up_axis`: z for a robot, y for a headset, -y for a camera's own estimate."
            )
    table.source.note(f"The up axis is {up}, {reason} (`up_axis`).")
    return up
