"""A `[[ue]]` table whose count can still change after some of its UEs were set apart."""

import copy
from dataclasses import dataclass, field
from typing import Any

from common.errors import InputError
from common.scenario.ue import MAX_UES, UeTable

Table = dict[str, Any]


@dataclass
class Group:
    """Nothing here is validated yet."""

    table: Table
    apart: dict[int, Table] = field(default_factory=dict)  # by number in the table, from 1

    @property
    def name(self) -> str:
        return str(self.table.get("name"))

    @property
    def names(self) -> list[str]:
        numbers = range(1, (self._count or 0) + 1)
        names = [f"{self.name}{number}" for number in numbers] or [self.name]
        return [str(self.apart.get(n, {}).get("name", name)) for n, name in enumerate(names, 1)]

    @property
    def parts(self) -> list[Table]:
        return [self.table, *self.apart.values()]

    def single_out(self, number: int) -> Table:
        return self.apart.setdefault(number, copy.deepcopy(self._shared))

    def tables(self) -> list[Table]:
        """As a scenario file would give them."""
        faulty = not isinstance(self.table.get("name"), str) or (
            self.table.get("count") is not None and not self._count
        )
        if faulty or not self.apart:
            return [self.table]
        names = self.names
        if (last := max(self.apart)) > len(names):
            raise InputError(
                f"ue.{self.name}.count = {len(names)} leaves out {self.name}{last}, which has"
                " settings of its own. Raise the count, or give them to another UE."
            )
        return [{"name": name} | self.apart.get(n, self._shared) for n, name in enumerate(names, 1)]

    @property
    def _count(self) -> int | None:
        count = self.table.get("count")
        return count if type(count) is int and 0 < count <= MAX_UES else None

    @property
    def _shared(self) -> Table:
        return {key: value for key, value in self.table.items() if key not in ("name", "count")}


@dataclass(frozen=True)
class Origin:
    """The groups that a scenario's tables were made from. It plays no part in equality."""

    groups: list[Group] = field(default_factory=list, compare=False)
    tables: list[UeTable] = field(default_factory=list, compare=False)

    def groups_of(self, tables: list[UeTable]) -> list[Group]:
        """Empty for a copy with other tables, such as a resolved scenario."""
        return copy.deepcopy(self.groups) if tables == self.tables else []
