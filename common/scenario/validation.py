"""Turning a parsed scenario file into a Scenario, with errors that name the key and the cure."""

import difflib
import json
from typing import Any, Literal, get_args, get_origin

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from common.errors import InputError
from common.names import check_ue_name
from common.scenario.scenario import VERSION, Scenario
from common.strict import StrictModel

_SHOWN_ERRORS = 5


def validate(data: dict[str, Any], source: str) -> Scenario:
    version = data.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{source} has version = {version}, and this Yawcast reads version {VERSION}."
            " Upgrade Yawcast."
        )
    try:
        return Scenario.model_validate(fold_case(data))
    except ValidationError as error:
        # A mistyped key also leaves the right one missing, and the typo is the cause.
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        lines = list(dict.fromkeys(_explain(fault, data) for fault in faults))[:_SHOWN_ERRORS]
        raise InputError("\n".join(f"{source}: {line}" for line in lines)) from None


def fold_case(value: Any, annotation: Any = Scenario) -> Any:
    """Keys, and words from a fixed set, in lower case. Names and paths keep their case."""
    parts = _parts(annotation)
    if isinstance(value, list):
        return [fold_case(item, annotation) for item in value]
    if isinstance(value, str) and any(get_origin(part) is Literal for part in parts):
        return value.lower() if value.lower() in parts else value
    table = table_in(annotation)
    if not isinstance(value, dict) or table is None:
        return value
    folded = {}
    for key, item in value.items():
        if key.lower() in folded:
            raise InputError(f"The key {key.lower()} is given twice, in different letter case.")
        field = table.model_fields.get(key.lower())
        folded[key.lower()] = fold_case(item, field.annotation) if field else item
    return folded


def _parts(annotation: Any) -> list[Any]:
    return [annotation, *(part for inner in get_args(annotation) for part in _parts(inner))]


def table_in(annotation: Any) -> type[StrictModel] | None:
    """Return the kind of table that a key holds, alone or in a list, if it holds one."""
    tables = (p for p in _parts(annotation) if isinstance(p, type) and issubclass(p, StrictModel))
    return next(tables, None)


def _explain(fault: ErrorDetails, data: dict[str, Any]) -> str:
    table: type[StrictModel] | None = Scenario
    owner, field = table, None
    path: list[str] = []
    for step in fault["loc"]:
        if table is None:
            break
        if isinstance(step, int):
            entry = data["ue"][step] if path == ["ue"] else None
            name = entry.get("name") if isinstance(entry, dict) else None
            path.append(_if_valid(name) or str(step + 1))
        else:
            owner, field = table, table.model_fields.get(step)
            table = table_in(field.annotation) if field else None
            path.append(step)
    key = ".".join(path)
    if fault["type"] == "extra_forbidden":
        return f"unknown key {key}. {_suggest(path[-1], owner or Scenario)}"
    reason = str(fault.get("ctx", {}).get("error", ""))
    if reason or field is None:
        return f"{key}: {reason}." if key else f"{reason}."
    wanted = (field.description or "a table") + allowed(field.annotation, field.metadata)
    if fault["type"] == "missing":
        return f"{key} is missing. Expected {wanted}."
    given = json.dumps(fault["input"], default=str, ensure_ascii=False)
    return f"{key} = {given if len(given) < 60 else given[:56] + ' …'}. Expected {wanted}."


def _if_valid(name: Any) -> str | None:
    try:
        return check_ue_name(name)
    except (TypeError, ValueError):
        return None


def allowed(annotation: Any, constraints: list[Any]) -> str:
    """Return a key's choices or bounds, as words that follow its description."""
    parts = _parts(annotation)
    words = [part for part in parts if isinstance(part, str)]
    if words:
        return f": one of {', '.join(words)}"
    phrases = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
    bounds = [
        f"{phrase} {getattr(constraint, bound):,.10g}"
        for bound, phrase in phrases.items()
        for constraint in constraints
        if hasattr(constraint, bound)
    ]
    if not bounds:
        return ""
    return f": a {'whole ' if int in parts else ''}number, {' and '.join(bounds)}"


def _suggest(key: str, table: type[StrictModel]) -> str:
    for name, field in Scenario.model_fields.items():
        other = table_in(field.annotation)
        if other and key in other.model_fields:  # A right key under the wrong table.
            return f"Did you mean {name}.{key}?"
    known = list(table.model_fields)
    starting = [name for name in known if name.startswith(key)]
    nearest = starting or difflib.get_close_matches(key, known, n=1, cutoff=0.5)
    return f"Did you mean {nearest[0]}?" if nearest else f"The keys here are {', '.join(known)}."
