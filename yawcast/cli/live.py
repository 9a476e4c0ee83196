"""`yawcast shell` and `yawcast mahimahi`: real applications over the cell's link."""

import contextlib
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer
import typer.core

from common.disk import DEFAULT_BUDGET_MB
from common.errors import InputError
from common.protocol.events import Began, Result
from common.scenario.loading import load_scenario
from yawcast.cell.folders import claimed, out_folder
from yawcast.cell.station import Inputs, Job
from yawcast.cli import console, options
from yawcast.live.addresses import SUBNET
from yawcast.live.clock import about_delay, about_lag
from yawcast.notation import COUNT, MBPS, SECONDS
from yawcast.own_schedulers import check_settings, scheduler_for
from yawcast.reports.provenance import record_command

_Ue = Annotated[
    str | None, typer.Option("--ue", metavar="NAME", help="Which UE. Default: the first.")
]
_Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="NAME",
        help="As for `run`. Default: the scenario's default_scheduler, or on-time.",
    ),
]


class ShellCommand(typer.core.TyperCommand):
    """Keeps what follows `--` apart, so that a command is never taken for a scenario."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        end = args.index("--") if "--" in args else len(args)
        ctx.meta["command"] = args[end + 1 :]
        return super().parse_args(ctx, args[:end])

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*super().collect_usage_pieces(ctx), "[-- COMMAND...]"]


def shell(
    context: typer.Context,
    scenario: options.ScenarioName = "arena",
    ue: _Ue = None,
    server: Annotated[
        str | None,
        typer.Option(metavar="COMMAND", help="A shell line to start first, on the network's side."),
    ] = None,
    scheduler: _Scheduler = None,
    seed: options.Seed = 0,
    overrides: options.Overrides = None,
    subnet: options.Subnet = SUBNET,
    dashboard: options.Dashboard = None,
    out: options.Out = None,
    trace: options.Trace = True,
    disk_mb: options.DiskMb = DEFAULT_BUDGET_MB,
    report: options.Report = True,
) -> None:
    """Run a command with its network traffic going through the cell.

    It needs Linux, and no root. The command runs on the UE's side, and reaches the network's side
    at 10.77.0.1. With no command you get a shell there. The cell runs until the command ends, and
    exits with its status.
    """
    from yawcast.cell.shell import run_shell
    from yawcast.live.sandbox import Sandbox

    stdout = sys.stdout.fileno()
    command = context.meta["command"]
    with console.users_prints_on_stderr():
        loaded = options.scenario_from(scenario, overrides, periods=0)
        live = [table.name for table in loaded.tables() if table.live]
        name = loaded.ue_named(ue or next(iter(live), None))
        if others := [other for other in live if other != name]:
            raise InputError(f"A shell has one live UE, {name}, and {others[0]} is live too.")
        if not live:
            loaded = load_scenario(loaded, {f"ue.{name}.live": {}})
        choice = scheduler_for(loaded, scheduler, "on-time")
        check_settings(loaded, [choice])
        job = Job(loaded, choice, seed, trace=trace, dashboard=dashboard, paced=True, subnet=subnet)
        sides = job.addresses.network_side, job.addresses.ues[loaded.names.index(name)]
        inputs = Inputs.load(loaded)

        def announce(result: Result) -> None:
            if type(result) is Began:
                console.say_opening(result)
                console.say(f"{name} is {sides[1].ip}, and the network's side is {sides[0].ip}.")
                if not command:
                    console.say("This shell is on the UE's side. `exit` ends it, and the cell.")

        with (
            contextlib.closing(Sandbox(command, server, sides, stdout)) as sandbox,
            out_folder(out, "shell") as folder,
            claimed(folder),
        ):
            job = replace(job, folder=folder, disk_mb=disk_mb, scenario_name=Path(scenario).stem)
            tally = run_shell(job, inputs, name, sandbox, [announce], console.say)
        console.say_caveats([], tally.warnings_at_end())
        summary = tally.summary()
        _print_live(summary, name)
        record_command(folder)
        console.conclude(summary, folder, as_json=False, report=report and tally.frames > 0)
    raise typer.Exit(1 if sandbox.status is None else sandbox.status)


def _print_live(summary: dict[str, Any], ue: str) -> None:
    """The command's own output matters most, so the rest of the cell is left to the report."""
    live = summary["live"]
    for direction in ("downlink", "uplink"):
        books = live["ues"][ue][f"{direction}_bytes"]
        print(
            f"{ue}'s {direction} in bytes:", ", ".join(f"{COUNT(n)} {k}" for k, n in books.items())
        )
    print(about_delay(ue, summary["ues"][ue]["mean_delay_ms"], summary["ues"][ue]["p99_delay_ms"]))
    print(about_lag(live))


def mahimahi(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The trace to write.")],
    scenario: options.ScenarioName = "arena",
    ue: _Ue = None,
    scheduler: _Scheduler = None,
    seed: options.Seed = 0,
    periods: options.Periods = None,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
) -> None:
    """Write a UE's link as a trace for Mahimahi or Rattan: what it gets with its queue full."""
    from yawcast.cell.link_trace import mahimahi as write_trace

    with console.users_prints_on_stderr(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        loaded = options.scenario_from(scenario, overrides, periods)
        trace = write_trace(loaded, scheduler, out=out, ue=ue, seed=seed)
    console.say_caveats([], [str(warning.message) for warning in caught])
    if as_json:
        console.print_json(trace)
    else:
        print(
            f"Wrote {out}: {COUNT(trace['lines'])} lines. Under {trace['scheduler']}, {trace['ue']}"
            f" gets {MBPS(trace['mean_mbps'])} Mb/s over {SECONDS(trace['period_ms'] / 1000)} s."
        )
