"""What the plane's files hold: recorded yaws, and clusters."""

from functools import partial
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from channel_emulator.motion import Yaw, constant_yaw, head_yaw, level, recorded_yaw, with_past
from channel_emulator.plane.world import PlaneUe, PlaneWorld
from channel_emulator.sensor import RATE_WINDOW_S
from common.cluster import Cluster
from common.errors import InputError
from common.protocol.messages import FileRecord
from common.recordings.channel import read_channel
from common.recordings.motion import read_motion
from common.scenario.playback import check_length, file_record, playable_frames
from common.scenario.scenario import MAX_CELL_RAYS, Scenario
from common.scenario.ue import UeTable
from common.strict import StrictModel


class PlaneFiles(StrictModel):
    """All are by UE."""

    KERNELS: ClassVar[tuple[str, ...]] = ()
    yaw_rad: dict[str, bytes]  # a little-endian float64 for each frame
    past_yaw_rad: dict[str, bytes] = Field(default_factory=dict)  # and for a few before frame 0
    clusters: dict[str, list[Cluster]]

    def check_length(self, ue: UeTable, frames: int, frame_s: float) -> None:
        if ue.motion:
            has = len(self.yaw_rad[ue.name]) // 8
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
            samples = self.yaw_rad[ue.name], self.past_yaw_rad.get(ue.name, b"")
            return recorded_yaw(*(np.frombuffer(part, dtype="<f8") for part in samples))
        if ue.head:
            return head_yaw(ue.head, frame_s, seed, ue.name)
        return constant_yaw((ue.angular_velocity_rad_s or [0.0])[0], frame_s)


def read_plane_files(scenario: Scenario) -> tuple[PlaneFiles, list[FileRecord]]:
    yaws, pasts, clusters, files = {}, {}, {}, []
    frame_s = scenario.timing.frame_s
    read = {}  # UEs often play different parts of one long recording.
    for ue in scenario.tables():
        if motion := ue.motion:
            how = motion.model_dump_json(exclude={"start_s", "loop"})
            if how not in read:
                read[how] = read_motion(motion)
            recording = read[how]
            key = f"ue.{ue.name}.motion"
            frames = playable_frames(key, motion, float(recording.time_s[-1]), frame_s)
            past = max(1, round(RATE_WINDOW_S / frame_s))
            times_s = motion.start_s + np.arange(-past, int(frames + 1e-9) + 1) * frame_s
            at: Any = partial(np.interp, xp=recording.time_s, fp=recording.yaw_rad)
            yaw_rad = with_past(at, times_s, float(recording.time_s[-1]))
            yaw_rad = (yaw_rad - yaw_rad[past]).astype("<f8")
            pasts[ue.name], yaws[ue.name] = yaw_rad[:past].tobytes(), yaw_rad[past:].tobytes()
            files.append(file_record(ue.name, "motion", motion, recording))
        if ue.channel:
            channel = read_channel(ue.channel)
            clusters[ue.name] = channel.clusters
            files.append(file_record(ue.name, "channel", ue.channel, channel))
    rays = sum(cluster.rays for owned in clusters.values() for cluster in owned)
    if rays > MAX_CELL_RAYS:
        raise InputError(f"The channel files give {rays:,} rays; the limit is {MAX_CELL_RAYS:,}.")
    return PlaneFiles(yaw_rad=yaws, past_yaw_rad=pasts, clusters=clusters), files
