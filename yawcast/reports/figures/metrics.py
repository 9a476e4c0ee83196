"""What a figure draws for a comparison's metric, and the scale that it is drawn on.

Video on time is drawn as the share that was late: 99.92% and 99.74% look alike, where 0.08% and
0.26% do not.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, SymmetricalLogLocator

from common.arrays import FloatArray
from yawcast.batches.metrics import METRICS
from yawcast.comparison.summary import Estimate, Point
from yawcast.notation import Notation
from yawcast.reports.figures.style import is_narrow, with_commas
from yawcast.reports.figures.theme import Theme

ON_TIME = "video_on_time"
LATE_HEADROOM = 3  # An axis of late video ends at most this many times above the greatest mean.
_LOG_PAST_RATIO = 12


def drawn_label(metric: str, theme: Theme) -> str:
    label = theme.label(metric)
    if metric != ON_TIME:
        return label
    return "Late video frames" if label == METRICS[metric].heading else f"100% − {label}"


def drawn_estimate(point: Point, scheduler: str, metric: str) -> Estimate | None:
    found = point.schedulers[scheduler].get(metric)
    if found and metric == ON_TIME:
        return Estimate(mean=1 - found.mean, ci95=found.ci95)
    return found


def whiskers(estimates: Sequence[Estimate | None], notation: Notation) -> FloatArray:
    """Return how far each interval reaches below and above its mean, as [2, estimates]."""
    reaches = np.zeros((2, len(estimates)))
    for index, one in enumerate(estimates):
        if one:
            low, high = notation.interval(one.mean, one.half_width)
            reaches[:, index] = one.mean - low, high - one.mean
    return np.maximum(reaches, 0)


def is_spread(values: FloatArray) -> bool:
    """Whether a linear scale would squeeze the least values, apart from zeros, into a corner."""
    positive = values[values > 0]
    return bool(positive.size and _LOG_PAST_RATIO * positive.min() < positive.max())


def set_ticks(axis: Axis, notation: Notation) -> None:
    """Write an axis's ticks in the unit of `notation`, with no more decimals than they need."""
    axis.set_major_formatter(lambda tick, _: with_commas(tick * notation.scale) + notation.suffix)


def set_log_from_zero(axis: Axis, quantity: str, values: FloatArray) -> None:
    """Make an axis logarithmic above the power of ten under the least value, and linear below."""
    linear_to = 10 ** np.floor(np.log10(values[values > 0].min()))
    set_scale = axis.axes.set_xscale if axis is axis.axes.xaxis else axis.axes.set_yscale
    set_scale("symlog", linthresh=linear_to, linscale=0.7)
    axis.set_major_locator(SymmetricalLogLocator(base=10, linthresh=linear_to))
    axis.set_minor_locator(NullLocator())
    axis.set_label_text(f"{quantity} (log scale)")


def set_scale(axis: Axis, quantity: str, values: FloatArray, *, whole: bool = False) -> None:
    """Label an axis, and make it logarithmic if all `values` are positive and they are spread.

    A count gets `whole` ticks.
    """
    name = "x" if axis is axis.axes.xaxis else "y"
    if values.min() > 0 and is_spread(values):
        axis.axes.set(**{f"{name}scale": "log"})
        crowded = is_narrow() and name == "x"
        few_decades = values.max() < (30 if crowded else 1000) * values.min()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if few_decades else (1,)))
        axis.set_minor_locator(NullLocator())
        quantity += " (log scale)"
    else:
        if whole and np.ptp(values) < 1:  # There must be two whole numbers to put ticks at.
            low = np.floor(values.min())
            axis.axes.set(
                **{f"{name}lim": (low - 0.05, max(np.ceil(values.max()), low + 1) + 0.05)}
            )
        steps = [1, 2, 5, 10] if whole else [1, 2, 2.5, 5, 10]
        axis.set_major_locator(MaxNLocator(5 if is_narrow() else 8, steps=steps, integer=whole))
    axis.set_major_formatter(with_commas)
    axis.set_label_text(quantity)
