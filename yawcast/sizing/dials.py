"""What a search varies: the count of UEs, or their bit rate. Either is a load, a whole number."""

import re
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

from common.errors import InputError
from common.scenario.loading import load_scenario
from common.scenario.scenario import Scenario
from common.scenario.ue import MAX_UES
from yawcast.cell.station import Inputs
from yawcast.notation import counted
from yawcast.sizing.airtime import Airtime

# Larger cells are slow to run, so a search works its way up to them.
_MOST_UES_AT_FIRST = 32
# Round rates in kb/s from 0.1 to 98,000 Mb/s, each at most 5% above the one before.
_DECADE = (*range(100, 200, 5), *range(200, 500, 10), *range(500, 1000, 20))
_RATES_KBPS = [digits * 10**power for power in range(6) for digits in _DECADE]
# A rate under this share of what airtime allows is no answer worth looking for.
_LEAST_RATE_SHARE = 0.01


class Dial(ABC):
    """Turns a load into a scenario, and says what airtime allows.

    Making one reads the scenario's files, and raises InputError if it cannot be varied this way.
    """

    name: str  # as --find has it
    answer_field: str  # of a scheduler in capacity.json
    loads: Sequence[int]  # all that may be tried, in rising order
    limit: int  # the highest load that airtime allows, or 0
    start: int  # the first to try
    tables: list[str]  # the names of the [[ue]] tables that it changes
    scenario: Scenario  # as it is before it is changed
    cell: Inputs  # of that scenario

    def scenario_at(self, load: int) -> Scenario:
        return load_scenario(self.scenario, self._overrides(load))

    def names_at(self, load: int) -> set[str]:
        """Return the names of the UEs that it changes."""
        tables = [ue for ue in self.scenario_at(load).ue if ue.name in self.tables]
        return {name for table in tables for name in table.names}

    @abstractmethod
    def ues_at(self, load: int) -> int:
        """Return how many UEs it changes."""

    @abstractmethod
    def shown(self, load: int) -> float:
        """Return a load in the user's unit."""

    @abstractmethod
    def in_words(self, load: int) -> str: ...

    @abstractmethod
    def point_fields(self, load: int) -> dict[str, Any]:
        """Return what says, in capacity.json, which load a point has."""

    @abstractmethod
    def limit_fields(self) -> dict[str, Any]:
        """Return what says, in capacity.json, what airtime allows."""

    @abstractmethod
    def _overrides(self, load: int) -> dict[str, Any]: ...


class CountDial(Dial):
    """The `count` of the first table."""

    name = "count"
    answer_field = "capacity"
    loads = range(1, MAX_UES + 1)

    def __init__(self, scenario: Scenario, seed: int) -> None:
        _check_can_be_copied(scenario)
        old_name, name = scenario.ue[0].name, _name_for_copies(scenario)
        alone = {f"ue.{old_name}.count": 1, f"ue.{old_name}.name": name}
        self.scenario = load_scenario(scenario, alone)
        self.tables = [name]
        self.cell = Inputs.load(self.scenario)
        airtime = Airtime(self.cell, seed)
        fit = max(airtime.spare(self.tables), 0) / max(airtime.share(name), 1e-9)
        self.limit = int(min(fit + 1e-9, MAX_UES))
        self.start = min(int(self.limit * _good_share(scenario)), _MOST_UES_AT_FIRST)

    def ues_at(self, load: int) -> int:
        return load

    def shown(self, load: int) -> float:
        return load

    def in_words(self, load: int) -> str:
        return counted(load, "UE")

    def point_fields(self, load: int) -> dict[str, Any]:
        return {"ues": load}

    def limit_fields(self) -> dict[str, Any]:
        return {"airtime_limit": self.limit}

    def _overrides(self, load: int) -> dict[str, Any]:
        return {f"ue.{self.tables[0]}.count": load}


class RateDial(Dial):
    """`xr.rate_mbps`, in kb/s, of the first table and of every other with the same `xr`."""

    name = "rate"
    answer_field = "rate_mbps"

    def __init__(self, scenario: Scenario, seed: int) -> None:
        first = scenario.ue[0]
        if not first.xr:
            raise InputError(
                f"Finding a rate varies xr.rate_mbps, and ue.{first.name} has no `xr` traffic."
                " Give it some, such as --set ue.xr.fps=90, or put another [[ue]] table first."
            )
        alike = [ue for ue in scenario.ue if ue.xr == first.xr]
        self.scenario = scenario
        self.tables = [ue.name for ue in alike]
        self.cell = Inputs.load(scenario)
        self._ues = sum(len(ue.names) for ue in alike)
        airtime, given_kbps = Airtime(self.cell, seed), 1000 * first.xr.rate_mbps
        spare = airtime.spare(self.tables)

        def overflows(rate_kbps: int) -> bool:
            return self._ues * airtime.share(first.name, rate_kbps / given_kbps) > spare

        fitting = _RATES_KBPS[: bisect_left(_RATES_KBPS, True, key=overflows)]
        self.limit = max(fitting, default=0)
        self.start = int(self.limit * _good_share(scenario))
        self.loads = [rate for rate in _RATES_KBPS if rate >= _LEAST_RATE_SHARE * self.limit]

    def ues_at(self, load: int) -> int:
        return self._ues

    def shown(self, load: int) -> float:
        return load / 1000

    def in_words(self, load: int) -> str:
        return f"{self.shown(load):,g} Mb/s"

    def point_fields(self, load: int) -> dict[str, Any]:
        return {"rate_mbps": self.shown(load), "ues": self._ues}

    def limit_fields(self) -> dict[str, Any]:
        return {"ues": self._ues, "airtime_limit_mbps": self.shown(self.limit)}

    def _overrides(self, load: int) -> dict[str, Any]:
        return {f"ue.{table}.xr.rate_mbps": self.shown(load) for table in self.tables}


def dial_for(find: str, scenario: Scenario, seed: int) -> Dial:
    dials = {"count": CountDial, "rate": RateDial}
    if (dial := dials.get(str(find).strip().lower())) is None:
        raise InputError(f"A capacity search can find {' or '.join(dials)}, not {find!r}.")
    return dial(scenario, seed)


def _good_share(scenario: Scenario) -> float:
    """Return the share of blocks that are meant to get through."""
    return 1 if scenario.radio.link == "ideal" else 1 - scenario.radio.bler_target


def _check_can_be_copied(scenario: Scenario) -> None:
    first = scenario.ue[0]
    if not first.deadline_ms:
        raise InputError(
            f"Capacity counts video frames that meet a deadline, and ue.{first.name} has none."
            " Give it `xr` traffic, such as --set ue.xr.rate_mbps=150, or a traffic file with"
            " deadline_ms."
        )
    room, spans = scenario.room, first.position_m or []
    if room and room.blockage and not first.channel and all(a == b for a, b in spans[:2]):
        raise InputError(
            f"The search adds copies of ue.{first.name}, and they would all stand in one place."
            " Give its position_m ranges for x and y, or put another [[ue]] table first. To keep"
            " the players as they are and find their highest bit rate, give --find rate."
        )


def _name_for_copies(scenario: Scenario) -> str:
    """Return a name for the first table that a number can follow: `p1` + `1` may be another's."""
    name = scenario.ue[0].name
    others = [other for table in scenario.ue[1:] for other in table.names]
    while any(re.fullmatch(rf"{re.escape(name)}\d+", other, re.IGNORECASE) for other in others):
        name += "-"
    return name
