"""What playing a motion or a traffic recording has in common."""

import hashlib
from collections.abc import Callable, Hashable, Mapping
from pathlib import Path, PurePath
from typing import Any, TypeVar

from common.errors import InputError
from common.files import open_bytes
from common.randomness import uniforms
from common.recordings.options import PlayedFile, RecordingFile
from common.recordings.record import FileRecord
from common.recordings.source import LIMIT_BYTES, Reading

MAX_RECORDED_FRAMES = 5_000_000
# These say how a UE plays a file, and change nothing that is read from it.
_PLAYING_KEYS = {"start_s", "start_spread_s", "loop", "deadline_ms"}
# A sweep or a search for capacity loads many cells, which mostly name the same few files.
_MOST_REMEMBERED = 8
_remembered: dict[Hashable, Any] = {}

Spec = TypeVar("Spec", bound=RecordingFile)
Contents = TypeVar("Contents")


def read_each_once(
    specs: Mapping[str, Spec], read: Callable[..., Contents], *arguments: Hashable
) -> tuple[list[Contents], dict[str, int]]:
    """Return `read(spec, *arguments)` of each different file, and each UE's index among those.

    `specs` is by UE. A file is read for the UE that starts earliest, so that the warnings cover
    all that is played. The results are shared with later calls, and must not be changed.
    """
    sharers: dict[str, list[str]] = {}
    for ue, spec in specs.items():
        sharers.setdefault(spec.model_dump_json(exclude=_PLAYING_KEYS), []).append(ue)
    contents = []
    for ues in sharers.values():
        spec = min((specs[ue] for ue in ues), key=lambda spec: getattr(spec, "start_s", 0))
        with open_bytes(Path(spec.file), LIMIT_BYTES) as stream:
            sha256 = hashlib.file_digest(stream, "sha256").digest()
        key = read, spec.model_dump_json(), arguments, sha256
        contents.append(_remembered.pop(key, None) or read(spec, *arguments))
        _remembered[key] = contents[-1]
        if len(_remembered) > _MOST_REMEMBERED:
            del _remembered[next(iter(_remembered))]
    return contents, {ue: index for index, ues in enumerate(sharers.values()) for ue in ues}


def file_record(ue: str, kind: str, spec: RecordingFile, read: Reading) -> FileRecord:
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
