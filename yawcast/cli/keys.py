"""`yawcast keys`."""

from pathlib import Path
from typing import Annotated

import typer

from common.bus.keys import HOSTS, deal_keys, make_keys
from common.names import BS, EMULATOR, listing
from common.scenario.ue import MAX_UES
from yawcast.cli import options


def keys(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the keys go.")],
    scenario: options.ScenarioName = "paper",
    overrides: options.Overrides = None,
    ue_hosts: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=MAX_UES,
            metavar="N",
            help="Also make a folder for each host in DIR/hosts, with the UEs dealt among N.",
        ),
    ] = None,
) -> None:
    """Make a CURVE key pair for each service and UE. Keys that exist are kept."""
    ues = options.scenario_from(scenario, overrides).names
    names = [BS, EMULATOR, *ues]
    made = make_keys(folder, names)
    if made:
        print(f"Made keys in {folder} for {listing(made, 12)}.")
    if len(made) < len(names):
        print(f"Kept the {len(names) - len(made)} pairs that were already in {folder}.")
    if ue_hosts:
        deal_keys(folder, ues, ue_hosts)
        print(f"Give each host its own folder from {folder / HOSTS}.")
    else:
        print("Give each host every *.key file, and only its own *.key_secret.")
