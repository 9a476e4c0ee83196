"""What playing a motion or a traffic recording has in common."""

from pathlib import PurePath
from typing import Protocol

from common.errors import InputError
from common.randomness import uniforms
from common.recordings.options import PlayedFile, RecordingFile
from common.recordings.record import FileRecord

MAX_RECORDED_FRAMES = 5_000_000


class Read(Protocol):
    @property
    def sha256(self) -> str: ...
    @property
    def skipped_rows(self) -> int: ...
    @property
    def notes(self) -> tuple[str, ...]: ...


def file_record(ue: str, kind: str, spec: RecordingFile, read: Read) -> FileRecord:
    return FileRecord(
        ue=ue,
        kind=kind,
        file=PurePath(spec.file).name,
        sha256=read.sha256,
        skipped_rows=read.skipped_rows,
        notes=list(read.notes),
    )


def own_start_s(spec: PlayedFile, key: str, ue: str) -> float:
    """Where a UE starts. A file is read once for all seeds, so this follows from the UE's name."""
    return spec.start_s + spec.start_spread_s * uniforms(0, key, ue, 0, 1).item()


def playable_frames(key: str, spec: PlayedFile, duration_s: float, frame_s: float) -> float:
    """How many frames of the recording lie after `start_s`. `key` names it in an error."""
    frames = (duration_s - spec.start_s) / frame_s
    if frames < 1 - 1e-9:
        raise InputError(
            f"{key}: {spec.file} lasts {duration_s:.4g} s, so it has no whole frame after"
            f" start_s = {spec.start_s:g}."
        )
    if frames > MAX_RECORDED_FRAMES:
        raise InputError(
            f"{key}: {spec.file} spans {frames:,.0f} frames, past the limit of"
            f" {MAX_RECORDED_FRAMES:,}. Check the unit of its times, or shorten it."
        )
    return frames


def check_length(key: str, spec: PlayedFile, has: int, needs: int, frame_s: float) -> None:
    """Refuse a recording of `has` frames for a run of `needs`, where 0 is a run with no end."""
    if not spec.loop and not 0 < needs <= has:
        run = f"takes {needs * frame_s:g} s" if needs else "has no end"
        raise InputError(
            f"{key}: {PurePath(spec.file).name} has {has * frame_s:g} s after start_s, and the run"
            f" {run}. Run fewer periods, or set {key}.loop = true."
        )
