"""All that the BS knows at its start: the cell, each UE's traffic and the run's options."""

import math
import tomllib
from collections.abc import Iterator
from functools import cache
from itertools import repeat

import numpy as np
from pydantic import Field

from bs_service import traffic
from common.errors import InputError
from common.protocol.messages import FileRecord
from common.randomness import MAX_SEED
from common.recordings.traffic import read_traffic
from common.scenario.cell import MAX_PACKETS, Cell
from common.scenario.loading import built_in_text
from common.scenario.playback import check_length, file_record, playable_frames
from common.scenario.scenario import Scenario
from common.scenario.ue import DEFAULT_ARRIVAL_RATE, UeTable, Video, Xr
from common.scenario.validation import validate
from common.strict import StrictModel

TIMEOUT_S = 3.0
JOIN_TIMEOUT_S = 30.0


class RunOptions(StrictModel):
    scheduler: str
    scheduler_sha256: str | None = None  # of a user's file
    seed: int = Field(ge=0, le=MAX_SEED)
    run: int = 0  # tells this run's messages from those of an earlier BS
    realtime: bool = False
    paced: bool = False
    timeout_s: float = TIMEOUT_S
    join_timeout_s: float | None = None


class Bursts(StrictModel):
    """A traffic file whose rows are video frames with a deadline."""

    times_s: bytes  # a little-endian float64 for each row, from `start_s`
    sizes: bytes  # a little-endian int64 for each row
    duration_s: float
    loop: bool


class Recordings(StrictModel):
    """The scenario's traffic files, by UE."""

    frame_bytes: dict[str, bytes]  # a little-endian int64 for each frame
    files: list[FileRecord]
    bursts: dict[str, Bursts] = Field(default_factory=dict)


