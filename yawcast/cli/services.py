"""`yawcast bs`, `emulator` and `ue`: one service each."""

import contextlib
import os
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from bs_service.setup import JOIN_TIMEOUT_S, TIMEOUT_S
from common.bus.endpoints import bind_endpoint, peer_endpoint
from common.bus.keys import SECRET, Keyring
from common.disk import DEFAULT_BUDGET_MB
from common.errors import InputError
from common.names import BS, EMULATOR, check_ue_name, folded
from yawcast._startup import LAUNCHED
from yawcast.cell.folders import out_folder
from yawcast.cell.services import serve_bs, serve_emulator, serve_ues
from yawcast.cell.station import Job
from yawcast.cli import console, options
from yawcast.cli.run import conclude
from yawcast.live.addresses import SUBNET
from yawcast.own_schedulers import check_settings, find_scheduler, scheduler_for

_Tun = Annotated[
    bool,
    typer.Option(
        "--tun",
        help="Carry real packets through a device yawcast0. It needs root. As in `shell`, the"
        " BS is then paced, and its usual scheduler is on-time.",
    ),
]


def bs(
    bind: options.Bind,
    emulator: options.EmulatorEndpoint,
    scenario: options.ScenarioName = "paper",
    scheduler: options.SchedulerName = None,
    seed: options.Seed = 0,
    periods: options.Periods = None,
    overrides: options.Overrides = None,
    paced: options.Paced = False,
    realtime: options.Realtime = False,
    dashboard: options.Dashboard = None,
    out: options.Out = None,
    as_json: options.Json = False,
    trace: options.Trace = True,
    disk_mb: options.DiskMb = DEFAULT_BUDGET_MB,
    report: options.Report = True,
    timeout: options.Timeout = TIMEOUT_S,
    join_timeout: Annotated[
        float,
        typer.Option(
            min=0,
            max=86400,
            metavar="SECONDS",
            help="Once a UE has joined, wait this long for the next before starting without the"
            " rest. 0 waits for all.",
        ),
    ] = JOIN_TIMEOUT_S,
    keys: options.Keys = None,
    insecure: options.Insecure = False,
    tun: _Tun = False,
    subnet: options.Subnet = SUBNET,
) -> None:
    """Run the base station alone. When it finishes, the emulator and the UEs exit too."""
    bind = _bind_endpoint(bind, keys, insecure)
    emulator = peer_endpoint(emulator, "--emulator")
    with console.users_prints_on_stderr():
        loaded = options.scenario_from(scenario, overrides, periods)
        wanted = scheduler or None  # Compose passes an unset one as "".
        choice = scheduler_for(loaded, wanted, "on-time" if tun else "rollout")
        if tun and realtime:
            raise InputError("A cell with --tun is paced, and misses no report. Drop --realtime.")
        job = Job(
            loaded, choice, seed, realtime, out, trace, timeout, subnet=subnet if tun else None
        )
        job = replace(
            job, paced=paced or tun, dashboard=dashboard, join_timeout_s=join_timeout or None
        )
        check_settings(loaded, [job.choice])
        with (
            out_folder(out, "run") as folder,
            console.watching_frames(loaded.timing.frames) as listen,
        ):
            job = replace(job, folder=folder, disk_mb=disk_mb, scenario_name=Path(scenario).stem)
            tally = serve_bs(job, bind, emulator, _keyring(keys), _say, [listen])
    console.say_caveats([], tally.warnings_at_end())
    if LAUNCHED not in os.environ:
        conclude(tally.summary(), folder, as_json, report)


def emulator(
    bind: options.Bind,
    scenario: options.ScenarioName = "paper",
    overrides: options.Overrides = None,
    out: options.Out = None,
    trace: options.Trace = True,
    disk_mb: options.DiskMb = DEFAULT_BUDGET_MB,
    keys: options.Keys = None,
    insecure: options.Insecure = False,
) -> None:
    """Run the channel emulator alone. Give it the BS's scenario; the BS sends it the seed."""
    bind = _bind_endpoint(bind, keys, insecure)
    loaded, keyring = options.scenario_from(scenario, overrides), _keyring(keys)
    with _traces(trace, out, EMULATOR) as traces:
        serve_emulator(loaded, bind, keyring, traces, disk_mb, _say)


def ue(
    bs: Annotated[
        str, typer.Option(metavar="ENDPOINT", help="The BS's address, such as tcp://station:5555.")
    ],
    emulator: options.EmulatorEndpoint,
    names: Annotated[
        list[str] | None,
        typer.Option(
            "--name",
            metavar="NAME",
            help="A UE of the scenario. May repeat. Default: each UE whose secret is in --keys.",
        ),
    ] = None,
    scheduler: options.OwnScheduler = None,
    out: options.Out = None,
    trace: options.Trace = True,
    disk_mb: options.DiskMb = DEFAULT_BUDGET_MB,
    keys: options.Keys = None,
    tun: _Tun = False,
) -> None:
    """Run one UE, or several in one process. A UE needs no scenario file."""
    servers = {BS: peer_endpoint(bs, "--bs"), EMULATOR: peer_endpoint(emulator, "--emulator")}
    if servers[BS] == servers[EMULATOR]:
        raise InputError(f"--bs and --emulator are both {bs}. Each has its own port.")
    keyring = _keyring(keys)
    if not (names := _hosted(names, keyring)):
        console.say(f"{keys} holds no UE's secret, so this host has no UE to run.")
        return
    if tun and len(names) > 1:
        raise InputError("--tun gives one UE a device. Give one --name, and run the others apart.")
    with console.users_prints_on_stderr(), _traces(trace, out, f"ue-{names[0]}") as traces:
        choice = find_scheduler(scheduler) if scheduler else None
        serve_ues(names, servers, choice, keyring, traces, disk_mb, _say, live=tun)


def _hosted(names: list[str] | None, keyring: Keyring | None) -> list[str]:
    if not names:
        if keyring is None:
            raise InputError(
                "Give --name NAME, or --keys DIR to run each UE whose secret is there."
            )
        names = keyring.ues()
        if not names and any(keyring.folder.glob(f"*{SECRET}")):
            raise InputError(f"--keys {keyring.folder} holds a server's secret, and no UE's.")
    for index, name in enumerate(names):
        try:
            check_ue_name(name)
        except ValueError as error:
            raise InputError(f"{error}.") from None
        if folded(name) in map(folded, names[:index]):
            raise InputError(f"--name {name} is a duplicate. Give each UE once.")
    return names


def _bind_endpoint(text: str, keys: Path | None, insecure: bool) -> str:
    allow_remote = insecure or keys is not None
    return bind_endpoint(
        text, allow_remote=allow_remote, warn=lambda w: console.say_caveats([], [w])
    )


def _keyring(folder: Path | None) -> Keyring | None:
    return Keyring(folder) if folder else None


def _traces(
    trace: bool, out: Path | None, kind: str
) -> contextlib.AbstractContextManager[Path | None]:
    return out_folder(out, kind) if trace else contextlib.nullcontext()


def _say(node: str, text: str) -> None:
    # Under `yawcast run`, the BS speaks for the cell.
    if node == BS or LAUNCHED not in os.environ:
        console.say(f"{node}: {text}")
