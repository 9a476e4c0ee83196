"""Does predicting rotation still lower the cost in the room? The cell is room-question.toml.

FOLDER holds the EyeNavGS recordings that the cell names. Make choices on the `tuning` players
alone: the `held-out` ones share no recording and no seed with them.
"""

import argparse
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import yawcast
from common.arrays import FloatArray
from yawcast.comparison.result import estimate

CELL = Path(__file__).with_name("room-question.toml")
TABLES = tomllib.loads(CELL.read_text(encoding="utf-8"))["ue"]
BETAS = (1.4, 2, 2.8, 4, 5.6)


class Players(NamedTuple):
    """How the cell's eight players move, and the seeds that place them."""

    motions: list[dict[str, Any]] | None  # None for synthetic heads
    seeds: range


def clips(starts_s: dict[int, list[int]]) -> list[dict[str, Any]]:
    """Return a `motion` table for each start in each user's recording."""
    return [
        {"file": f"eyenavgs_{user}.csv", "start_s": start_s}
        for user, starts in starts_s.items()
        for start_s in starts
    ]


PLAYERS = {
    "as-written": Players([table["motion"] for table in TABLES], range(10)),
    "tuning": Players(clips({101: [5, 25], 103: [5, 25, 45], 104: [5, 30, 55]}), range(100, 112)),
    "held-out": Players(clips({user: [10, 30] for user in range(105, 109)}), range(1000, 1020)),
    "synthetic": Players(None, range(2000, 2010)),
}


class Measured(NamedTuple):
    """By seed."""

    costs: FloatArray
    dropped_shares: FloatArray


def cell(folder: Path, players: Players, beams: str) -> yawcast.Scenario:
    changes: dict[str, Any] = {"tracking.beams": beams}
    for index, table in enumerate(TABLES):
        if players.motions is None:
            changes[f"ue.{table['name']}.head"] = {}
        else:
            motion = players.motions[index]
            file = folder.resolve() / Path(motion["file"]).name
            changes[f"ue.{table['name']}.motion"] = motion | {"file": str(file)}
    return yawcast.load_scenario(CELL, changes)


def measure(scenario: yawcast.Scenario, scheduler: str, seeds: range) -> Measured:
    runs = [yawcast.run(scenario, scheduler, seed=seed).summary for seed in seeds]
    books = [run["packets"] for run in runs]
    dropped = [one["dropped"] / (one["initial"] + one["arrived"]) for one in books]
    return Measured(np.array([run["cost"] for run in runs]), np.array(dropped))


def paired_ratio(costs: FloatArray, others: FloatArray) -> str:
    """Return the ratio of two means over the same seeds, with its 95% interval (delta method)."""
    ratio = costs.mean() / others.mean()
    half_width = estimate((costs - ratio * others) / others.mean())["ci95"]
    return f"{ratio:.3f} ± {half_width:.3f}"


def trial(scenario: yawcast.Scenario, seeds: range, short: bool) -> dict[str, Measured]:
    """Run each scheduler on the seeds. `short` keeps to `priced` and `drift-plus-penalty`."""
    rows = {"priced": measure(scenario, "priced", seeds)}
    for beta in BETAS:
        weighted = yawcast.load_scenario(scenario, {"drift_plus_penalty.beta": beta})
        rows[f"drift-plus-penalty, β = {beta}"] = measure(weighted, "drift-plus-penalty", seeds)
    if not short:
        held = yawcast.load_scenario(scenario, {"tracking.predictor": "hold"})
        rows["priced, hold"] = measure(held, "priced", seeds)
        for name in ("rollout", "backpressure"):
            rows[name] = measure(scenario, name, seeds)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", metavar="FOLDER", type=Path)
    parser.add_argument("--players", choices=PLAYERS, default="as-written")
    parser.add_argument("--beams", choices=("tracked", "learned"), help="both by default")
    parser.add_argument("--short", action="store_true", help="only priced and drift-plus-penalty")
    options = parser.parse_args()
    players = PLAYERS[options.players]
    print("| Beams | Scheduler | Cost, thousands | `priced` ÷ this | `priced` cheaper | Dropped |")
    for beams in [options.beams] if options.beams else ["tracked", "learned"]:
        rows = trial(cell(options.folder, players, beams), players.seeds, options.short)
        priced = rows["priced"].costs
        for name, (costs, dropped_shares) in rows.items():
            cost = estimate(costs / 1000)
            print(
                f"| {beams} | {name} | {cost['mean']:,.0f} ± {cost['ci95']:,.0f} |"
                f" {paired_ratio(priced, costs)} | {(priced < costs).sum()} of {len(costs)} |"
                f" {dropped_shares.mean():.2%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
