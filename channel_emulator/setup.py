"""All that the emulator knows: the scenario, and what its files hold."""

from functools import partial

import numpy as np
from pydantic import Field

from channel_emulator.motion import Yaw, constant_yaw, head_yaw, level, recorded_yaw, with_past
from channel_emulator.plane.world import PlaneUe, PlaneWorld
from channel_emulator.room.files import RoomFiles, read_room_files
from channel_emulator.room.players import players_of
from channel_emulator.room.world import RoomWorld
from channel_emulator.sensor import RATE_WINDOW_S
from channel_emulator.world import World
from common.arrays import FloatArray
from common.cluster import Cluster
from common.errors import InputError
from common.protocol.messages import FileRecord
from common.recordings.channel import read_channel
from common.recordings.motion import read_motion
from common.recordings.source import doubts
from common.scenario.playback import check_length, file_record, playable_frames
from common.scenario.scenario import MAX_CELL_RAYS, Scenario
from common.scenario.ue import UeTable
from common.strict import StrictModel

_NOTED_FILES = 100


class EmulatorSetup(StrictModel):
    """It opens the emulator's trace, so a replay needs none of the files.

    The plane fills `yaw_rad`, `past_yaw_rad` and `clusters`, and a room fills `room_files`.
    """

    scenario: Scenario
    yaw_rad: dict[str, bytes]  # by UE: a little-endian float64 for each frame
    past_yaw_rad: dict[str, bytes] = Field(default_factory=dict)  # and for a few before frame 0
    clusters: dict[str, list[Cluster]]
    files: list[FileRecord]
    room_files: RoomFiles = Field(default_factory=RoomFiles)

    def check_length(self, frames: int) -> None:
        for ue in self.scenario.tables():
            if self.scenario.room:
                self.room_files.check_length(ue, frames, self.scenario.timing.frame_s)
            elif ue.motion:
                has, frame_s = len(self.yaw_rad[ue.name]) // 8, self.scenario.timing.frame_s
                check_length(f"ue.{ue.name}.motion", ue.motion, has, frames, frame_s)

    def world(self, seed: int) -> World:
        if room := self.scenario.room:
            tables, frame_s = self.scenario.resolved(seed).ue, self.scenario.timing.frame_s
            players = players_of(tables, room, self.room_files, frame_s, seed)
            return RoomWorld(self.scenario.cell, room, players, seed)
        ues = [
            PlaneUe(ue.name, self._clusters(ue), level(self._yaw(ue, seed)))
            for ue in self.scenario.resolved(seed).ue
        ]
        return PlaneWorld(self.scenario.cell, ues, seed)

    def _clusters(self, ue: UeTable) -> list[Cluster]:
        if ue.clusters is None:
            return self.clusters[ue.name]
        return [Cluster(**table.model_dump()) for table in ue.clusters]

    def _yaw(self, ue: UeTable, seed: int) -> Yaw:
        frame_s = self.scenario.timing.frame_s
        if ue.motion:
            samples = self.yaw_rad[ue.name], self.past_yaw_rad.get(ue.name, b"")
            return recorded_yaw(*(np.frombuffer(part, dtype="<f8") for part in samples))
        if ue.head:
            return head_yaw(ue.head, frame_s, seed, ue.name)
        return constant_yaw((ue.angular_velocity_rad_s or [0.0])[0], frame_s)


def load_emulator_setup(scenario: Scenario) -> EmulatorSetup:
    """Read the scenario's motion and channel files."""
    if scenario.room:
        held, records = read_room_files(scenario)
        return EmulatorSetup(
            scenario=scenario, yaw_rad={}, clusters={}, files=_briefly(records), room_files=held
        )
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
            at = partial(_interpolated, recording.time_s, recording.yaw_rad)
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
    return EmulatorSetup(
        scenario=scenario,
        yaw_rad=yaws,
        past_yaw_rad=pasts,
        clusters=clusters,
        files=_briefly(files),
    )


def _interpolated(time_s: FloatArray, values: FloatArray, times_s: FloatArray) -> FloatArray:
    return np.asarray(np.interp(times_s, time_s, values))


def _briefly(files: list[FileRecord]) -> list[FileRecord]:
    """The records go to the BS in one message, so only a few keep their notes: doubts first."""
    by_need = sorted(range(len(files)), key=lambda index: not doubts(files[index].notes))
    noted = set(by_need[:_NOTED_FILES])
    return [f if at in noted else f.model_copy(update={"notes": []}) for at, f in enumerate(files)]
