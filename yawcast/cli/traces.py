"""`yawcast replay` and `yawcast trace`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from common.trace import TraceReader
from yawcast import replaying
from yawcast.cli import console, options

TracePath = Annotated[Path, typer.Argument(help="A trace, or a run's folder.")]


def replay(
    path: TracePath, scheduler: options.OwnScheduler = None, as_json: options.Json = False
) -> None:
    """Feed traces to fresh state machines and check every output. A difference exits with 1."""
    with console.users_prints_on_stderr():
        outcome = replaying.replay(path, scheduler)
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
) -> None:
    """List the messages in traces as JSON lines."""
    for file in replaying.trace_files(path):
        node = ""
        for direction, peer, now_ns, fields in TraceReader(file):
            if direction == "setup":
                node, fields = peer, {"type": "setup", **fields}
            if (
                (not frame or fields.get("frame", fields.get("first_frame")) in frame)
                and (not ue or node in ue or peer in ue)
                and (not types or fields.get("type") in types)
            ):
                line = {"node": node, "time_s": now_ns / 1e9, "direction": direction, "peer": peer}
                print(json.dumps(line | fields, default=_describe_bytes))


def _describe_bytes(value: Any) -> str:
    return f"<{len(value):,} bytes>"
