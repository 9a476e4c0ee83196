"""Reading a scenario's traffic files, each once."""

from pydantic import Field

from bs_service.traffic.kind import Recording
from bs_service.traffic.recorded import RecordedBytes, RecordedVideo, whole_frames
from common.recordings.options import TrafficFile
from common.recordings.record import FileRecord
from common.recordings.traffic import read_traffic
from common.scenario.playback import (
    check_length,
    file_record,
    own_start_s,
    playable_frames,
    read_each_once,
)
from common.scenario.scenario import Scenario
from common.strict import StrictModel


class Recordings(StrictModel):
    """What the files hold, and how each UE plays its file."""

    recordings: list[Recording] = Field(default_factory=list)
    played: dict[str, RecordedBytes | RecordedVideo] = Field(default_factory=dict)  # by UE
    files: list[FileRecord] = Field(default_factory=list)


def load_traffic(scenario: Scenario) -> Recordings:
    """Read the scenario's traffic files. Raise InputError if one does not last for the run."""
    specs = {ue.name: ue.traffic for ue in scenario.tables() if ue.traffic}
    read, index_of = read_each_once(specs, _read)
    loaded = Recordings(recordings=[recording for recording, _ in read])
    frame_s = scenario.timing.frame_s
    for name, spec in specs.items():
        index = index_of[name]
        recording, record = read[index]
        loaded.files.append(record.model_copy(update={"ue": name}))
        key, start_s = f"ue.{name}.traffic", own_start_s(spec, "traffic", name)
        own = spec.model_copy(update={"start_s": start_s})
        frames = playable_frames(key, own, recording.duration_s, frame_s)
        check_length(key, own, whole_frames(frames), scenario.timing.frames, frame_s)
        kind = RecordedVideo if spec.deadline_ms else RecordedBytes
        loop_from_s = spec.start_s if spec.loop else None
        loaded.played[name] = kind(recording=index, start_s=start_s, loop_from_s=loop_from_s)
    return loaded


def _read(spec: TrafficFile) -> tuple[Recording, FileRecord]:
    read = read_traffic(spec)
    kept = read.size_bytes > 0
    recording = Recording(
        times_s=read.time_s[kept].astype("<f8").tobytes(),
        sizes=read.size_bytes[kept].astype("<i8").tobytes(),
        duration_s=float(read.duration_s),
    )
    return recording, file_record("", "traffic", spec, read)
