"""`yawcast run`: a whole cell on this host."""

import contextlib
import shlex
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from bs_service.results.folder import SUMMARY
from bs_service.results.tally import RESULT_FORMAT
from bs_service.setup import TIMEOUT_S
from common.bus.keys import Keyring
from common.disk import DEFAULT_BUDGET_MB
from common.driver import collecting_seldom
from common.errors import InputError, RunError
from common.names import BS
from yawcast.cell.folders import claimed, out_folder
from yawcast.cell.in_process import local_cell
from yawcast.cell.launcher import Launcher
from yawcast.cell.station import Inputs, Job
from yawcast.cli import console, options
from yawcast.cli.summary import print_summary
from yawcast.dashboard.address import Listening
from yawcast.own_schedulers import check_settings, scheduler_for
from yawcast.reports.answers.run import too_short_to_judge
from yawcast.reports.answers.run_summary import RunSummary
from yawcast.reports.provenance import record_command
from yawcast.results import read_document
from yawcast.signals import stop_on_signals


def run(
    scenario: options.ScenarioName = "paper",
    scheduler: options.SchedulerName = None,
    seed: options.Seed = 0,
    periods: options.Periods = None,
    overrides: options.Overrides = None,
    in_process: Annotated[
        bool,
        typer.Option(
            "--in-process",
            help="Run the whole cell in this process, which is faster.",
        ),
    ] = False,
    paced: options.Paced = False,
    realtime: options.Realtime = False,
    dashboard: options.Dashboard = None,
    out: options.Out = None,
    as_json: options.Json = False,
    trace: options.Trace = True,
    disk_mb: options.DiskMb = DEFAULT_BUDGET_MB,
    report: options.Report = True,
    timeout: options.Timeout = TIMEOUT_S,
    keys: options.Keys = None,
    ues_per_process: Annotated[
        int, typer.Option(min=1, metavar="N", help="How many UEs share one process.")
    ] = 1,
) -> None:
    """Run a cell on this host: the base station, the channel emulator and a process for each UE.

    They talk on free loopback ports. Ctrl-C ends the run, writes its results and exits with 0; a
    scheduler that is stuck is interrupted after 8 s. If the emulator's process is killed, another
    is started.
    """
    if in_process and keys:
        raise InputError("--in-process uses no sockets, so --keys has nothing to encrypt.")
    # The services would refuse these too, but only after seconds of starting up.
    if keys:
        Keyring(keys)
    if dashboard is not None:
        Listening.at(dashboard).socket.close()
    with console.users_prints_on_stderr():
        loaded = options.scenario_from(scenario, overrides, periods)
        choice = scheduler_for(loaded, scheduler)
        check_settings(loaded, [choice])
        job = Job(loaded, choice, seed, realtime, out, trace, timeout, paced=paced, disk_mb=disk_mb)
        inputs = Inputs.load(loaded)  # A bad file is refused before anything starts.
        with out_folder(out, "run") as folder, claimed(folder), _naming_on_failure(folder):
            job = replace(
                job, folder=folder, dashboard=dashboard, scenario_name=Path(scenario).stem
            )
            if in_process:
                with (
                    console.watching_frames(loaded.timing.frames) as listen,
                    local_cell(job, inputs, [listen]) as cell,
                    stop_on_signals(cell),
                    collecting_seldom(),
                ):
                    cell.nodes[BS].on_notice = console.say
                    cell.run()
                console.say_caveats([], cell.tally.warnings_at_end())
            else:
                launcher = Launcher(job, console.say, keys, ues_per_process)
                with stop_on_signals(launcher, patience_s=None):
                    launcher.run()
    if not (folder / SUMMARY).exists():
        raise RunError("Stopped before the cell had started.")
    conclude(read_document(folder / SUMMARY, RESULT_FORMAT), folder, as_json, report)


@contextlib.contextmanager
def _naming_on_failure(folder: Path) -> Iterator[None]:
    try:
        yield
    except RunError as error:
        if not (folder / SUMMARY).exists():
            raise
        command = shlex.join(["yawcast", "report", str(folder)])
        raise RunError(f"{error}\nFor the frames before that: {command}") from error


def conclude(summary: dict[str, Any], folder: Path, as_json: bool, report: bool) -> None:
    record_command(folder)
    console.say_caveats([], too_short_to_judge(RunSummary.model_validate(summary)))
    if not as_json:
        print_summary(summary)
    console.conclude(summary, folder, as_json=as_json, report=report and summary["frames"] > 0)
