"""A comparison's results: each run's row, and means with 95% intervals and paired differences."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from common.arrays import FloatArray
from common.errors import InputError
from yawcast.batches.metrics import ADDED_METRICS, METRICS, OPTIONAL_METRICS
from yawcast.batches.work import BOUND, Row
from yawcast.comparison.sweep import point_values
from yawcast.tables import Columns, columns_of, ue_records

# Format 2 is written only where a reader of format 1 would go wrong: for a grid, and for a sweep
# whose points the journal numbers in another order.
COMPARISON_FORMAT = 2
_LAST_COLUMNS = (*OPTIONAL_METRICS, *ADDED_METRICS)
_PAIRED = ("cost", "video_on_time")


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare` and `load_comparison` return."""

    summary: dict[str, Any]  # what `compare --json` prints
    rows: list[Row]  # one for each run

    def values(self, scheduler: str, metric: str = "cost", point: int = 0) -> FloatArray:
        """A metric of each run, in seed order. `point` counts a sweep's points from 0."""
        rows = [r for r in self.rows if (r["point"], r["scheduler"]) == (point, scheduler)]
        if not rows:
            raise KeyError(
                f"no runs of {scheduler!r} at point {point}; the schedulers are"
                f" {', '.join(self.summary['schedulers'])}, and a point is an index into the sweep"
            )
        if not any(metric in row for row in rows):
            known = ", ".join(name for name in METRICS if name in rows[0])
            raise KeyError(f"no metric {metric!r}; choose from {known}")
        rows.sort(key=lambda row: row["seed"])
        return np.array([row.get(metric, np.nan) for row in rows], float)

    def table(self, per: str = "run") -> Columns:
        """A tidy table, as columns by name: `pandas.DataFrame(comparison.table())`.

        It has a row for each "run", for each "ue" of each run, or for each "mean" over the seeds.
        In a sweep, a column named after each swept key holds its value.
        """
        if per not in ("run", "ue", "mean"):
            raise InputError(f'A comparison has a table per "run", "ue" or "mean", not {per!r}.')
        sweep = self.summary.get("sweep")
        points = sweep["points"] if sweep else [self.summary]
        swept = [point_values(sweep, point) if sweep else {} for point in points]
        if per == "mean":
            return columns_of(
                {"scheduler": scheduler, **value, "metric": metric, **estimate}
                for point, value in zip(points, swept, strict=True)
                for scheduler, estimates in point["schedulers"].items()
                for metric, estimate in estimates.items()
            )
        bounds = {(r["point"], r["seed"]): r["cost"] for r in self.rows if r["scheduler"] == BOUND}
        records = []
        for row in self.rows:
            if row["scheduler"] == BOUND:
                continue
            run, value = {"scheduler": row["scheduler"], "seed": row["seed"]}, swept[row["point"]]
            if per == "ue":
                records += [run | value | ue for ue in ue_records(row.get("ues", {}))]
                continue
            run |= {name: row.get(name) for name in METRICS if name not in _LAST_COLUMNS}
            run["decisions_sha256"] = row.get("decisions_sha256")
            run |= {"lower_bound": bounds[row["point"], row["seed"]]} if bounds else {}
            # These come last, so that every other column is in the same position for any cell.
            records.append(run | value | {n: row[n] for n in _LAST_COLUMNS if n in row})
        # Release 0.1.0 kept nothing of each UE.
        return columns_of(records) or {name: np.empty(0) for name in ("scheduler", "seed", "ue")}

    def __repr__(self) -> str:
        costs = (f"{n} {s['cost']['mean']:,.0f}" for n, s in self.summary["schedulers"].items())
        sweep = self.summary.get("sweep")
        where = f" at the first value of {_keys_text(sweep)}" if sweep else ""
        return f"<Comparison of {self.summary['runs']} runs{where}: {', '.join(costs)}>"


def _keys_text(sweep: dict[str, Any]) -> str:
    return " and ".join(point_values(sweep, sweep["points"][0]))


def estimate(samples: FloatArray) -> dict[str, Any]:
    """The mean, and the half-width of Student's 95% interval. One sample has no interval."""
    from scipy.special import stdtrit

    runs, half_width = len(samples), None
    if runs > 1:
        half_width = float(stdtrit(runs - 1, 0.975) * samples.std(ddof=1) / np.sqrt(runs))
    return {"mean": float(samples.mean()), "ci95": half_width}


def summarise_point(rows: list[Row], baseline: str) -> dict[str, Any]:
    """From the rows of one point, in seed order. A mean is given only if every seed is in it."""
    by_scheduler: defaultdict[str, list[Row]] = defaultdict(list)
    for row in rows:
        by_scheduler[row["scheduler"]].append(row)

    def values(scheduler: str, metric: str = "cost") -> FloatArray:
        return np.array([row[metric] for row in by_scheduler[scheduler]], float)

    schedulers = {
        name: {m: estimate(values(name, m)) for m in METRICS if all(m in row for row in own)}
        for name, own in by_scheduler.items()
        if name != BOUND
    }
    for name, estimates in schedulers.items():
        for metric in _PAIRED:
            if metric in estimates and metric in schedulers[baseline]:
                differences = values(name, metric) - values(baseline, metric)
                estimates[f"{metric}_difference"] = estimate(differences)
    means = {name: {m: e["mean"] for m, e in own.items()} for name, own in schedulers.items()}
    ranked_by, best_first = ranking(means)
    lower = {"lower_bound": float(values(BOUND).mean())} if BOUND in by_scheduler else {}
    return {"ranked_by": ranked_by, "best": best_first[0], "schedulers": schedulers, **lower}


def ranking(means: Mapping[str, Mapping[str, float]]) -> tuple[str, list[str]]:
    """Return the metric that ranks these schedulers, and their names with the best first.

    It is video on time where all have that, and else cost. Cost also breaks ties.
    """
    cheapest_first = sorted(means, key=lambda name: means[name]["cost"])
    if all("video_on_time" in own for own in means.values()):
        return "video_on_time", sorted(cheapest_first, key=lambda n: -means[n]["video_on_time"])
    return "cost", cheapest_first
