"""All that the BS knows at its start: the cell, each UE's traffic and the run's options."""

import tomllib
from functools import cache
from typing import Any, Literal

from pydantic import Field

from bs_service.traffic.files import Recordings
from bs_service.traffic.kind import Context, Recording
from bs_service.traffic.live import LiveTraffic
from bs_service.traffic.source import Source, source_of
from common.randomness import MAX_SEED
from common.recordings.record import FileRecord
from common.scenario.cell import Cell
from common.scenario.loading import built_in_text
from common.scenario.scenario import Scenario
from common.scenario.validation import validate
from common.strict import StrictModel

TIMEOUT_S = 3.0
JOIN_TIMEOUT_S = 30.0


class RunOptions(StrictModel):
    scheduler: str
    scheduler_sha256: str | None = None  # of a user's file
    scheduler_imports: dict[str, str] | None = None  # a hash of each local module that it imports
    seed: int = Field(ge=0, le=MAX_SEED)
    run: int = 0  # tells this run's messages from those of an earlier BS
    realtime: bool = False
    paced: bool = False
    timeout_s: float = TIMEOUT_S
    join_timeout_s: float | None = None
    addresses: list[str] = Field(default_factory=list)  # by UE, in a run with live traffic

    @property
    def keeps_to_clock(self) -> bool:
        return self.realtime or self.paced


class BsSetup(StrictModel):
    """It opens the BS's trace, so a replay needs no file of the scenario."""

    cell: Cell
    options: RunOptions
    sources: list[Source]
    recordings: list[Recording]
    fingerprint: dict[str, str]
    files: list[FileRecord]
    ue_beams: list[int]  # the size of each UE's codebook
    bs_beams: list[int]  # and of each access point's
    access_points: list[str] = Field(default_factory=list)  # their names, in a room
    association: Literal["balanced", "strongest"] = "balanced"
    handover_ms: float = 0.0
    in_room: bool = False
    overloaded_on_purpose: bool = False

    @property
    def names(self) -> list[str]:
        return [source.name for source in self.sources]

    @property
    def has_whole_frames(self) -> bool:
        """Whether, as in the paper, a frame goes to one UE or to none, and has no scene to tell."""
        return not self.in_room and self.cell.timing.slots == 1

    @property
    def uplinks_ms(self) -> dict[int, float]:
        """The UEs whose traffic is live, and the delay of each one's uplink."""
        kinds = enumerate(source.traffic for source in self.sources)
        return {ue: kind.uplink_ms for ue, kind in kinds if isinstance(kind, LiveTraffic)}

    def context(self, ue: str) -> Context:
        """Return what that UE's traffic follows from."""
        return _context(ue, self.cell, self.options.seed, self.recordings)


def _context(ue: str, cell: Cell, seed: int, recordings: list[Recording]) -> Context:
    return Context(ue, seed, cell.timing.frame_s, cell.queue.packet_bytes, recordings)


@cache
def _published() -> Scenario:
    return validate(tomllib.loads(built_in_text("published")), "published")


def _is_published(scenario: Scenario) -> bool:
    """Whether it has the traffic and the channel of `published`, at whatever power."""

    def load(cell: Scenario) -> object:
        radio = cell.radio.model_dump(exclude={"max_power_dbm", "base_power_dbm"})
        return cell.ue, radio, cell.timing.frame_ms, cell.queue.packet_bytes

    return load(scenario) == load(_published())


def bs_setup(
    scenario: Scenario, files: Recordings, options: RunOptions, drawn: Scenario | None = None
) -> BsSetup:
    """`drawn` is the scenario with its ranges drawn, if the caller has that already."""
    sources = [
        source_of(ue, files, _context(ue.name, scenario, options.seed, files.recordings))
        for ue in (drawn or scenario.resolved(options.seed)).ue
    ]
    of_room: dict[str, Any] = {}
    if room := scenario.room:
        of_room = {
            "in_room": True,
            "access_points": [one.name for one in room.access_points],
            "association": room.association,
            "handover_ms": room.handover_ms,
        }
    return BsSetup(
        cell=scenario.cell,
        options=options,
        sources=sources,
        recordings=files.recordings,
        fingerprint=scenario.fingerprint(),
        files=files.files,
        ue_beams=scenario.beam_counts[0],
        bs_beams=scenario.bs_beam_counts,
        overloaded_on_purpose=_is_published(scenario),
        **of_room,
    )
