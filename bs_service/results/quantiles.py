"""Quantiles of values that are kept as counts, so that a long run needs no more memory."""


def quantile(counts: dict[int, int] | dict[float, int], share: float) -> float:
    """The least value with at least `share` of the counts at or below it."""
    left = share * sum(counts.values())
    for value, count in sorted(counts.items()):
        left -= count
        if left <= 1e-9:
            return value
    return 0
