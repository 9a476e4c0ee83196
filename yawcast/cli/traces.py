"""`yawcast replay` and `yawcast trace`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from common.errors import InputError
from yawcast.cli import console, options
from yawcast.traces import outside_ue

TracePath = Annotated[Path, typer.Argument(help="A trace, or a run's folder.")]


def replay(
    path: TracePath,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="FILE.py:Class",
            help="Run this in place of the recorded scheduler. A run of your own needs it.",
        ),
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Fail on a trace that was cut short.")
    ] = False,
    ignore: Annotated[
        list[str] | None,
        typer.Option(metavar="FIELD", help="Do not compare fields of this name. May repeat."),
    ] = None,
    scenario: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Fail, and name the keys, if the traces are of another scenario."
        ),
    ] = None,
    overrides: options.Overrides = None,
    ue_command: Annotated[
        str | None,
        typer.Option(
            metavar="COMMAND",
            help="Start this program as the UE, and play the BS and the emulator to it over"
            " sockets. {name}, {bs} and {emulator} stand for its name and their addresses.",
        ),
    ] = None,
    ports: Annotated[
        tuple[int, int] | None,
        typer.Option(
            metavar="BS EMULATOR",
            help="Play them on these loopback ports. Without --ue-command, you start the UE.",
        ),
    ] = None,
    timeout: Annotated[
        float,
        typer.Option(
            min=0.25, max=86400, metavar="SECONDS", help="How long that UE may take to answer."
        ),
    ] = outside_ue.TIMEOUT_S,
    as_json: options.Json = False,
) -> None:
    """Run traces' inputs again, and check every output. A difference exits with 1."""
    from yawcast.traces.replaying import replay_traces

    if ports and (ports[0] == ports[1] or not all(0 < port < 65536 for port in ports)):
        raise InputError("--ports takes two different ports from 1 to 65535, such as 5555 5556.")
    if overrides and scenario is None:
        raise InputError("--set changes the scenario of --scenario. Give that too.")
    loaded = None if scenario is None else options.scenario_from(scenario, overrides)
    outside = None
    if ue_command is not None or ports:
        outside = outside_ue.OutsideUe(ue_command, ports, timeout, console.say)
    with console.users_prints_on_stderr():
        outcome = replay_traces(path, scheduler, outside, strict, ignore or [], loaded)
    if as_json:
        console.print_json({"format": 1, "ok": bool(outcome), **asdict(outcome)})
    else:
        print(outcome)
    raise typer.Exit(0 if outcome else 1)


def trace(
    path: TracePath,
    frame: Annotated[
        list[int] | None, typer.Option(metavar="N", help="Only this frame. May repeat.")
    ] = None,
    ue: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only to, from or at this UE. May repeat."),
    ] = None,
    types: Annotated[
        list[str] | None,
        typer.Option("--type", metavar="TYPE", help="Only this type of message. May repeat."),
    ] = None,
    target: Annotated[
        Path | None,
        typer.Option(
            "--export", metavar="FILE.mcap", help="Write them as JSON-encoded MCAP, for Foxglove."
        ),
    ] = None,
) -> None:
    """List the messages of traces as JSON lines, on one timeline with causes before effects."""
    from yawcast.traces.export import describe_bytes, export
    from yawcast.traces.timeline import read_trace, timeline

    if target:
        messages = export(timeline(path, frame or [], ue or [], types or []), target)
        print(f"Wrote {messages:,} messages to {target}.")
        return
    for line in read_trace(path, frames=frame or (), ues=ue or (), types=types or ()):
        print(json.dumps(line, default=describe_bytes))
