"""Reading a scenario's traffic files, each once."""

from pydantic import Field

from bs_service.traffic.kind import Recording
from bs_service.traffic.recorded import RecordedBytes, RecordedVideo, whole_frames
from common.recordings.record import FileRecord
from common.recordings.traffic import read_traffic
from common.scenario.playback import check_length, file_record, own_start_s, playable_frames
from common.scenario.scenario import Scenario
from common.strict import StrictModel

_PLAYING_KEYS = {"start_s", "start_spread_s", "loop", "deadline_ms"}


class Recordings(StrictModel):
    """What the files hold, and how each UE plays its file."""

    recordings: list[Recording] = Field(default_factory=list)
    played: dict[str, RecordedBytes | RecordedVideo] = Field(default_factory=dict)  # by UE
    files: list[FileRecord] = Field(default_factory=list)


def load_traffic(scenario: Scenario) -> Recordings:
    """Read the scenario's traffic files. Raise InputError if one does not last for the run."""
    loaded, frame_s = Recordings(), scenario.timing.frame_s
    known: dict[str, tuple[int, FileRecord]] = {}
    for ue in scenario.tables():
        if not (spec := ue.traffic):
            continue
        how = spec.model_dump_json(exclude=_PLAYING_KEYS)
        if how not in known:
            read = read_traffic(spec)
            known[how] = len(loaded.recordings), file_record("", "traffic", spec, read)
            kept = read.size_bytes > 0
            recording = Recording(
                times_s=read.time_s[kept].astype("<f8").tobytes(),
                sizes=read.size_bytes[kept].astype("<i8").tobytes(),
                duration_s=float(read.duration_s),
            )
            loaded.recordings.append(recording)
        index, record = known[how]
        loaded.files.append(record.model_copy(update={"ue": ue.name}))
        key, start_s = f"ue.{ue.name}.traffic", own_start_s(spec, "traffic", ue.name)
        own = spec.model_copy(update={"start_s": start_s})
        frames = playable_frames(key, own, loaded.recordings[index].duration_s, frame_s)
        check_length(key, own, whole_frames(frames), scenario.timing.frames, frame_s)
        kind = RecordedVideo if spec.deadline_ms else RecordedBytes
        loop_from_s = spec.start_s if spec.loop else None
        loaded.played[ue.name] = kind(recording=index, start_s=start_s, loop_from_s=loop_from_s)
    return loaded
