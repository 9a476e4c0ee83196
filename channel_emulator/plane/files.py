"""What the plane's files hold: recorded yaws, and clusters."""

from functools import partial
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from channel_emulator.motion import Yaw, constant_yaw, head_yaw, level, recorded_yaw, with_past
from channel_emulator.plane.world import PlaneUe, PlaneWorld
from channel_emulator.sensor import RATE_WINDOW_S
from common.arrays import FloatArray
from common.cluster import Cluster
from common.errors import InputError
from common.protocol.messages import FileRecord
from common.recordings.channel import read_channel
from common.recordings.options import MotionFile
from common.scenario.playback import check_length, file_record, playable_frames, read_each_once
from common.scenario.scenario import MAX_CELL_RAYS, Scenario
from common.scenario.ue import UeTable
from common.strict import StrictModel


class PlaneFiles(StrictModel):
    """All are by UE."""

    KERNELS: ClassVar[tuple[str, ...]] = ()
    yaw_rad: dict[str, bytes]  # a little-endian float64 for each frame
    past_yaw_rad: dict[str, bytes] = Field(default_factory=dict)  # and for a few before frame 0
    turns_like: dict[str, str] = Field(default_factory=dict)  # the UE that holds the same yaws
    clusters: dict[str, list[Cluster]]

    def check_length(self, ue: UeTable, frames: int, frame_s: float) -> None:
        if ue.motion:
            has = len(self.yaw_rad[self.turns_like.get(ue.name, ue.name)]) // 8
            check_length(f"ue.{ue.name}.motion", ue.motion, has, frames, frame_s)

    def world(self, resolved: Scenario, seed: int) -> PlaneWorld:
        ues = [
            PlaneUe(
                ue.name, self._clusters(ue), level(self._yaw(ue, resolved.timing.frame_s, seed))
            )
            for ue in resolved.ue
        ]
        return PlaneWorld(resolved.cell, ues, seed)

    def _clusters(self, ue: UeTable) -> list[Cluster]:
        if ue.clusters is None:
            return self.clusters[ue.name]
        return [Cluster(**table.model_dump()) for table in ue.clusters]

    def _yaw(self, ue: UeTable, frame_s: float, seed: int) -> Yaw:
        if ue.motion:
            holder = self.turns_like.get(ue.name, ue.name)
            samples = self.yaw_rad[holder], self.past_yaw_rad.get(holder, b"")
            return recorded_yaw(*(np.frombuffer(part, dtype="<f8") for part in samples))
        if ue.head:
            return head_yaw(ue.head, frame_s, seed, ue.name)
        return constant_yaw((ue.angular_velocity_rad_s or [0.0])[0], frame_s)


def read_plane_files(scenario: Scenario) -> tuple[PlaneFiles, list[FileRecord]]:
    tables, frame_s = scenario.tables(), scenario.timing.frame_s
    motions = {ue.name: ue.motion for ue in tables if ue.motion}
    channels = {ue.name: ue.channel for ue in tables if ue.channel}
    recordings, recording_of = read_each_once(motions, _read_yaw)
    links, link_of = read_each_once(channels, read_channel)
    yaws, pasts, turns_like, clusters, files = {}, {}, {}, {}, []
    holders: dict[tuple[int, float], str] = {}  # by recording and start
    for ue in tables:
        if motion := ue.motion:
            time_s, recorded_rad, record = recordings[recording_of[ue.name]]
            files.append(record.model_copy(update={"ue": ue.name}))
            holder = holders.setdefault((recording_of[ue.name], motion.start_s), ue.name)
            if holder == ue.name:
                pasts[holder], yaws[holder] = _by_frame(ue, time_s, recorded_rad, frame_s)
            else:
                turns_like[ue.name] = holder
        if ue.channel:
            channel = links[link_of[ue.name]]
            clusters[ue.name] = channel.clusters
            files.append(file_record(ue.name, "channel", ue.channel, channel))
    rays = sum(cluster.rays for owned in clusters.values() for cluster in owned)
    if rays > MAX_CELL_RAYS:
        raise InputError(f"The channel files give {rays:,} rays; the limit is {MAX_CELL_RAYS:,}.")
    held = PlaneFiles(yaw_rad=yaws, past_yaw_rad=pasts, turns_like=turns_like, clusters=clusters)
    return held, files


def _read_yaw(spec: MotionFile) -> tuple[FloatArray, FloatArray, FileRecord]:
    from common.recordings.motion import read_motion  # It loads SciPy's rotations.

    recorded = read_motion(spec)
    return recorded.time_s, recorded.yaw_rad, file_record("", "motion", spec, recorded)


def _by_frame(
    ue: UeTable, time_s: FloatArray, recorded_rad: FloatArray, frame_s: float
) -> tuple[bytes, bytes]:
    """Return the UE's yaws in a few frames before frame 0, and in those from there on."""
    assert ue.motion
    frames = playable_frames(f"ue.{ue.name}.motion", ue.motion, float(time_s[-1]), frame_s)
    past = max(1, round(RATE_WINDOW_S / frame_s))
    times_s = ue.motion.start_s + np.arange(-past, int(frames + 1e-9) + 1) * frame_s
    at: Any = partial(np.interp, xp=time_s, fp=recorded_rad)
    yaw_rad = with_past(at, times_s, float(time_s[-1]))
    yaw_rad = (yaw_rad - yaw_rad[past]).astype("<f8")
    return yaw_rad[:past].tobytes(), yaw_rad[past:].tobytes()
