"""Finding and reading a scenario: a TOML file or a built-in name."""

import difflib
import os
import tomllib
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from common.errors import InputError
from common.files import decode_text, read_bytes
from common.scenario.cell import settings_key
from common.scenario.groups import Origin
from common.scenario.overrides import apply_overrides
from common.scenario.scenario import Scenario
from common.scenario.ue import FILE_KEYS
from common.scenario.validation import fold_case, validate

BUILT_IN = ("paper", "published", "vr-room", "arena", "venue")
MAX_FILE_BYTES = 8 * 2**20


def built_in_text(name: str) -> str:
    if name.lower() not in BUILT_IN:
        raise InputError(
            f"No built-in scenario is named {name!r}. Built in: {', '.join(BUILT_IN)}."
        )
    folder = resources.files("common.scenario")
    return folder.joinpath(f"{name.lower()}.toml").read_text(encoding="utf-8")


def load_scenario(
    source: str | os.PathLike[str] | Scenario = "paper", overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Read and check a scenario, and return the `Scenario`.

    Args:
        source: A built-in name, a TOML file, or a loaded `Scenario`.
        overrides: Values by key, such as `{"cost.power_weight": 500}`, as `--set` takes them. A
            path here is relative to the working folder.
    """
    if isinstance(source, Scenario):
        label, data = "The scenario", source.model_dump(exclude_none=True)
        groups = source._origin.groups_of(source.ue)
    else:
        label, data, groups = os.fspath(source), _parse(Path(source)), []
    _move_beta(data)
    if groups := apply_overrides(data, groups, plain(dict(overrides or {}))):
        _anchor_paths([part for group in groups for part in group.parts], Path.cwd())
        data["ue"] = [table for group in groups for table in group.tables()]
    _move_beta(data)
    scenario = validate(data, f"{label} (with its overrides)" if overrides else label)
    if scenario.room:
        scenario.resolved(0)  # Refuses at once more players than fit.
    if any(group.apart for group in groups):
        scenario._origin = Origin(groups, scenario.ue)
    return scenario


def _parse(path: Path) -> dict[str, Any]:
    if str(path).lower() in BUILT_IN and not path.is_file():
        return tomllib.loads(built_in_text(str(path)))
    if not os.path.lexists(path):
        nearest = difflib.get_close_matches(str(path), BUILT_IN, n=1)
        hint = f"Did you mean {nearest[0]}?" if nearest else f"Built in: {', '.join(BUILT_IN)}."
        raise InputError(f"{path} is neither a file nor a built-in scenario. {hint}")
    text = decode_text(read_bytes(path, MAX_FILE_BYTES), path)
    try:
        data: dict[str, Any] = fold_case(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = " Write a path with / or in 'single quotes'." if "\\" in text else ""
        raise InputError(f"{path} is not valid TOML: {error}.{hint}") from None
    _anchor_paths(data.get("ue"), path.absolute().parent)
    return data


def _move_beta(data: dict[str, Any]) -> None:
    """One scheduler's settings also have a table at the top level, where every UE looks."""
    tables = data.get("scheduler")
    for name in list(tables) if isinstance(tables, dict) else ():
        if settings_key(name) == settings_key("drift_plus_penalty"):
            data["drift_plus_penalty"] = data["scheduler"].pop(name)


def _anchor_paths(tables: Any, folder: Path) -> None:
    for table in tables if isinstance(tables, list) else ():
        for key in FILE_KEYS:
            spec = table.get(key) if isinstance(table, dict) else None
            if isinstance(spec, dict) and isinstance(spec.get("file"), str) and spec["file"]:
                spec["file"] = str(folder / spec["file"].replace("\\", "/"))


def plain(value: Any) -> Any:
    """A Python user's value as TOML would give it."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value
