"""A list of schedulers, each perhaps with settings of its own: `on-time[window_frames=5],m-lwdf`.

The settings become `scheduler.NAME.KEY` in the scenario of that scheduler's runs alone, which is
how they reach both of its halves.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from common.errors import InputError
from common.scenario.cell import SettingValue
from common.scenario.overrides import parse_value
from common.scenario.scenario import Scenario
from common.settings import declared_settings
from yawcast import schedulers
from yawcast.own_schedulers import Choice, SchedulerLike, check_settings, find_scheduler

# A bracket in a file's path comes before its `:Class`, and so opens no settings.
_WITH_SETTINGS = re.compile(r"(?P<name>.+?:\w+|[\w\s-]*)\s*\[(?P<rest>.*)", re.DOTALL)
_QUOTED = r"""(?<==)\s*(?:"[^"]*"|'[^']*')"""
_SCHEDULER = re.compile(rf"(?:\[(?:{_QUOTED}|[^\]])*\]?|[^,])+")
_SETTING = re.compile(rf"(?:{_QUOTED}|[^,])+")


def find_schedulers(wanted: str | Sequence[SchedulerLike]) -> list[Choice]:
    """Return a choice for each scheduler of a list, or of a text with commas between them.

    Raise InputError for one that is unknown or named twice, and for a malformed setting.
    """
    if isinstance(wanted, str):
        wanted = [name for name in _SCHEDULER.findall(wanted) if name.strip()]
    choices = [_with_settings(one) for one in wanted]
    labels = [choice.label for choice in choices]
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"The scheduler {label} is named twice. Give each once.")
    return choices


def check_all_settings(scenario: Scenario, choices: Sequence[Choice]) -> None:
    """Raise InputError for a wrong setting in the scenario, or in any scheduler's brackets."""
    check_settings(scenario, choices)
    for choice in choices:
        if choice.overrides:
            try:
                check_settings(choice.configured(scenario), choices)
            except InputError as error:
                raise InputError(f"{choice.label}: {error}") from None


def _with_settings(wanted: SchedulerLike) -> Choice:
    found = _WITH_SETTINGS.fullmatch(wanted.strip()) if isinstance(wanted, str) else None
    if not found or re.search(r":\w+$", found["rest"]):
        return find_scheduler(wanted)
    label, choice = found[0], find_scheduler(found["name"])
    if not found["rest"].endswith("]"):
        raise InputError(f"{label}: its settings must end with ]. Write NAME[KEY=VALUE,…].")
    # Only with both its halves does a built-in scheduler show all its settings.
    whole = choice.scheduler if choice.file else getattr(schedulers, choice.scheduler.__name__)
    known = {name.lower(): name for name in declared_settings(whole)}
    overrides: dict[str, SettingValue] = {}
    for setting in _SETTING.findall(found["rest"][:-1]) or [""]:
        name, value = _parsed(setting, label)
        if name.lower() not in known:
            choose = f"Choose from {', '.join(known.values())}." if known else "It has none."
            raise InputError(f"{label}: {choice.label} has no setting {name}. {choose}")
        key = f"scheduler.{whole.__name__}.{known[name.lower()]}"
        if key in overrides:
            raise InputError(f"{label}: {name} is set twice.")
        overrides[key] = value
    return replace(choice, label=label, overrides=overrides)


def _parsed(setting: str, label: str) -> tuple[str, SettingValue]:
    name, _, text = (part.strip() for part in setting.partition("="))
    if not name or not text:
        raise InputError(f"{label}: {setting.strip()!r} is no setting. Write NAME[KEY=VALUE,…].")
    value = parse_value(text)
    if not isinstance(value, SettingValue):
        raise InputError(f"{label}: {name} must be a number, a word, true or false.")
    return name, value
