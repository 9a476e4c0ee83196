"""Reading a motion file as the pose of a head over time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from common.arrays import FloatArray
from common.recordings import physics
from common.recordings.options import MotionFile, MotionKind
from common.recordings.poses.euler import axis_angles_head, named_angles_head
from common.recordings.poses.gyroscope import gyroscope_head
from common.recordings.poses.orientation import Head, euler_angles_rad, upright
from common.recordings.poses.position import read_position_m
from common.recordings.poses.rotations import rotation_head
from common.recordings.poses.samples import Samples, interpolated, read_samples
from common.recordings.source import Reading, open_source
from common.recordings.tables.opening import open_table

_READERS: dict[MotionKind, Callable[[Samples], Head]] = {
    "quaternion": rotation_head,
    "matrix": rotation_head,
    "euler": axis_angles_head,
    "yaw": named_angles_head,
    "gyroscope": gyroscope_head,
}


class Poses(NamedTuple):
    """The orientation is Rz(yaw)·Ry(pitch)·Rx(roll). A positive pitch tilts the head down."""

    yaw_rad: FloatArray  # unwrapped
    pitch_rad: FloatArray  # past ±π/2 when the head goes over the vertical
    roll_rad: FloatArray
    position_m: FloatArray  # [time, 3], all zeros if the file has no position


@dataclass(frozen=True)
class Motion(Reading):
    """The world's axes are right-handed with z up, and x is where the head faces at first."""

    time_s: FloatArray  # strictly increasing, from 0
    yaw_rad: FloatArray  # unwrapped, from 0, counter-clockwise, and steady near the vertical
    orientation: FloatArray  # [sample, 4] quaternions x, y, z, w, from forward, left and up
    position_m: FloatArray | None  # [sample, 3], from the origin

    def poses_at(self, time_s: FloatArray) -> Poses:
        """Interpolated between samples, and held before the first and after the last."""
        index = np.interp(time_s, self.time_s, np.arange(len(self.time_s)))
        before = np.minimum(index.astype(np.int64), len(self.time_s) - 2)
        start, end = (Rotation.from_quat(self.orientation[i]) for i in (before, before + 1))
        part = (start.inv() * end).as_rotvec() * (index - before)[:, None]
        head = start * Rotation.from_rotvec(part)
        yaw, pitch, roll = euler_angles_rad(head, np.interp(time_s, self.time_s, self.yaw_rad))
        track = np.zeros((len(self.time_s), 3)) if self.position_m is None else self.position_m
        return Poses(yaw, pitch, roll, interpolated(time_s, self.time_s, track))


def read_motion(spec: MotionFile) -> Motion:
    """The whole recording: `start_s` and `loop` are for whoever plays it."""
    samples = read_samples(open_table(open_source(spec.file), spec), spec)
    source, kind = samples.table.source, samples.pose.kind
    idle = ["level"] if kind == "gyroscope" else ["remove_bias"]
    idle += [] if kind == "euler" else ["euler_order"]
    source.refuse_options(spec, idle, f"the {samples.pose}")
    head = _READERS[kind](samples)
    head = upright(head) if spec.level else head
    _note_handedness(samples, head)
    _note_gaps(samples)
    # A gyroscope has no world axes to relate a position to.
    position_m = read_position_m(samples, None if kind == "gyroscope" else head.world)
    physics.check_motion(samples, head, position_m)
    record = source.sha256, tuple(source.notes), samples.rows.skipped
    return Motion(*record, samples.time_s, head.yaw_rad, head.orientation, position_m)


def _note_handedness(samples: Samples, head: Head) -> None:
    known = samples.table.format
    if samples.spec.handedness:
        reason = "as set"
    elif known.name:
        reason = known.reason
    elif head.is_left_handed:
        reason = "as angles from 0 to 360° with y up are Unity's"
    else:
        reason = "by default; Unity and Unreal are left-handed"
    way = "clockwise" if head.is_left_handed else "counter-clockwise"
    samples.table.source.note(f"A positive turn is {way} seen from above, {reason} (`handedness`).")


def _note_gaps(samples: Samples) -> None:
    steps_s = np.diff(samples.time_s)
    if count := np.count_nonzero(steps_s > samples.gap_s):
        is_rate = samples.pose.kind == "gyroscope"
        samples.table.source.note(
            f"The head {'holds still' if is_rate else 'turns steadily, the short way,'} through"
            f" {count:,} gap(s); the longest is {steps_s.max():.3g} s, from"
            f" {samples.time_s[steps_s.argmax()]:.1f} s."
        )
