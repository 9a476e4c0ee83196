"""`yawcast compare`, and `yawcast reproduce`: the comparison behind the paper's figures."""

import shlex
import signal
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Protocol

import typer

from common.errors import InputError, RunError
from common.scenario.overrides import parse_value
from yawcast.batches.batch import Progress
from yawcast.batches.cluster import WorkersLost
from yawcast.cell.folders import new_folder
from yawcast.cli import console, options
from yawcast.cli.answers import print_cells, print_comparison
from yawcast.cli.report import Labels, Width, parse_labels, parse_width_in
from yawcast.cli.summary import print_paragraph
from yawcast.comparison.comparing import DEFAULT_RUNS, ComparisonPlan
from yawcast.reports.provenance import record_command
from yawcast.scheduler_lists import find_schedulers

_STARVING_BENCHMARKS = ("largest-rate", "longest-queue")

Runs = Annotated[
    int, typer.Option(min=1, metavar="N", help="Seeds for each scheduler, from --seed on.")
]
Jobs = Annotated[
    int | None,
    typer.Option(
        min=1, max=1024, metavar="N", help="Worker processes. Default: one for each core."
    ),
]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Send the work to this Dask scheduler.")
]
InProcess = Annotated[
    bool, typer.Option("--in-process", help="Do every run in this process, as breakpoint() needs.")
]


def schedulers_option(default: str) -> Any:
    return typer.Option(
        "--schedulers",
        "--scheduler",
        metavar="A,B",
        help="Names or FILE.py:Class, each perhaps with its own settings, as in"
        f" 'on-time[window_frames=5]'. Default: {default}.",
    )


def compare(
    scenario: options.ScenarioName = "paper",
    schedulers: Annotated[
        list[str] | None, schedulers_option("all the built-in ones that suit the traffic")
    ] = None,
    runs: Runs = DEFAULT_RUNS,
    seed: options.Seed = 0,
    periods: options.Periods = None,
    overrides: options.Overrides = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TABLE.KEY=A,B",
            help="Compare at each of these values of a key that --set takes. Repeat it for every"
            " combination of several keys.",
        ),
    ] = None,
    baseline: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Take differences from this one. Default: the scenario's default_scheduler,"
            " rollout, or the first.",
        ),
    ] = None,
    bound: Annotated[bool, typer.Option("--bound", help="Add the lower bound on cost.")] = False,
    jobs: Jobs = None,
    cluster: Cluster = None,
    in_process: InProcess = False,
    out: options.Out = None,
    as_json: options.Json = False,
    report: options.Report = True,
) -> None:
    """Run schedulers on the same seeds. Give the same --out again to resume."""
    with console.users_prints_on_stderr():
        loaded = options.scenario_from(scenario, overrides, periods)
        names = ",".join(schedulers) if schedulers else None
        sweeps = [_parse_sweep(text) for text in sweep or ()]
        plan = ComparisonPlan(loaded, names, runs, seed, None, sweeps, baseline, bound)
        summary, folder = perform(plan, jobs, cluster, in_process, out, "compare")
    if not as_json:
        print_comparison(folder)
    console.conclude(summary, folder, as_json=as_json, report=report)


def reproduce(
    add: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="More schedulers to draw: names or FILE.py:Class."),
    ] = None,
    runs: Runs = 100,
    seed: options.Seed = 0,
    overrides: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="scheduler.NAME.KEY=VALUE", help="A scheduler's setting. May repeat."
        ),
    ] = None,
    labels: Labels = None,
    width: Width = "7.2in",
    jobs: Jobs = None,
    cluster: Cluster = None,
    in_process: InProcess = False,
    out: options.Out = None,
) -> None:
    """Draw the paper's three figures from the `published` cell, beside the authors' values."""
    from yawcast.reports.figures.theme import check_labels
    from yawcast.reports.pages.published import LABELS, PAGE, SWEEP, published_page
    from yawcast.reports.report import check_width, write_page

    own_labels, width_in = parse_labels(labels), parse_width_in(width)
    check_width(width_in)
    for text in overrides or ():
        if not text.strip().lower().startswith(("scheduler.", "drift_plus_penalty.")):
            raise InputError(
                f"--set {text}: the authors' cell is fixed, so only scheduler.NAME.KEY can be set."
                " To change the cell, use `yawcast compare published`."
            )
    with console.users_prints_on_stderr():
        cell = options.scenario_from("published", overrides)
        names = ",".join([*LABELS, *(add or ())])
        check_labels(LABELS | own_labels, [choice.label for choice in find_schedulers(names)])
        plan = ComparisonPlan(
            cell, names, runs, seed, None, SWEEP, None, False, _STARVING_BENCHMARKS
        )
        _, folder = perform(plan, jobs, cluster, in_process, out, "reproduce")
    page = write_page(lambda: published_page(folder, own_labels), folder / PAGE, width_in)
    print_paragraph(page.answer)
    print_cells(page.tables[0].headings, page.tables[0].rows)
    print(f"Results: {folder}\nFigures: {folder / PAGE}")


class _Results(Protocol):
    @property
    def summary(self) -> dict[str, Any]: ...


class Plan(Protocol):
    """A comparison, or any other job of many runs that can resume."""

    def perform(
        self,
        jobs: int | None,
        cluster: str | None,
        out: Path | None,
        progress: Progress | None,
        notify: Callable[[str], None],
        /,
    ) -> _Results: ...


def perform(
    plan: Plan,
    jobs: int | None,
    cluster: str | None,
    in_process: bool,
    out: Path | None,
    command: str,
) -> tuple[dict[str, Any], Path]:
    """Do the runs, showing progress and then any warnings. Returns the summary and the folder."""
    folder = out or new_folder(command)
    resume = f"To resume, repeat the command with --out {shlex.quote(str(folder))}"
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        if in_process:  # With no bar, which would draw over a debugger's prompt.
            summary = plan.perform(1, None, folder, None, console.say).summary
        else:
            with console.progress("runs") as show:
                summary = plan.perform(jobs, cluster, folder, show, console.say).summary
    except KeyboardInterrupt:
        raise RunError(f"Interrupted. {resume}") from None
    except WorkersLost as error:
        raise RunError(f"{error} {resume}") from None
    record_command(folder)
    console.say_caveats(summary["files"], summary["warnings"])
    for note in summary.get("notes", ()):
        console.say(f"Note: {note}")
    return summary, folder


def _parse_sweep(text: str) -> tuple[str, list[Any]]:
    key, _, listed = text.partition("=")
    values = parse_value(f"[{listed}]")
    if not isinstance(values, list):
        values = [parse_value(word) for word in listed.split(",")]
    if not key.strip() or not values:
        raise InputError(
            f"--sweep {text}: write table.key=A,B, such as cost.power_weight=150,1500."
        )
    return key.strip(), values
