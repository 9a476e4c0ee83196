"""The Python API, from its signatures and docstrings."""

import inspect
import re
from collections.abc import Iterator
from typing import Any

import yawcast
import yawcast.gym
from docs.generate.markdown import prose, table

_OUR_PACKAGES = ("yawcast", "common", "bs_service", "ue_agent")
_SCENARIO_MEMBERS = ("names", "link", "resolved", "to_toml")  # The rest are its keys.


def page() -> list[str]:
    exports = {name: getattr(yawcast, name) for name in yawcast.__all__}
    exports |= {f"gym.{name}": getattr(yawcast.gym, name) for name in yawcast.gym.__all__}
    parts = ["# Python API", prose(yawcast).partition("\n\n")[2], "## Functions"]
    for name, function in exports.items():
        if inspect.isfunction(function):
            parts += [f"### `{name}`", f"    yawcast.{name}{_signature(function)}", prose(function)]
    parts += ["## Classes"]
    for name, kind in exports.items():
        if inspect.isclass(kind):
            members = dict(_members(kind))
            plain = ", ".join(member for member, meaning in members.items() if not meaning)
            parts += [f"### `{name}`", prose(kind), plain and f"It has {plain}."]
            parts += [table(["Member", "Meaning"], (row for row in members.items() if row[1]))]
    built_in = ", ".join(f"`{name}`" for name in yawcast.schedulers.__all__)
    return [*parts, "### `schedulers`", prose(yawcast.schedulers), f"{built_in}."]


def _signature(function: Any) -> str:
    """Without the types, which an editor shows, and without `self`."""
    signature = inspect.signature(function)
    parameters = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return str(signature.replace(parameters=parameters, return_annotation=signature.empty))


def _members(kind: type) -> Iterator[tuple[str, str]]:
    """Its fields, with the comments on their lines, and then its properties and methods."""
    if kind is yawcast.Scenario:
        yield from (_member(name, inspect.getattr_static(kind, name)) for name in _SCENARIO_MEMBERS)
        return
    seen = {"planner", "score", "has_values"}  # Internal, or in the text.
    for owner in (base for base in kind.__mro__ if base.__module__.startswith(_OUR_PACKAGES)):
        lines = re.findall(
            r"^    ([a-z]\w*): [^#\n]*(?:# (.*))?$", inspect.getsource(owner), re.MULTILINE
        )
        rows = [
            (name, (f"`{name}`", comment))
            for name, comment in lines
            if name in inspect.get_annotations(owner)
        ]
        rows += [
            (name, _member(name, member))
            for name, member in vars(owner).items()
            if hasattr(member, "__get__") and member.__doc__ and not name.startswith("_")
        ]
        for name, row in rows:
            if name not in seen:
                seen.add(name)
                yield row


def _member(name: str, member: Any) -> tuple[str, str]:
    return f"`{name}{_signature(member) if inspect.isfunction(member) else ''}`", prose(member)
