"""A comparison's figures: means, 95% intervals and paired differences."""

import csv
import io
import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from common.arrays import FloatArray
from yawcast.comparison.work import BOUND, METRICS

COMPARISON_FORMAT = 1
Row = dict[str, Any]


@dataclass(frozen=True, repr=False)
class Comparison:
    summary: dict[str, Any]  # what `compare --json` prints
    rows: list[Row]  # one for each run

    def values(self, scheduler: str, metric: str = "cost", point: int = 0) -> FloatArray:
        """A figure of each run, in seed order. `point` counts the values of a sweep from 0."""
        rows = [r for r in self.rows if (r["point"], r["scheduler"]) == (point, scheduler)]
        if not rows:
            raise KeyError(f"no runs of {scheduler!r} at point {point}")
        if metric not in rows[0]:
            raise KeyError(f"no figure {metric!r}; choose from {', '.join(METRICS)}")
        return np.array([row[metric] for row in sorted(rows, key=lambda row: row["seed"])], float)

    def __repr__(self) -> str:
        costs = (f"{n} {s['cost']['mean']:,.0f}" for n, s in self.summary["schedulers"].items())
        return f"<Comparison of {self.summary['runs']} runs: {', '.join(costs)}>"


def estimate(samples: FloatArray) -> dict[str, float | None]:
    """The mean, and the half-width of Student's 95% interval. One sample has no interval."""
    from scipy.special import stdtrit

    runs, half_width = len(samples), None
    if runs > 1:
        half_width = float(stdtrit(runs - 1, 0.975) * samples.std(ddof=1) / np.sqrt(runs))
    return {"mean": float(samples.mean()), "ci95": half_width}


def summarise_point(
    runs: Comparison, point: int, labels: list[str], baseline: str, bound: bool
) -> dict[str, Any]:
    schedulers = {
        label: {
            **{metric: estimate(runs.values(label, metric, point)) for metric in METRICS},
            "cost_difference": estimate(
                runs.values(label, point=point) - runs.values(baseline, point=point)
            ),
        }
        for label in labels
    }
    lower = {"lower_bound": float(runs.values(BOUND, point=point).mean())} if bound else {}
    return {"schedulers": schedulers, **lower}


def as_csv(comparison: Comparison) -> str:
    sweep = comparison.summary.get("sweep")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    columns = ("scheduler", "seed", *METRICS, "decisions_sha256")
    bounded = "lower_bound" in comparison.summary
    bounds = {
        (r["point"], r["seed"]): r["cost"] for r in comparison.rows if r["scheduler"] == BOUND
    }
    writer.writerow(
        [*columns, *["lower_bound"] * bounded, *([_cell(sweep["key"])] if sweep else [])]
    )
    for row in comparison.rows:
        if row["scheduler"] != BOUND:
            cells = [row[column] for column in columns]
            cells += [bounds[row["point"], row["seed"]]] if bounded else []
            cells += [sweep["points"][row["point"]]["value"]] if sweep else []
            writer.writerow(map(_cell, cells))
    return text.getvalue()


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return json.dumps(value) if isinstance(value, list | dict) else value
