"""The commands and their options, from what `--help` prints."""

import inspect
import re
from typing import Any

import typer.main

from docs.generate.markdown import table
from yawcast.cli.app import make_app


def page() -> list[str]:
    group: Any = typer.main.get_command(make_app())
    commands = group.commands
    listed = [(f"[`yawcast {name}`](#{name})", one.short_help) for name, one in commands.items()]
    parts = ["# Commands", inspect.cleandoc(group.help), table(["Command", "Does"], listed)]
    for name, command in commands.items():
        context = typer.Context(command)
        records = filter(None, (option.get_help_record(context) for option in command.params))
        words = " ".join(command.collect_usage_pieces(context))
        parts += [
            f"## `{name}`",
            f"    yawcast {name} " + re.sub(r"\{(\w+)\}", r"\1", words),
            inspect.cleandoc(command.help),
            table(["Option", "Default", "Meaning"], (_row(*record) for record in records)),
        ]
    return parts


def _row(usage: str, help_text: str) -> tuple[str, str, str]:
    """Split help such as "Seeds.  [default: 8; 1<=x<=1000]" into its columns."""
    meaning, _, extras = help_text.partition("  [")
    default = re.search(r"default: ([^;\]]*)", extras)
    shown = default[1] if default else "Needed" if "required" in extras else ""
    return f"`{re.sub(r' <[a-z]+>$', '', usage)}`", shown, meaning
