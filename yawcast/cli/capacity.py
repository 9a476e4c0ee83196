"""`yawcast capacity`."""

from typing import Annotated, Any

import typer

from yawcast.cli import console, options
from yawcast.cli.answers import print_capacity
from yawcast.cli.compare import Cluster, InProcess, Jobs, perform, schedulers_option
from yawcast.reports.answers.capacity import capacity_answer
from yawcast.sizing.capacity import DEFAULT_RUNS, MAX_RUNS, CapacitySearch
from yawcast.sizing.summary import CapacitySummary


def capacity(
    scenario: options.ScenarioName = "arena",
    schedulers: Annotated[
        list[str] | None, schedulers_option("the scenario's default_scheduler, or on-time")
    ] = None,
    find: Annotated[
        str,
        typer.Option(
            metavar="count|rate", help="The most UEs, or the highest xr.rate_mbps for the count."
        ),
    ] = "count",
    runs: Annotated[
        int, typer.Option(min=1, max=MAX_RUNS, metavar="N", help="Seeds for each count or rate.")
    ] = DEFAULT_RUNS,
    seed: options.Seed = 0,
    periods: options.Periods = None,
    overrides: options.Overrides = None,
    every_count: Annotated[
        bool, typer.Option("--every-count", help="Try every count from 1 up, and skip none.")
    ] = False,
    remedies: Annotated[
        bool | None,
        typer.Option(
            help="Also find, from rough runs, what would raise the answer most. Default: with the"
            " report.",
            show_default=False,
        ),
    ] = None,
    jobs: Jobs = None,
    cluster: Cluster = None,
    in_process: InProcess = False,
    out: options.Out = None,
    as_json: options.Json = False,
    report: options.Report = True,
) -> None:
    """Find how many UEs the cell can satisfy, or at what bit rate.

    It varies the first [[ue]] table. Give the same --out again to resume.
    """
    with console.users_prints_on_stderr():
        loaded = options.scenario_from(scenario, overrides, periods)
        names = ",".join(schedulers) if schedulers else None
        remedies = report if remedies is None else remedies
        search = CapacitySearch(
            loaded, names, find, runs, seed, None, every_count, remedies, _say_answer
        )
        summary, folder = perform(search, jobs, cluster, in_process, out, "capacity")
    if not as_json:
        print_capacity(CapacitySummary.model_validate(summary))
    console.conclude(summary, folder, as_json=as_json, report=report)


def _say_answer(summary: dict[str, Any]) -> None:
    answer = capacity_answer(CapacitySummary.model_validate(summary))
    console.say(f"{answer} Now trying what would raise that; --no-remedies skips this.")
