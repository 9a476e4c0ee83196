"""A column's name, in the forms that rules are matched against."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

from common.recordings.source import quote

Name = TypeVar("Name")


class Unit(NamedTuple):
    size: float  # in seconds, radians, metres or bytes
    pattern: str  # what a column's name says if it is in this unit


# The m of "camDeg" is no prefix.
_START = r"(\b|[xyz]|yaw|heading|rate|ao[ad]|spread)"
_DEG = r"(°|deg(ree)?s?(/?s(ec)?)?\b|degpers)"
_RAD = r"(rad(ian)?s?(/?s(ec)?)?\b|radpers)"
ANGLE_UNITS = {
    "mdeg": Unit(math.radians(1e-3), rf"({_START}m|milli ?)({_DEG}|dps\b)"),
    "cdeg": Unit(math.radians(1e-2), rf"({_START}c|centi ?)({_DEG}|dps\b)"),
    "mrad": Unit(1e-3, rf"({_START}m|milli ?){_RAD}"),
    "urad": Unit(1e-6, rf"({_START}[uμ]|micro ?){_RAD}"),
    "rpm": Unit(math.tau / 60, rf"{_START}rpm\b|\brev/min"),
    "rev": Unit(math.tau, r"\b(rev(olution)?s?|turns)\b"),
    "deg": Unit(math.radians(1), rf"{_DEG}|{_START}dps\b"),
    "rad": Unit(1.0, rf"(?<!\bg){_RAD}"),
}
_BRACKET = re.compile(r"[(\[]([^)\]]*)[)\]]")


def squash(name: str) -> str:
    """Only the letters and digits, so that case and punctuation do not matter."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    holds_numbers: bool
    holds_clock: bool

    def __str__(self) -> str:
        return quote(self.name) if self.name else f"column {self.index + 1}"

    @cached_property
    def key(self) -> str:
        """The name without its brackets, squashed: "Gyro_X (rad/s)" gives "gyrox"."""
        return squash(_BRACKET.sub("", self.name))

    @property
    def bracket(self) -> str:
        return " ".join(_BRACKET.findall(self.name)).strip()

    @property
    def label(self) -> str:
        """What names it in an option."""
        return self.name or str(self.index + 1)

    def matches(self, pattern: str) -> bool:
        return re.search(pattern, self.key) is not None

    def says(self, pattern: str) -> bool:
        """Whether the whole name holds the pattern, with underscores read as spaces."""
        name = unicodedata.normalize("NFKC", self.name).casefold().replace("_", " ")
        return re.search(pattern, name) is not None

    def unit(self, units: Mapping[Name, Unit]) -> Name | None:
        return next((name for name, unit in units.items() if self.says(unit.pattern)), None)
