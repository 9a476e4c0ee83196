"""`yawcast bs`, `emulator` and `ue`: one service each."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from bs_service.setup import JOIN_TIMEOUT_S, TIMEOUT_S
from common.bus.endpoints import bind_endpoint, peer_endpoint
from common.bus.keys import Keyring
from common.errors import InputError
from common.names import BS, EMULATOR, check_ue_name
from yawcast._startup import LAUNCHED
from yawcast.cell.services import serve_bs, serve_emulator, serve_ues
from yawcast.cell.station import Job, new_folder
from yawcast.cli import console, options
from yawcast.cli.run import conclude
from yawcast.own_schedulers import find_scheduler


def bs(
    bind: options.Bind,
    emulator: options.EmulatorEndpoint,
    scenario: options.ScenarioName = "paper",
    scheduler: options.SchedulerName = "rollout",
    seed: options.Seed = 0,
    periods: options.Periods = None,
    overrides: options.Overrides = None,
    realtime: options.Realtime = False,
    dashboard: options.Dashboard = None,
    out: options.Out = None,
    as_json: options.Json = False,
    trace: options.Trace = True,
    report: options.Report = True,
    timeout: options.Timeout = TIMEOUT_S,
    join_timeout: Annotated[
        float,
        typer.Option(
            min=0,
            max=86400,
            metavar="SECONDS",
            help="Start without missing UEs this long after the last one joined; 0 waits for all.",
        ),
    ] = JOIN_TIMEOUT_S,
    keys: options.Keys = None,
    insecure: options.Insecure = False,
) -> None:
    """Run the base station. When it finishes, the other services exit."""
    bind = bind_endpoint(bind, allow_remote=insecure or keys is not None)
    emulator = peer_endpoint(emulator, "--emulator")
    with console.users_prints_on_stderr():
        loaded = options.scenario_from(scenario, overrides, periods)
        job = Job(loaded, find_scheduler(scheduler), seed, realtime, out, trace, timeout)
        keyring, folder = _keyring(keys), out or new_folder("run")
        job = replace(job, folder=folder, dashboard=dashboard, join_timeout_s=join_timeout or None)
        with console.watching_frames(loaded.timing.frames) as listen:
            summary = serve_bs(job, bind, emulator, keyring, _say, [listen])
    if LAUNCHED not in os.environ:
        conclude(summary, folder, as_json, report)


def emulator(
    bind: options.Bind,
    scenario: options.ScenarioName = "paper",
    overrides: options.Overrides = None,
    out: options.Out = None,
    trace: options.Trace = True,
    keys: options.Keys = None,
    insecure: options.Insecure = False,
) -> None:
    """Run the channel emulator. It takes the seed from the BS."""
    bind = bind_endpoint(bind, allow_remote=insecure or keys is not None)
    loaded, keyring = options.scenario_from(scenario, overrides), _keyring(keys)
    serve_emulator(loaded, bind, keyring, _traces(trace, out, EMULATOR), _say)


def ue(
    name: Annotated[
        list[str],
        typer.Option("--name", metavar="NAME", help="A UE of the scenario. May repeat."),
    ],
    bs: Annotated[str, typer.Option(metavar="ENDPOINT", help="The BS's address.")],
    emulator: options.EmulatorEndpoint,
    scheduler: options.OwnScheduler = None,
    out: options.Out = None,
    trace: options.Trace = True,
    keys: options.Keys = None,
) -> None:
    """Run one UE, or several in one process."""
    servers = {BS: peer_endpoint(bs, "--bs"), EMULATOR: peer_endpoint(emulator, "--emulator")}
    if servers[BS] == servers[EMULATOR]:
        raise InputError(f"--bs and --emulator are both {bs}. Each has its own port.")
    for place, one in enumerate(name):
        try:
            check_ue_name(one)
        except ValueError as error:
            raise InputError(f"--name: {error}.") from None
        if one in name[:place]:
            raise InputError(f"--name {one} is a duplicate. Give each UE once.")
    with console.users_prints_on_stderr():
        choice, keyring = find_scheduler(scheduler) if scheduler else None, _keyring(keys)
        serve_ues(name, servers, choice, keyring, _traces(trace, out, f"ue-{name[0]}"), _say)


def _keyring(folder: Path | None) -> Keyring | None:
    return Keyring(folder) if folder else None


def _traces(trace: bool, out: Path | None, kind: str) -> Path | None:
    return (out or new_folder(kind)) if trace else None


def _say(node: str, text: str) -> None:
    # Under `yawcast run`, the BS speaks for the cell.
    if node == BS or LAUNCHED not in os.environ:
        console.say(f"{node}: {text}")
