"""`yawcast keys`."""

from pathlib import Path
from typing import Annotated

import typer

from common.bus.keys import make_keys
from common.names import BS, EMULATOR, listing
from yawcast.cli import options


def keys(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the keys go.")],
    scenario: options.ScenarioName = "paper",
    overrides: options.Overrides = None,
) -> None:
    """Make a CURVE key pair for each service and UE. Keys that exist are kept."""
    names = [BS, EMULATOR, *options.scenario_from(scenario, overrides).names]
    made = make_keys(folder, names)
    if made:
        print(f"Made keys in {folder} for {listing(made, 12)}.")
    if len(made) < len(names):
        print(f"Kept the {len(names) - len(made)} pairs that were already in {folder}.")
    print("Give each host every *.key file, and only its own *.key_secret.")
