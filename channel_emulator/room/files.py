"""What a room's files hold: recorded poses, and ray tracers' paths."""

from pathlib import PurePath
from typing import ClassVar

import numpy as np
from pydantic import Field

from channel_emulator.room.crowd import as_a_crowd
from channel_emulator.room.motion import RECORDING_ROWS, player_motion
from channel_emulator.room.players import Player
from channel_emulator.room.traced import TracedLink, traced_link
from channel_emulator.room.world import RoomWorld
from common.arrays import FloatArray
from common.errors import InputError
from common.protocol.messages import FileRecord
from common.recordings.channel import read_traced_paths
from common.recordings.options import MotionFile
from common.recordings.paths import TracedPaths
from common.scenario.playback import check_length, file_record, playable_frames, read_each_once
from common.scenario.scenario import Scenario
from common.scenario.ue import UeChannel, UeTable
from common.strict import StrictModel

_OWN_TILT = (
    "In doubt: a recording keeps its own pitch and roll, so the UE's pitch_deg and roll_deg have no"
    " effect. To tilt its antennas, tilt its panels."
)
_FIXED_MOUNTS = (
    "In doubt: the file's paths start where the ray tracer's nodes were. An access point's"
    " position_m does not move them; only its angles count."
)


class RoomFiles(StrictModel):
    """Each is kept once, at the file's own times, however many UEs play it."""

    KERNELS: ClassVar[tuple[str, ...]] = ("channel_emulator.room", "common.radio.panels")
    recordings: list[bytes] = Field(default_factory=list)  # float64 [RECORDING_ROWS, samples]
    recording_of: dict[str, int] = Field(default_factory=dict)  # by UE
    links: list[TracedLink] = Field(default_factory=list)
    # By UE: its link from the first access point. Those from the others follow it.
    link_of: dict[str, int] = Field(default_factory=dict)

    def recording(self, ue: str) -> FloatArray | None:
        if ue not in self.recording_of:
            return None
        packed = self.recordings[self.recording_of[ue]]
        return np.frombuffer(packed, "<f8").reshape(RECORDING_ROWS, -1)

    def links_to(self, ue: UeTable) -> list[TracedLink]:
        if not ue.channel:
            return []
        first = self.link_of[ue.name]
        return self.links[first : first + len(ue.channel.links)]

    def world(self, resolved: Scenario, seed: int) -> RoomWorld:
        room, ues, frame_s = resolved.room, resolved.ue, resolved.timing.frame_s
        assert room
        own = [player_motion(ue, room, frame_s, seed, self.recording(ue.name)) for ue in ues]
        players = [
            Player(ue.name, ue.worn_panels, motion, self.links_to(ue), bool(ue.position_m))
            for ue, motion in zip(ues, own, strict=True)
        ]
        crowd = as_a_crowd(players, ues, room, frame_s, seed)
        return RoomWorld(resolved.cell, room, crowd, seed, any(ue.live for ue in ues))

    def check_length(self, ue: UeTable, frames: int, frame_s: float) -> None:
        recording = self.recording(ue.name)
        if ue.motion and recording is not None:
            key = f"ue.{ue.name}.motion"
            has = playable_frames(key, ue.motion, recording[0, -1], frame_s)
            check_length(key, ue.motion, int(has + 1e-9) + 1, frames, frame_s)
        for link in self.links_to(ue):
            if not ue.channel or link.steps == 1 or ue.channel.loop:
                continue
            key, has_s = f"ue.{ue.name}.channel", link.steps * link.step_ms / 1000
            if not 0 < frames * frame_s <= has_s * (1 + 1e-9):
                run = f"takes {frames * frame_s:g} s" if frames else "has no end"
                raise InputError(
                    f"{key}: the {link.steps:,} steps of {PurePath(ue.channel.file).name} last"
                    f" {has_s:g} s, and the run {run}. Run fewer periods, raise {key}.step_ms, or"
                    f" set {key}.loop = true."
                )


def read_room_files(scenario: Scenario) -> tuple[RoomFiles, list[FileRecord]]:
    """Return what the UEs' files hold, and a record of how each UE's were read."""
    assert scenario.room
    tables = scenario.tables()
    motions = {ue.name: ue.motion for ue in tables if ue.motion}
    channels = {ue.name: ue.channel for ue in tables if ue.channel}
    poses, recording_of = read_each_once(motions, _read_poses)
    paths, file_of = read_each_once(channels, _read_links, scenario.room.carrier_ghz)
    files = RoomFiles(recordings=[packed for packed, _ in poses], recording_of=recording_of)
    records: list[FileRecord] = []
    link_records: list[FileRecord] = []  # one for each file
    for ue in tables:
        if ue.motion:
            _, record = poses[recording_of[ue.name]]
            is_tilted = any([*(ue.pitch_deg or ()), *(ue.roll_deg or ())])
            notes = [*record.notes, _OWN_TILT] if is_tilted else record.notes
            records.append(record.model_copy(update={"ue": ue.name, "notes": notes}))
            files.check_length(ue, 1, scenario.timing.frame_s)
        if ue.channel:
            index = file_of[ue.name]
            if index == len(link_records):  # This is the first UE to use it.
                links, record = _traced_links(f"ue.{ue.name}.channel", ue.channel, paths[index])
                files.links.extend(links)
                link_records.append(record)
            files.link_of[ue.name] = index * len(paths[index])
            records.append(link_records[index].model_copy(update={"ue": ue.name}))
    return files, records


def _traced_links(
    key: str, spec: UeChannel, by_access_point: list[TracedPaths]
) -> tuple[list[TracedLink], FileRecord]:
    """Return the link from each access point, and one record with the notes on them all."""
    links = []
    notes = [note for paths in by_access_point for note in paths.notes]
    for paths in by_access_point:
        link, more_notes = traced_link(key, spec, paths)
        links.append(link)
        notes += more_notes
    if len(links) > 1:
        notes.append(_FIXED_MOUNTS)
    record = file_record("", "channel", spec, by_access_point[0])
    return links, record.model_copy(update={"notes": list(dict.fromkeys(notes))})


def _read_links(spec: UeChannel, carrier_ghz: float) -> list[TracedPaths]:
    return [read_traced_paths(link, carrier_ghz) for link in spec.links]


def _read_poses(spec: MotionFile) -> tuple[bytes, FileRecord]:
    from common.recordings.motion import read_motion  # It loads SciPy's rotations.

    recorded = read_motion(spec)
    *angles, position_m = recorded.poses_at(recorded.time_s)
    rows = np.vstack((recorded.time_s, *angles, position_m.T))
    return rows.astype("<f8").tobytes(), file_record("", "motion", spec, recorded)
