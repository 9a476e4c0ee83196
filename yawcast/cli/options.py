"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from common.scenario.loading import BUILT_IN, load_scenario
from common.scenario.overrides import parse_override
from common.scenario.scenario import Scenario

ScenarioName = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help=f"A TOML file, or built in: {', '.join(BUILT_IN)}."),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="TABLE.KEY=VALUE",
        help="Change one key of the scenario. Repeat it for more.",
    ),
]
SchedulerName = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="NAME",
        help="priced, rollout, drift-plus-penalty, base, backpressure, largest-rate,"
        " longest-queue, proportional-fair, round-robin, on-time, earliest-deadline, m-lwdf, or"
        " your own as FILE.py:Class. Default: the scenario's default_scheduler, or rollout.",
    ),
]
OwnScheduler = Annotated[
    str | None,
    typer.Option(metavar="FILE.py:Class", help="The code of your own scheduler, if one is used."),
]
Seed = Annotated[
    int,
    typer.Option(
        min=0, metavar="N", help="Fixes all that is random: the same seed gives the same run."
    ),
]
Periods = Annotated[
    int | None,
    typer.Option(
        min=0,
        metavar="N",
        help="Length of the run, in periods of timing.period_frames frames."
        " With 0, a single run goes on until it is stopped.",
    ),
]
Paced = Annotated[
    bool,
    typer.Option(
        "--paced",
        help="Keep to the wall clock where the host can, and wait for every report. The results"
        " are those of an ordinary run.",
    ),
]
Realtime = Annotated[
    bool,
    typer.Option(
        "--realtime",
        help="Keep to the wall clock, and go on without a report that is late. The results depend"
        " on the host.",
    ),
]
Dashboard = Annotated[
    str | None,
    typer.Option(
        metavar="[HOST:]PORT", help="Serve a live page, and Prometheus metrics at /metrics."
    ),
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The folder for the results. Default: a new folder in runs/."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Trace = Annotated[bool, typer.Option(help="Record every service's messages, for `yawcast replay`.")]
DiskMb = Annotated[
    float,
    typer.Option(
        min=0,
        metavar="MB",
        help="In a run with no end, stop the traces and tables at this size. 0 lifts the limit.",
    ),
]
Report = Annotated[bool, typer.Option(help="Write report.html at the end.")]
Timeout = Annotated[
    float,
    typer.Option(
        min=0.25, max=86400, metavar="SECONDS", help="Go on without a UE that is silent this long."
    ),
]
Keys = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Encrypt, with keys from `yawcast keys`.")
]
Bind = Annotated[
    str, typer.Option(metavar="ENDPOINT", help="Where to listen, such as tcp://127.0.0.1:5555.")
]
Insecure = Annotated[
    bool, typer.Option("--insecure", help="Allow binding beyond loopback without keys.")
]
Subnet = Annotated[
    str, typer.Option(metavar="RANGE", help="The addresses of live traffic. The BS has the first.")
]
EmulatorEndpoint = Annotated[str, typer.Option(metavar="ENDPOINT", help="The emulator's address.")]


def scenario_from(name: str, overrides: list[str] | None, periods: int | None = None) -> Scenario:
    changes: dict[str, Any] = {}
    for key, value in map(parse_override, overrides or ()):
        changes.pop(
            key, None
        )  # They apply in order, so a repeated key counts where it last stands.
        changes[key] = value
    return load_scenario(
        name, changes if periods is None else changes | {"timing.periods": periods}
    )