class Source(StrictModel):
    """One UE's traffic. It is Poisson unless it has `video`, `frame_bytes`, `xr` or `bursts`."""

    name: str
    initial_queue: int
    arrival_rate: float  # mean packets a frame, which planners take for a Poisson rate
    video: Video | None
    frame_bytes: bytes | None
    deadline_ms: float | None = None  # with `xr` or `bursts`
    xr: Xr | None = None
    bursts: Bursts | None = None

    def arrivals(self, cell: Cell, seed: int) -> Iterator[int]:
        """The packets with no deadline that arrive in each frame."""
        if self.deadline_ms:
            return repeat(0)
        if self.video:
            sizes = traffic.video_bytes(self.video, cell.timing.frame_s, seed, self.name)
        elif self.frame_bytes:
            sizes = traffic.recorded_bytes(self.frame_bytes)
        else:
            return traffic.poisson_arrivals(self.arrival_rate, seed, self.name)
        return traffic.in_packets(sizes, cell.queue.packet_bytes)

    def video_frames(self, seed: int) -> traffic.TimedBytes:
        """The video frames with a deadline."""
        if bursts := self.bursts:
            loop_s = bursts.duration_s if bursts.loop else None
            return traffic.recorded_video_frames(bursts.times_s, bursts.sizes, loop_s)
        return traffic.xr_video_frames(self.xr, seed, self.name) if self.xr else iter(())

    @property
    def interval_ms(self) -> float:
        """From one video frame to the next."""
        if self.bursts:
            return 1000 * self.bursts.duration_s / max(len(self.bursts.sizes) // 8, 1)
        return 1000 / self.xr.fps if self.xr else 0.0

    @property
    def largest_video_frame_bytes(self) -> float:
        if self.xr:
            return traffic.XR_LARGEST_SHARE * self.xr.rate_mbps * 1e6 / 8 / self.xr.fps
        return float(np.frombuffer(self.bursts.sizes, "<i8").max(initial=0)) if self.bursts else 0


class BsSetup(StrictModel):
    """It opens the BS's trace, so a replay needs no file of the scenario."""

    cell: Cell
    options: RunOptions
    sources: list[Source]
    fingerprint: dict[str, str]
    files: list[FileRecord]
    in_room: bool = False
    # The size of each UE's codebook, and then of the BS's. Traces of format 1 lack it.
    codebook_sizes: list[int] | None = None
    overloaded_on_purpose: bool = False

    @property
    def names(self) -> list[str]:
        return [source.name for source in self.sources]

    @property
    def beam_counts(self) -> tuple[list[int], int]:
        if self.codebook_sizes:
            return self.codebook_sizes[:-1], self.codebook_sizes[-1]
        return [self.cell.radio.ue_antennas] * len(self.sources), self.cell.radio.bs_antennas


def load_traffic(scenario: Scenario) -> Recordings:
    """Read the scenario's traffic files, and check that they last for the run."""
    frame_bytes, bursts, files = {}, {}, []
    frame_s = scenario.timing.frame_s
    for ue in scenario.tables():
        if not (spec := ue.traffic):
            continue
        key, read = f"ue.{ue.name}.traffic", read_traffic(spec)
        frames = math.ceil(playable_frames(key, spec, read.duration_s, frame_s) - 1e-9)
        check_length(key, spec, frames, scenario.timing.frames, frame_s)
        files.append(file_record(ue.name, "traffic", spec, read))
        time_s = read.time_s - spec.start_s
        frame = np.floor(time_s / frame_s + 1e-9).astype(int)
        played = (frame >= 0) & (read.size_bytes > 0)
        if spec.deadline_ms:
            bursts[ue.name] = Bursts(
                times_s=np.maximum(time_s[played], 0).astype("<f8").tobytes(),
                sizes=read.size_bytes[played].astype("<i8").tobytes(),
                duration_s=read.duration_s - spec.start_s,
                loop=spec.loop,
            )
        else:
            sizes = np.zeros(frames, dtype="<i8")
            np.add.at(sizes, np.minimum(frame[played], frames - 1), read.size_bytes[played])
            frame_bytes[ue.name] = sizes.tobytes()
    return Recordings(frame_bytes=frame_bytes, bursts=bursts, files=files)


def _source(ue: UeTable, cell: Cell, recordings: Recordings) -> Source:
    frame_bytes, bursts = recordings.frame_bytes.get(ue.name), recordings.bursts.get(ue.name)
    frame_s, packet_bytes = cell.timing.frame_s, cell.queue.packet_bytes
    if ue.xr:  # A video frame's last packet is half empty, on average.
        packets = ue.xr.rate_mbps * 1e6 / 8 / ue.xr.fps / packet_bytes + 0.5
        rate = max(packets, 1) * ue.xr.fps * frame_s
    elif bursts:
        packets = float(np.ceil(np.frombuffer(bursts.sizes, dtype="<i8") / packet_bytes).sum())
        rate = packets / bursts.duration_s * frame_s
    elif ue.video:
        rate = ue.video.rate_mbps * 1e6 / 8 * frame_s / packet_bytes
    elif frame_bytes:
        rate = float(np.frombuffer(frame_bytes, dtype="<i8").mean()) / packet_bytes
    else:
        rate = ue.arrival_rate[0] if ue.arrival_rate else DEFAULT_ARRIVAL_RATE
    if rate > MAX_PACKETS:
        raise InputError(
            f"ue.{ue.name} gets {rate:,.0f} packets a frame, past the limit of"
            f" {MAX_PACKETS:,}. Raise queue.packet_bytes."
        )
    return Source(
        name=ue.name,
        initial_queue=ue.initial_queue[0],
        arrival_rate=rate,
        video=ue.video,
        frame_bytes=frame_bytes,
        deadline_ms=ue.deadline_ms,
        xr=ue.xr,
        bursts=bursts,
    )


@cache
def _published() -> Scenario:
    return validate(tomllib.loads(built_in_text("published")), "published")


def _is_published(scenario: Scenario) -> bool:
    """Whether it has the traffic and the channel of `published`, at whatever power."""

    def load(cell: Scenario) -> object:
        radio = cell.radio.model_dump(exclude={"max_power_dbm", "base_power_dbm"})
        return cell.ue, radio, cell.timing.frame_ms, cell.queue.packet_bytes

    return load(scenario) == load(_published())


def bs_setup(scenario: Scenario, recordings: Recordings, options: RunOptions) -> BsSetup:
    sources = [_source(ue, scenario, recordings) for ue in scenario.resolved(options.seed).ue]
    ue_beams, bs_beams = scenario.beam_counts
    return BsSetup(
        cell=scenario.cell,
        options=options,
        sources=sources,
        fingerprint=scenario.fingerprint(),
        files=recordings.files,
        in_room=scenario.in_room,
        codebook_sizes=[*ue_beams, bs_beams],
        overloaded_on_purpose=_is_published(scenario),
    )
