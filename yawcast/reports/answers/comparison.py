"""What a comparison found: who wins, by how much, and whether that is within the noise."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from yawcast.batches.metrics import METRICS
from yawcast.batches.work import Row
from yawcast.comparison.result import estimate
from yawcast.comparison.summary import ComparisonSummary, Estimate, Point
from yawcast.comparison.sweep import value_text
from yawcast.notation import COUNT, POINTS, SHARE, counted
from yawcast.reports.page import Number

_Rows = list[list[str | Number]]


class Lead(NamedTuple):
    """How far the best schedulers at a point are ahead of the next, on the same seeds."""

    point: Point
    best: list[str]  # several if they tie
    next_best: str | None  # None if all tie
    margin: Estimate

    @property
    def is_clear(self) -> bool:
        return self.margin.ci95 is not None and self.margin.mean > self.margin.ci95


class Findings:
    """Words and table cells from a comparison's means, and from its runs for paired differences.

    `label` gives the reader's name for a scheduler, a metric or a swept key. Each method that ends
    in `_table` returns headings and rows.
    """

    def __init__(
        self, summary: ComparisonSummary, rows: list[Row], label: Callable[[str], str]
    ) -> None:
        self.summary = summary
        self.keys = summary.sweep.keys if summary.sweep else []
        self._label = label
        self._runs: defaultdict[tuple[int, str], list[Row]] = defaultdict(list)
        for row in sorted(rows, key=lambda row: row["seed"]):
            self._runs[row["point"], row["scheduler"]].append(row)

    def difference(self, point: int, name: str, other: str, metric: str) -> Estimate | None:
        """Return `name` minus `other`, seed by seed, or None if a run lacks the metric."""
        pairs = list(zip(self._runs[point, name], self._runs[point, other], strict=True))
        if not all(metric in ours and metric in theirs for ours, theirs in pairs):
            return None
        differences = np.array([ours[metric] - theirs[metric] for ours, theirs in pairs])
        return Estimate.model_validate(estimate(differences))

    def where(self, point: Point) -> str:
        """Return "key = value" for each swept key."""
        values = point.values.items()
        return ", ".join(f"{self._label(key)} = {value_text(value)}" for key, value in values)

    def answer(self) -> str:
        """Return the sentences that open the results."""
        points = self.summary.points
        if len(self.summary.schedulers) == 1:
            return self._of_one_scheduler()
        leads = [self._lead(index) for index in range(len(points))]
        if len(leads) == 1:
            return self._of_lead(leads[0])
        return self._of_sweep(leads)

    def _of_sweep(self, leads: list[Lead]) -> str:
        """Say who leads at how many points, and then give the widest clear lead in full."""
        things = "combination" if len(self.keys) > 1 else "value"
        swept = f"{counted(len(leads), things)} of {' and '.join(map(self._label, self.keys))}"
        outright = [lead for lead in leads if len(lead.best) == 1]
        if not outright:
            return f"The best schedulers tie at each of the {swept}."
        wins = Counter(self._label(lead.best[0]) for lead in outright)
        (first, count), *others = wins.most_common()
        share = "each" if count == len(leads) else COUNT(count)
        text = f"{first} leads at {share} of the {swept}"
        text += "".join(f", {name} at {COUNT(won)}" for name, won in others)
        if ties := len(leads) - len(outright):
            text += f", and there is a tie at {COUNT(ties)}"
        text += "."
        if len(outright) > 1 and self.summary.runs > 1:
            text += f" {_about_noise(outright)}"
        widest = max(outright, key=lambda lead: (lead.is_clear, lead.margin.mean))
        return f"{text} At {self.where(widest.point)}, {self._of_lead(widest)}"

    def _lead(self, index: int) -> Lead:
        point = self.summary.points[index]
        metric, names = point.ranked_by, point.best_first
        means = [point.schedulers[name][metric].mean for name in names]
        tied = means.count(means[0])
        if tied == len(names):
            return Lead(point, names, None, Estimate(mean=0))
        best, next_best = names[0], names[tied]
        higher, lower = (next_best, best) if metric == "cost" else (best, next_best)
        margin = self.difference(index, higher, lower, metric)
        assert margin is not None  # A point is ranked only by what all of its runs have.
        return Lead(point, names[:tied], next_best, margin)

    def _of_lead(self, lead: Lead) -> str:
        metric, margin = lead.point.ranked_by, lead.margin
        *others, last = map(self._label, lead.best)
        who = f"{', '.join(others)} and {last} tie" if others else last
        ours = lead.point.schedulers[lead.best[0]][metric].mean
        if lead.next_best is None:
            return f"{who}, with {_figure(metric, ours)}."
        theirs = lead.point.schedulers[lead.next_best][metric].mean
        text = f"{who} for" if others else f"{who} has"
        if metric == "cost":
            text += f" the lowest cost: {COUNT(ours)}, against {COUNT(theirs)}"
            by = f"{COUNT.of_difference(margin.mean, margin.ci95)} ({SHARE(margin.mean / theirs)})"
        else:
            text += f" the most video on time: {SHARE(ours)}, against {SHARE(theirs)}"
            by = f"{POINTS(margin.mean, margin.ci95)} percentage points"
        if margin.ci95 is None:
            noise = "; one run cannot tell whether that is noise"
        elif lead.is_clear:
            noise = ", which is beyond the noise"
        else:
            noise = ", which is within the noise: more runs may settle it"
        return f"{text} for {self._label(lead.next_best)}. The lead is {by}{noise}."

    def _of_one_scheduler(self) -> str:
        [name], points = self.summary.schedulers, self.summary.points
        metric = "cost" if any(p.ranked_by == "cost" for p in points) else points[0].ranked_by
        ordered = sorted(points, key=lambda point: point.schedulers[name][metric].mean)
        low, high = (point.schedulers[name][metric].mean for point in (ordered[0], ordered[-1]))
        text = f"{self._label(name)}, the only scheduler, has {_figure(metric, low)}"
        if low == high:
            return f"{text}."
        return (
            f"{text} at {self.where(ordered[0])}, rising to {METRICS[metric].notation(high)} at"
            f" {self.where(ordered[-1])}."
        )

    def number(self, point: int, name: str, metric: str) -> Number:
        """Return the cell of one scheduler's mean."""
        found = self.summary.points[point].schedulers[name].get(metric)
        return Number(found.mean, METRICS[metric].notation, found.ci95) if found else Number(None)

    def from_baseline(self, point: int, name: str, metric: str) -> Number:
        """Return the cell of one scheduler's paired difference from the baseline."""
        baseline = self.summary.baseline
        found = None if name == baseline else self.difference(point, name, baseline, metric)
        if found is None:
            return Number(None)
        return Number(found.mean, METRICS[metric].notation, found.ci95, is_difference=True)

    def difference_heading(self, metric: str) -> str:
        what = "Cost difference" if metric == "cost" else "Difference"
        return f"{what} from {self._label(self.summary.baseline)} (same seeds)"

    def metrics_table(
        self, metrics: Sequence[str], paired: bool = False, point: int | None = None
    ) -> tuple[list[str], _Rows]:
        """A row for each scheduler, best first: at one `point`, or at all with their values.

        With `paired`, the first metric is followed by its difference from the baseline.
        """
        keys = self.keys if point is None else []
        headings = list(map(self._label, metrics))
        if paired:
            headings.insert(1, self.difference_heading(metrics[0]))
        rows: _Rows = []
        for index in range(len(self.summary.points)) if point is None else [point]:
            at = self.summary.points[index]
            values = [value_text(at.values[key]) for key in keys]
            for name in at.best_first:
                numbers = [self.number(index, name, metric) for metric in metrics]
                if paired:
                    numbers.insert(1, self.from_baseline(index, name, metrics[0]))
                rows.append([self._label(name), *values, *numbers])
            if paired and metrics[0] == "cost" and at.lower_bound is not None:
                blanks = [Number(None)] * len(metrics)
                rows.append(["Lower bound", *values, Number(at.lower_bound), *blanks])
        return ["Scheduler", *map(self._label, keys), *headings], rows

    def sweep_table(self, metric: str, paired: bool) -> tuple[list[str], _Rows]:
        """A row for each swept value, with each scheduler's mean or its `paired` difference."""
        names = [n for n in self.summary.best_first if not paired or n != self.summary.baseline]
        cell = self.from_baseline if paired else self.number
        rows: _Rows = [
            [*map(value_text, point.values.values()), *(cell(index, n, metric) for n in names)]
            for index, point in enumerate(self.summary.points)
        ]
        return list(map(self._label, [*self.keys, *names])), rows


def _about_noise(leads: list[Lead]) -> str:
    clear = sum(lead.is_clear for lead in leads)
    if 0 < clear < len(leads):
        return f"The lead is beyond the noise at {COUNT(clear)} of them."
    return f"Every lead is {'beyond' if clear else 'within'} the noise."


def _figure(metric: str, mean: float) -> str:
    return f"a cost of {COUNT(mean)}" if metric == "cost" else f"{SHARE(mean)} of video on time"
