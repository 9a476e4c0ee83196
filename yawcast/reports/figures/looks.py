"""Each scheduler's colour, marker and dashes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb

from common.arrays import FloatArray
from yawcast.reports.figures.style import INK

_SOLID, _DASHED, _DOTTED, _DASH_DOT = "-", "--", ":", "-."


@dataclass(frozen=True)
class Look:
    colour: str
    marker: str
    dashes: str

    def line(self, **changes: Any) -> dict[str, Any]:
        return {"color": self.colour, "marker": self.marker, "linestyle": self.dashes} | changes


# Paul Tol's "muted" scheme, whose nine colours stay apart for colour-blind readers.
_BUILT_IN = {
    "priced": Look("#332288", "o", _SOLID),
    "rollout": Look("#CC6677", "s", _SOLID),
    "drift-plus-penalty": Look("#117733", "D", _DASHED),
    "base": Look("#88CCEE", "p", _SOLID),
    "backpressure": Look("#44AA99", "^", _DASH_DOT),
    "largest-rate": Look("#882255", "v", _DOTTED),
    "longest-queue": Look("#999933", "<", _DASHED),
    "proportional-fair": Look("#AA4499", ">", _DASH_DOT),
    "round-robin": Look("#DDCC77", "h", _SOLID),
}
_OWN_COLOURS = (
    "#0077BB", "#E69F00", "#663300", "#33BBEE", "#BBBBBB", "#555555", "#EE7733", "#004488",
    "#5566EE", "#DDCC00", "#225555", "#9988EE", "#997700", "#888888", "#2222CC", "#99DDBB",
)  # fmt: skip
_OWN_MARKERS, _OWN_DASHES = "*PXd+", (_SOLID, _DASHED, _DOTTED, _DASH_DOT)
# Linear RGB as seen with full colour vision, protanopia and deuteranopia.
_VISIONS = np.array([
    [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
    [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
])  # fmt: skip
_TO_CONES = np.array([[0.412, 0.536, 0.052], [0.212, 0.681, 0.107], [0.088, 0.282, 0.630]])
_TO_OKLAB = np.array([[0.210, 0.794, -0.004], [1.978, -2.429, 0.451], [0.026, 0.783, -0.809]])


def looks_of(schedulers: Iterable[str]) -> dict[str, Look]:
    """Give it all of a report's schedulers: a user's own gets the colour least like the rest."""
    names = sorted(set(schedulers))
    looks = {name: _BUILT_IN[name] for name in names if name in _BUILT_IN}
    for place, name in enumerate(name for name in names if name not in _BUILT_IN):
        taken = [look.colour for look in looks.values()]
        rest = [*taken, INK, "white"]
        colour = max(_OWN_COLOURS, key=lambda one: (-taken.count(one), contrast(one, rest)))
        marker = _OWN_MARKERS[place % len(_OWN_MARKERS)]
        looks[name] = Look(colour, marker, _OWN_DASHES[place % len(_OWN_DASHES)])
    return looks


def contrast(colour: str, others: list[str]) -> float:
    """The least Oklab distance to any of the others, for any of the kinds of vision."""
    return float(np.linalg.norm(_seen(others) - _seen([colour]), axis=1).min())


def _seen(colours: list[str]) -> FloatArray:
    linear = np.array([to_rgb(colour) for colour in colours]).T ** 2.2
    seen: FloatArray = _TO_OKLAB @ np.cbrt(_TO_CONES @ np.clip(_VISIONS @ linear, 0, 1))
    return seen  # [visions, 3, colours]
