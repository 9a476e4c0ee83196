"""The table of commands."""

import importlib
import os
from typing import Annotated

import typer

import yawcast
from common.scenario.loading import BUILT_IN, built_in_text
from yawcast._startup import LAUNCHED
from yawcast.cli import console

# Each command is the function of its name in this module of `yawcast.cli`.
_HOMES = {
    "run": "run",
    "compare": "compare",
    "reproduce": "compare",
    "capacity": "capacity",
    "coverage": "coverage",
    "shell": "live",
    "mahimahi": "live",
    "report": "report",
    "scenario": "app",
    "motion": "inputs.motion",
    "traffic": "inputs.traffic",
    "channel": "inputs.channel",
    "emulator": "services",
    "bs": "services",
    "ue": "services",
    "keys": "keys",
    "explain": "explain",
    "replay": "traces",
    "trace": "traces",
}


def make_app(wanted: str = "") -> typer.Typer:
    """Return the command line. If `wanted` is a command, the others are left out, unimported."""
    app = typer.Typer(
        help="A mmWave cell with rotating users. Start with `yawcast run`.\n\n"
        "The exit status is 0 for success, 1 if a run or a check failed, and 2 for bad input. With"
        " `--json`, standard output holds one JSON document and nothing else.",
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for name in [wanted] if wanted in _HOMES else _HOMES:
        module = importlib.import_module(f"yawcast.cli.{_HOMES[name]}")
        command = getattr(module, name)
        kind = module.ShellCommand if name == "shell" else None
        # Left to itself, the list of commands would cut each description off at the line's end.
        first_line = (command.__doc__ or "").partition("\n")[0]  # `python -OO` leaves none.
        app.command(short_help=first_line, cls=kind)(command)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        print(f"yawcast {yawcast.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    if LAUNCHED not in os.environ:  # The launcher has read the files first, and said so.
        console.show_slow_reads()


def scenario(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help=f"One of {', '.join(BUILT_IN)}.")
    ] = "paper",
) -> None:
    """Print a built-in scenario, with comments, to start your own from."""
    print(built_in_text(name), end="")
