"""The keys of a scenario, from the descriptions that its error messages quote."""

import re
from collections.abc import Iterator

from pydantic.fields import FieldInfo

from common.scenario import cell, loading, overrides, playback, room, scenario, ue, worlds
from common.scenario.validation import allowed, table_in
from common.settings import declared_settings
from common.strict import StrictModel
from docs.generate.markdown import prose, table
from yawcast import schedulers
from yawcast.cell.limits import MAX_HOST_VALUES

_LIMITS = {
    "UEs in the plane": ue.MAX_UES,
    "UEs in a room, if they find places 0.5 m apart": room.MAX_PLAYERS,
    "Rays in the cell": scenario.MAX_CELL_RAYS,
    "Elements in all of a UE's panels": room.MAX_UE_BEAMS,
    "UEs × the beams at both ends, summed over the access points": worlds.MAX_LINK_BEAMS,
    "`period_frames` × `capacity_packets`": cell.MAX_VALUE_TABLE,
    "The same over all UEs": scenario.MAX_CELL_VALUES,
    "The same on one host, under `rollout`, `base` or `priced`": MAX_HOST_VALUES,
    "Frames of a recording, after its `start_s`": playback.MAX_RECORDED_FRAMES,
    "Bytes of the scenario file": loading.MAX_FILE_BYTES,
}


def page() -> list[str]:
    built_in = [(f"`{name}`", _opening_comment(name)) for name in loading.BUILT_IN]
    return [
        "# Scenario keys",
        prose(scenario.Scenario),
        table(["Built in", "Cell"], built_in),
        _keys(scenario.Scenario),
        *_sections(scenario.Scenario, "", {}),
        "## Schedulers' settings",
        "`scheduler.NAME.KEY` sets one. Letter case, `-` and `_` make no difference in NAME.",
        table(["Key", "Default"], _settings()),
        "## Overrides",
        prose(overrides),
        "## Limits",
        "Past any of these, a scenario is refused at once.",
        table(["What", "At most"], [(what, f"{most:,}") for what, most in _LIMITS.items()]),
    ]


def _opening_comment(name: str) -> str:
    comment = loading.built_in_text(name).partition("\nversion")[0]
    return comment.replace("# ", "")


def _sections(
    owner: type[StrictModel], prefix: str, seen: dict[type[StrictModel], str]
) -> Iterator[str]:
    """A section for each table inside `owner`, and for the tables inside those."""
    for key, field in owner.model_fields.items():
        if (inner := table_in(field.annotation)) is None:
            continue
        yield f"{'###' if prefix else '##'} `{prefix}{key}`"
        if inner in seen:
            yield f"It has the keys of `{seen[inner]}`."
            continue
        seen[inner] = prefix + key
        yield prose(inner)
        yield _keys(inner)
        yield from _sections(inner, f"{prefix}{key}.", seen)


def _keys(model: type[StrictModel]) -> str:
    rows = [
        (f"`{key}`", _default(field), _range(field), _meaning(field.description))
        for key, field in model.model_fields.items()
        if field.description
    ]
    return table(["Key", "Default", "Range", "Meaning"], rows)


def _range(field: FieldInfo) -> str:
    text = allowed(field.annotation, field.metadata)
    text = re.sub(r"at least (\S+) and at most", r"\1 to", text)
    return re.sub(r"^: (a number, |one of )?", "", text).replace("a whole number", "whole")


def _meaning(text: str) -> str:
    return text[0].upper() + text[1:] if text[0].isascii() and not text.startswith("ms ") else text


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "Needed"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, list) and value:  # A range that holds one number.
        value = value[0]
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if isinstance(value, int | float) else str(value or "")


def _settings() -> Iterator[tuple[str, str]]:
    for name in schedulers.__all__:
        scheduler = getattr(schedulers, name)
        for key in declared_settings(scheduler):
            yield f"`scheduler.{name}.{key}`", f"{getattr(scheduler, key):g}"
