"""The names of nodes, and the rule that keeps a UE's name safe as a file name, label or cell."""

import re
import unicodedata
from collections.abc import Mapping

BS = "bs"
EMULATOR = "emulator"

_UE_NAME = re.compile(r"[^\W_][\w.-]{0,47}")


def check_ue_name(name: str) -> str:
    """Return the name as it is, or raise ValueError. A combining mark counts as a letter."""
    rest = ("_" if unicodedata.category(each).startswith("M") else each for each in name[1:49])
    if not _UE_NAME.fullmatch(name[:1] + "".join(rest)) or folded(name) in (BS, EMULATOR):
        raise ValueError(
            f"{name[:60]!r} cannot name a UE: use up to 48 letters, digits, '_', '.' and '-',"
            f" starting with a letter or digit, other than {BS!r} and {EMULATOR!r}"
        )
    return name


def folded(name: str) -> str:
    """Return the form that names share if they differ only in case or in how accents are coded."""
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", name).casefold())


def title(node: str) -> str:
    """A node as a sentence names it."""
    return {BS: "the BS", EMULATOR: "the emulator"}.get(node, f"UE {node}")


def first_difference(one: Mapping[str, str], other: Mapping[str, str]) -> str | None:
    """Return the first name that has another value, or none, in one of the two."""
    return min((name for name in {*one, *other} if one.get(name) != other.get(name)), default=None)


def listing(names: list[str], most: int = 8) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
