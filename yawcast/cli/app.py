"""The table of commands."""

import os
from typing import Annotated

import typer

import yawcast
from common.scenario.loading import BUILT_IN, built_in_text
from yawcast._startup import LAUNCHED
from yawcast.cli import (
    capacity,
    compare,
    console,
    coverage,
    explain,
    keys,
    live,
    report,
    run,
    services,
    traces,
)
from yawcast.cli.inputs import channel, motion, traffic

app = typer.Typer(
    help="A mmWave cell with rotating users. Start with `yawcast run`.\n\n"
    "The exit status is 0 for success, 1 if a run or a check failed, and 2 for bad input. With"
    " `--json`, standard output holds one JSON document and nothing else.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"yawcast {yawcast.__version__}")
        raise typer.Exit


@app.callback()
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
        str, typer.Argument(metavar="[NAME]", help=f"One of {', '.join(BUILT_IN)}.")
    ] = "paper",
) -> None:
    """Print a built-in scenario, with comments, to start your own from."""
    print(built_in_text(name), end="")


for command in (
    run.run,
    compare.compare,
    compare.reproduce,
    capacity.capacity,
    coverage.coverage,
    live.shell,
    live.mahimahi,
    report.report,
    scenario,
    motion.motion,
    traffic.traffic,
    channel.channel,
    services.emulator,
    services.bs,
    services.ue,
    keys.keys,
    explain.explain,
    traces.replay,
    traces.trace,
):
    # Left to itself, the list of commands would cut each description off at the line's end.
    kind = live.ShellCommand if command is live.shell else None
    app.command(short_help=(command.__doc__ or "").partition("\n")[0], cls=kind)(command)
