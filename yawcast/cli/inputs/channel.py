"""`yawcast channel`: show one UE's paths, best beams and link budget."""

from pathlib import Path
from typing import Annotated, Any

import typer

from common.errors import InputError
from common.randomness import MAX_SEED
from yawcast.cli import console, options

_SHOWN_PATHS = 25
_LAST_FRAME = 10**12


def channel(
    scenario: options.ScenarioName = "paper",
    ue: Annotated[
        str | None, typer.Option(metavar="NAME", help="Whose channel. Default: the first UE's.")
    ] = None,
    frame: Annotated[
        int, typer.Option(min=0, max=_LAST_FRAME, metavar="N", help="Which frame, from 0.")
    ] = 0,
    seed: Annotated[
        int, typer.Option(min=0, max=MAX_SEED, metavar="N", help="That of the run to look into.")
    ] = 0,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
) -> None:
    """Show a UE's true paths, its best beams and its link budget, in the plane or in a room.

    To check a ray tracer's file before a run: yawcast channel arena --set ue.channel.file=FILE
    """
    from yawcast.reports.channel import describe_channel

    try:
        loaded = options.scenario_from(scenario, overrides)
    except InputError as error:
        if "not valid TOML" not in str(error) or Path(scenario).suffix.lower() == ".toml":
            raise
        raise InputError(
            f"{scenario} is not a scenario. To check a file of paths, give it to a scenario's UEs:"
            " yawcast channel paper --set ue.channel.file=FILE, or arena for a room."
        ) from None
    shown = describe_channel(loaded, ue, frame, seed)
    if as_json:
        console.print_json(shown)
        return
    print(f"{shown['ue']} in frame {frame:,} ({shown['time_s']:g} s), seed {seed}")
    (_print_room if loaded.in_room else _print_plane)(shown)
    _print_budget(shown)
    for note in shown["notes"]:
        console.say(note)
    console.say_caveats([], shown["warnings"])


def _print_room(shown: dict[str, Any]) -> None:
    is_traced = any(path["surfaces"] is None for path in shown["paths"])
    print(
        "At ({:.2f}, {:.2f}, {:.2f}) m, with yaw {yaw_deg:.1f}°, pitch {pitch_deg:.1f}° and roll"
        " {roll_deg:.1f}°.\nDirections are azimuth/zenith in the {axes} axes.".format(
            *shown["position_m"], **shown, axes="file's" if is_traced else "room's"
        )
    )
    for ap, obstacle in shown["direct_path_cut_by"].items():
        print(f"The direct path from {ap} is cut by {obstacle}.")
    is_one = all(path["access_point"] == "ap1" for path in shown["paths"])
    table = console.new_table(
        "Path", "Via", "Length m", "Gain dB", "Departure °", "Arrival °", "Blockage dB", "By"
    )
    for number, path in _strongest(shown["paths"]):
        via = "" if path["surfaces"] is None else ", ".join(path["surfaces"]) or "direct"
        table.add_row(
            str(number),
            via if is_one else f"{path['access_point']}: {via}",
            f"{path['length_m']:.2f}" if path["length_m"] else "",
            f"{path['gain_db']:.1f}",
            "{aod_azimuth_deg:.0f}/{aod_zenith_deg:.0f}".format(**path),
            "{aoa_azimuth_deg:.0f}/{aoa_zenith_deg:.0f}".format(**path),
            f"{path['blockage_db']:.1f}",
            path["blocker"] or "",
        )
    console.print_table(table)
    table = console.new_table(
        "Best", "UE beam", "Panel", "BS beam", "Gain dB", "Main path", "UE dBi", "BS dBi"
    )
    for rank, pair in enumerate(shown["best_pairs"], 1):
        keys = "ue_beam", "panel", "bs_beam", "gain_db", "main_path", "ue_beam_dbi", "bs_beam_dbi"
        table.add_row(str(rank), *(str(round(pair[key], 1)) for key in keys))
    if shown["best_pairs"]:
        console.print_table(table)


def _print_plane(shown: dict[str, Any]) -> None:
    print(f"Yaw {shown['yaw_deg']:.1f}°. Angles are clockwise from each array's boresight.")
    table = console.new_table("Cluster", "Gain dB", "Departure °", "Arrival °", "Rays", "In view")
    for number, path in _strongest(shown["paths"]):
        table.add_row(
            str(number + 1),
            f"{path['gain_db']:.1f}",
            "{aod_deg:.1f} ± {aod_spread_deg:.1f}".format(**path),
            "{aoa_deg:.1f} ± {aoa_spread_deg:.1f}".format(**path),
            str(path["rays"]),
            "yes" if path["in_view"] else "no",
        )
    console.print_table(table)


def _strongest(paths: list[dict[str, Any]]) -> list[tuple[int, dict[str, Any]]]:
    if len(paths) > _SHOWN_PATHS:
        print(f"These are the strongest {_SHOWN_PATHS} of {len(paths):,}; --json has them all.")
    return sorted(enumerate(paths), key=lambda entry: -entry[1]["gain_db"])[:_SHOWN_PATHS]


def _print_budget(shown: dict[str, Any]) -> None:
    if not shown["best_pairs"]:
        print("No path reaches this UE in this frame.")
        return
    print(
        "Link budget of UE beam {ue_beam} with BS beam {bs_beam}, before fading:\n"
        "  Full power  {power_dbm:8.1f} dBm\n"
        "  Mean gain   {gain_db:8.1f} dB\n"
        "  Received    {received_dbm:8.1f} dBm\n"
        "  Noise       {noise_dbm:8.1f} dBm\n"
        "  SNR         {snr_db:8.1f} dB\n"
        "  Rate        {rate_mbps:8,.0f} Mb/s with all the airtime: {bits_per_hz:.2f} bit/s/Hz, or"
        " {packets_per_frame:,} packets a frame".format_map(
            shown["best_pairs"][0] | shown["link_budget"]
        )
    )
