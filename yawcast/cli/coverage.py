"""`yawcast coverage`."""

import contextlib
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from yawcast.cell.folders import out_folder
from yawcast.cli import console, options
from yawcast.notation import DECIBELS, MBPS, SHARE, counted, for_terminal

if TYPE_CHECKING:
    from yawcast.siting.coverage import Coverage


def coverage(
    scenario: options.ScenarioName = "venue",
    step_m: Annotated[float, typer.Option(metavar="M", help="The side of a map's cell.")] = 0.5,
    place: Annotated[
        int | None,
        typer.Option(metavar="N", help="Choose N access points, and write a scenario with them."),
    ] = None,
    mounts: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Choose from this file's [[room.ap]] tables. Default: the walls and the ceiling.",
        ),
    ] = None,
    seed: options.Seed = 0,
    overrides: options.Overrides = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Map the SNR over a room's floor, or choose where to hang its access points."""
    from yawcast.siting.coverage import FIGURE, survey

    loaded = options.scenario_from(scenario, overrides)
    with out_folder(out, "coverage") as folder, contextlib.ExitStack() as stack:
        show = stack.enter_context(console.progress("mounts")) if place else lambda *_: None
        found = survey(loaded, step_m, place, mounts, seed, folder, show)
    console.say_caveats([], found.summary["warnings"])
    tell = console.say if as_json else print
    if as_json:
        console.print_json(found.summary)
    else:
        _print_layout(found)
        _print_map(found)
    tell(f"Map: {folder / FIGURE}")
    if place:
        tell(f"Next: yawcast capacity {shlex.quote(str(folder / 'scenario.toml'))}")


def _print_layout(found: "Coverage") -> None:
    if tried := found.summary["mounts_tried"]:
        print(
            f"Chosen from {counted(tried, 'mount')}, for the least airtime that the players need:"
        )
    table = console.new_table("Access point", "x m", "y m", "z m", "Yaw °", "Pitch °", "Channel")
    for ap in found.summary["access_points"]:
        numbers = *ap["position_m"], ap["yaw_deg"], ap["pitch_deg"], ap["channel"]
        table.add_row(ap["name"], *(f"{number:g}" for number in numbers))
    console.print_table(table)


def _print_map(found: "Coverage") -> None:
    from yawcast.siting.snr_map import NO_PATH_DB

    link, radio = found.scenario.link, found.scenario.radio

    def cell(snr_db: float) -> str:
        if snr_db <= NO_PATH_DB:
            return "no path"
        gain = np.array([10 ** (snr_db / 10) * link.noise_w / link.max_power_w])
        bits_per_hz = link.bits_per_hz(link.max_power_w, gain).item()
        rate_mbps = (1 - radio.overhead) * radio.bandwidth_mhz * bits_per_hz
        return for_terminal(f"{DECIBELS(snr_db)} dB, {MBPS(rate_mbps)} Mb/s")

    print(
        f"The best beams at a height of {found.summary['height_m']:g} m, with full power, all the"
        " airtime and no bodies:"
    )
    table = console.new_table("Reached on", "Facing the worst way", "Median way")
    maps_db = found.worst_snr_db, found.median_snr_db
    for name, share in (("All the floor", 0), ("95% of it", 0.05), ("Half of it", 0.5)):
        table.add_row(name, *(cell(np.nanquantile(one, share, method="lower")) for one in maps_db))
    console.print_table(table)
    is_weakest = found.worst_snr_db == np.nanmin(found.worst_snr_db)
    row, column = np.argwhere(is_weakest)[0]
    where = f"({found.x_m[column]:g}, {found.y_m[row]:g})"
    if found.worst_snr_db[row, column] > NO_PATH_DB:
        print(f"The weakest place is {where}.")
    else:
        share = is_weakest.sum() / np.isfinite(found.worst_snr_db).sum()
        print(f"No path reaches {SHARE(share)} of the floor, such as {where}.")
