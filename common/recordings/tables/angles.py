"""The unit of a column of angles or of angular rates."""

from collections.abc import Callable

from common.recordings.options import AngleUnit
from common.recordings.tables.columns import ANGLE_UNITS, Column
from common.recordings.tables.table import Table

# "rps" is radians or revolutions, and "grad" degrees or gons, depending on who wrote it.
_OTHER_UNITS = (
    r"\b(rps|dph|lsb|counts|ticks|gon|grad|arc ?(sec|min)|(d|deci ?)deg)\b"
    r"|(/|per|deg|rad) ?(ms|min|h|hr|hour)\b"
)

Guess = tuple[AngleUnit, str] | None


def radians_per_unit(
    table: Table,
    column: Column,
    stated: AngleUnit | None,
    declared: AngleUnit | None,
    guess: Callable[[], Guess],
) -> float:
    """The unit that the user, the header or the format gives, else the one the values point to."""
    source = table.source
    named = column.unit(ANGLE_UNITS)
    unit: str
    if stated:
        unit, reason = stated, "as set"
        if named not in (None, stated):
            source.doubt(f"{column} says {named}, but is read in {stated} as `angle_unit` is set.")
    elif (column.says(_OTHER_UNITS) and named != "rpm") or (column.bracket and not named):
        raise source.error(
            f"{column} is in no known unit. Set `angle_unit` if it is in deg or rad (a second, for"
            " a rate); otherwise convert it."
        )
    elif named:
        unit, reason = named, "as the file says"
    elif declared:
        unit, reason = declared, table.format.reason
    elif guessed := guess():
        unit, reason = guessed
    else:
        raise source.error(
            f"neither the name nor the values of {column} settle whether it is in degrees or"
            " radians. Set `angle_unit` to deg or rad."
        )
    source.note(f"Angles are in {unit}, {reason} (`angle_unit`).")
    return ANGLE_UNITS[unit].size


def own_radians(column: Column | None, stated: AngleUnit | None, usual: float) -> float:
    """Return the radians in the unit that a further column names, or else the `usual` ones."""
    unit = column.unit(ANGLE_UNITS) if column and not stated else None
    return ANGLE_UNITS[unit].size if unit else usual
