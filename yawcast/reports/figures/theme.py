"""How a report names and draws each scheduler."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from common.errors import InputError
from yawcast.batches.metrics import METRICS
from yawcast.reports.figures.style import fitted


class LineStyle(NamedTuple):
    color: str
    marker: str
    linestyle: str


# Paul Tol's "muted" scheme, whose nine colours stay apart for colour-blind readers.
_BUILT_IN = {
    "priced": LineStyle("#332288", "o", "-"),
    "rollout": LineStyle("#CC6677", "s", "-"),
    "drift-plus-penalty": LineStyle("#117733", "D", "--"),
    "base": LineStyle("#88CCEE", "p", "-"),
    "backpressure": LineStyle("#44AA99", "^", "-."),
    "largest-rate": LineStyle("#882255", "v", ":"),
    "longest-queue": LineStyle("#999933", "<", "--"),
    "proportional-fair": LineStyle("#AA4499", ">", "-."),
    "round-robin": LineStyle("#DDCC77", "h", "-"),
    # These go by deadlines, and take colours from his "vibrant" scheme.
    "on-time": LineStyle("#EE7733", "8", "-"),
    "earliest-deadline": LineStyle("#0077BB", "H", "--"),
    "m-lwdf": LineStyle("#EE3377", "x", "-."),
}
# For other schedulers. The tests check that the first four stay apart from the nine muted ones.
_OTHER_COLOURS = (
    "#5566EE", "#663300", "#99DDBB", "#2222CC", "#9988EE", "#DDCC00", "#33BBEE",
)  # fmt: skip
_OTHER_MARKERS, _OTHER_DASHES = "*PXd+", ("-", "--", ":", "-.")


class Theme:
    """Each scheduler's colour, marker, dashes and label, the same in all of a report's figures.

    `labels` holds the user's own words for any scheduler, metric or swept key.
    """

    def __init__(self, schedulers: Iterable[str], labels: Mapping[str, str] | None = None) -> None:
        self._labels = {name: metric.heading for name, metric in METRICS.items()}
        self._labels |= labels or {}
        self._styles = dict(_BUILT_IN)
        for index, name in enumerate(sorted(set(schedulers) - set(_BUILT_IN))):
            options = _OTHER_COLOURS, _OTHER_MARKERS, _OTHER_DASHES
            self._styles[name] = LineStyle(*(one[index % len(one)] for one in options))

    def label(self, name: str) -> str:
        return self._labels.get(name, name)

    def short_label(self, name: str) -> str:
        return fitted(self.label(name))

    def colour(self, scheduler: str) -> str:
        return self._styles[scheduler].color

    def line(self, scheduler: str, **changes: Any) -> dict[str, Any]:
        """Keywords for `Axes.plot`."""
        return self._styles[scheduler]._asdict() | changes


def check_labels(labels: Mapping[str, str], names: list[str]) -> None:
    """`names` are the schedulers and the swept key. A misspelt one would otherwise do nothing."""
    for name, label in labels.items():
        if name not in names and name not in METRICS:
            raise InputError(
                f"Nothing named {name!r} can be labelled here. Choose from {', '.join(names)}, or"
                f" a metric: {', '.join(METRICS)}."
            )
        if not isinstance(label, str) or not label.strip():
            raise InputError(f"The label of {name} must be some text.")
    shown = [labels.get(name, name) for name in names]
    if twice := [label for label in shown if shown.count(label) > 1]:
        raise InputError(f"Two things would be labelled {twice[0]!r}. Give each its own label.")
