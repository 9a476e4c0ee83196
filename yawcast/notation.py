"""How each kind of result is written for people: in the terminal, a report and the live page.

All three take their text from here, so that one figure has one form. JSON and CSV keep every digit.
"""

import math
from dataclasses import dataclass, replace

MISSING = "–"
_ROUNDING_ERROR = 1e-9
# An interval may ask for this many more decimals than its mean. A narrower one reads as 0.
_MOST_FOR_INTERVAL = 3


@dataclass(frozen=True)
class Notation:
    """Writes one kind of number, rounded to the nearest: `SHARE(0.5)` is "50.00%".

    It adds decimals where the number would otherwise read as 0, or as `most`, and is not.
    """

    decimals: int  # at least
    digits: int = 1  # significant ones, at least
    scale: float = 1
    suffix: str = ""
    least: float = 0  # The quantity cannot leave these limits, so nor does its interval.
    most: float = math.inf
    most_decimals: int = 9

    def __call__(self, value: float | None, ci95: float | None = None) -> str:
        """Return `value` as text, with the half-width `ci95` of its interval if there is one.

        An interval that passes a limit is written by its ends.
        """
        if value is None:
            return MISSING
        decimals = self._decimals(value, ci95)
        text = self._digits(value, decimals) + self.suffix
        if ci95 is None:
            return text
        half_width, ends = self._digits(ci95, decimals, or_zero=True), self.interval(value, ci95)
        if half_width != "0" and ends != (value - ci95, value + ci95):
            return self.with_ends(value, *ends)
        return f"{text} ± {half_width}"

    @property
    def of_difference(self) -> "Notation":
        """The notation for one such number minus another."""
        return replace(self, least=self.least - self.most, most=self.most - self.least)

    def with_ends(self, value: float, low: float, high: float) -> str:
        """Return `value` as text, with the ends of its interval."""
        decimals = self._decimals(value, max(value - low, high - value))
        ends = " to ".join(self._digits(end, decimals, or_zero=True) for end in (low, high))
        return f"{self._digits(value, decimals)}{self.suffix} ({ends})"

    def interval(self, value: float, ci95: float) -> tuple[float, float]:
        """Return the ends of `value` ± `ci95`, cut at the quantity's limits."""
        return max(value - ci95, self.least), min(value + ci95, self.most)

    def _decimals(self, value: float, ci95: float | None) -> int:
        decimals = max(
            self.decimals,
            _decimals_to_show(value * self.scale, self.digits),
            _decimals_to_show((self.most - value) * self.scale),
        )
        for_interval = _decimals_to_show((ci95 or 0) * self.scale)
        if for_interval <= decimals + _MOST_FOR_INTERVAL:
            decimals = max(decimals, for_interval)
        return min(decimals, self.most_decimals)

    def _digits(self, value: float, decimals: int, or_zero: bool = False) -> str:
        if or_zero and not round(value * self.scale, decimals):
            return "0"
        return f"{value * self.scale:z,.{decimals}f}".replace("-", "−")


def _decimals_to_show(value: float, digits: int = 1) -> int:
    """Return the decimals that show so many digits of `value`; 0 if it is only rounding error."""
    if not _ROUNDING_ERROR < abs(value) < math.inf:
        return 0
    exponent = int(f"{value:.{digits - 1}e}".partition("e")[2])
    return digits - 1 - exponent


COUNT = Notation(0)  # and a cost, which is in packets
MEAN_COUNT = Notation(0, digits=3)
SHARE = Notation(2, scale=100, suffix="%", most=1)
PERCENT = Notation(2, suffix="%", most=100)  # a share that a CSV file holds in percent
POINTS = Notation(2, scale=100, least=-1, most=1)  # a difference of two shares
FAIRNESS = Notation(3, most=1, most_decimals=3)
WATTS = Notation(0, digits=3)
MILLISECONDS = Notation(1, digits=2)
SECONDS = Notation(2)
MBPS = Notation(1)
DECIBELS = Notation(1, least=-math.inf)
LOSS_DB = Notation(2)
DEGREES = Notation(1)
RATIO = Notation(2)


def counted(number: int, thing: str) -> str:
    """Return "1 UE" or "1,200 UEs"."""
    return f"{COUNT(number)} {thing}{'' if number == 1 else 's'}"


def for_terminal(text: str) -> str:
    """Return `text` with the hyphen for a minus, since not every console has that sign."""
    return text.replace("−", "-").replace("± ", "±")
