"""A whole scenario, and what follows from it and a seed."""

from collections import Counter
from typing import Any, Self

import tomli_w
from pydantic import (
    Field,
    PrivateAttr,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from common.errors import InputError
from common.names import check_ue_name, folded, listing
from common.randomness import uniforms
from common.scenario.cell import Cell
from common.scenario.fingerprint import fingerprint
from common.scenario.groups import Origin
from common.scenario.placement import placed
from common.scenario.playback import own_start_s
from common.scenario.room import Room
from common.scenario.ue import MAX_UES, UeTable
from common.scenario.worlds import PLANE_RADIO_KEYS, check_plane, check_room
from common.strict import StrictModel

VERSION = 1
MAX_CELL_RAYS = 500_000
MAX_CELL_VALUES = 500_000_000
_NOT_RANGES = ("clusters", "position_m", "panels")


class Scenario(Cell):
    """A cell and its UEs: a TOML file, or one of those built in.

    `yawcast scenario NAME > mine.toml` gives a copy to start from. Only `version` and `[[ue]]` are
    needed. A scenario is in the paper's plane, unless it has a `[room]` table; a key of the other
    world is refused. A file may be UTF-8, UTF-16 or Windows-1252, with keys in any letter case. A
    path in it is relative to the file.
    """

    version: int = Field(ge=VERSION, le=VERSION, description="the file format's version")
    default_scheduler: str | None = Field(
        None,
        pattern=r"^[\w -]+$",  # With a count in it, this would take megabytes.
        max_length=40,
        description="a built-in scheduler's name, for commands that name none",
    )
    room: Room | None = Field(None, description="a [room] table")
    ue: list[UeTable] = Field(min_length=1, description="one or more [[ue]] tables")
    _origin: Origin = PrivateAttr(default_factory=Origin)

    @property
    def names(self) -> list[str]:
        """The UEs' names, in the order of every array by UE."""
        return [name for table in self.ue for name in table.names]

    @property
    def cell(self) -> Cell:
        return Cell(**{key: getattr(self, key) for key in Cell.model_fields})

    @property
    def in_room(self) -> bool:
        return self.room is not None

    @property
    def beam_counts(self) -> tuple[list[int], int]:
        """The size of each UE's codebook, and of the BS's, through all its access points."""
        if self.room:
            return [table.beams for table in self.ue for _ in table.names], sum(self.bs_beam_counts)
        return [self.radio.ue_antennas] * len(self.names), self.radio.bs_antennas

    @property
    def bs_beam_counts(self) -> list[int]:
        """The size of each access point's codebook. The BS's beams are numbered on through them."""
        if self.room:
            return [access_point.beams for access_point in self.room.access_points]
        return [self.radio.bs_antennas]

    @property
    def channels(self) -> list[int]:
        """A number for each access point. Those that share one interfere."""
        return [one.channel or 0 for one in self.room.access_points] if self.room else [0]

    def ue_named(self, name: str | None) -> str:
        """Return the UE of this name in any letter case, or the first. Raise InputError if none."""
        for own in self.names:
            if name is None or folded(own) == folded(name):
                return own
        raise InputError(f"No UE is named {name!r}. The UEs are {listing(self.names)}.")

    def tables(self) -> list[UeTable]:
        """One table for each UE, with `count` and its motion's `start_spread_s` expanded."""
        return [
            table.model_copy(update={"name": name, "count": None} | _own_motion(table, name))
            for table in self.ue
            for name in table.names
        ]

    def resolved(self, seed: int) -> Self:
        """The same scenario with a table for each UE and every range drawn."""
        ues = [_draw_ue(ue, seed) for ue in self.tables()]
        return self.model_copy(update={"ue": placed(ues, self.room, seed) if self.room else ues})

    def to_toml(self) -> str:
        """Return the text of a file that loads as this scenario."""
        tables = self.model_dump(exclude_none=True)
        return tomli_w.dumps({"version": VERSION} | {k: v for k, v in tables.items() if v})

    def fingerprint(self) -> dict[str, str]:
        """What two hosts must agree on: all but the run's length and where each keeps its files."""
        return fingerprint(self.cell, self.ue, self.room)

    @model_serializer(mode="wrap")
    def _keys_of_its_world(self, dump: SerializerFunctionWrapHandler) -> Any:
        """A dump must load again, so it leaves out the defaults of the other world's keys."""
        tables = dump(self)
        table, keys = ("radio", [*PLANE_RADIO_KEYS]) if self.room else ("tracking", ["sweep_ms"])
        for key in keys:
            tables.get(table, {}).pop(key, None)
        return tables

    @model_validator(mode="after")
    def _keys_suit_the_world(self) -> Self:
        if self.room:
            check_room(self.room, self, self.ue)
        else:
            check_plane(self, self.ue)
        return self

    @model_validator(mode="after")
    def _ues_fit(self) -> Self:
        ues = sum(table.count or 1 for table in self.ue)
        if ues > MAX_UES:
            raise ValueError(f"{ues:,} UEs are past the limit of {MAX_UES:,}")
        if ues * self.timing.period_frames * self.queue.capacity_packets > MAX_CELL_VALUES:
            raise ValueError(
                "UEs × timing.period_frames × queue.capacity_packets is past the limit of"
                f" {MAX_CELL_VALUES:,}"
            )
        rays = sum((ue.count or 1) * c.rays for ue in self.ue for c in ue.clusters or ())
        if rays > MAX_CELL_RAYS:
            raise ValueError(f"{rays:,} rays in the cell are past the limit of {MAX_CELL_RAYS:,}")
        name, uses = Counter(folded(check_ue_name(n)) for n in self.names).most_common(1)[0]
        if uses > 1:
            raise ValueError(f"{uses} UEs are named {name!r}; give each its own name")
        for table in self.ue:
            if table.initial_queue[1] > self.queue.capacity_packets:
                raise ValueError(
                    f"ue.{table.name}.initial_queue reaches {table.initial_queue[1]} packets,"
                    f" past queue.capacity_packets ({self.queue.capacity_packets})"
                )
        return self


def _own_motion(table: UeTable, name: str) -> dict[str, Any]:
    """Traffic keeps its spread, since its later laps go back to before the UE's own start."""
    if not table.motion or not table.motion.start_spread_s:
        return {}
    start = {"start_s": own_start_s(table.motion, "motion", name), "start_spread_s": 0.0}
    return {"motion": table.motion.model_copy(update=start)}


def _draw_ue(ue: UeTable, seed: int) -> UeTable:
    drawn = _draw(ue, seed, ue.name, "")
    if ue.clusters:
        drawn["clusters"] = [
            cluster.model_copy(update=_draw(cluster, seed, ue.name, f"cluster{index}."))
            for index, cluster in enumerate(ue.clusters)
        ]
    return ue.model_copy(update=drawn)


def _draw(table: StrictModel, seed: int, ue: str, prefix: str) -> dict[str, Any]:
    drawn = {}
    for key, span in vars(table).items():
        if isinstance(span, list) and key not in _NOT_RANGES and span[0] != span[1]:
            low, high = span
            share = float(uniforms(seed, prefix + key, ue, 0, 1)[0])
            whole = key == "initial_queue"
            value = low + (int(share * (high - low + 1)) if whole else share * (high - low))
            drawn[key] = [value, value]
    return drawn
