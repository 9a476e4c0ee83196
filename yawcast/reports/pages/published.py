"""The paper's figures from a comparison on the `published` cell, beside the authors' values."""

import math
from collections.abc import Mapping
from pathlib import Path

from yawcast.comparison.summary import Estimate
from yawcast.notation import DECIBELS, MEAN_COUNT, MILLISECONDS
from yawcast.reports.answers.comparison import Findings
from yawcast.reports.figures.published import averages, cdfs_by_power, dynamics
from yawcast.reports.figures.theme import Theme
from yawcast.reports.page import Chart, Number, Page, Table
from yawcast.reports.pages.comparison import StoredComparison

PAGE = "paper.html"
SWEEP = "radio.base_power_dbm", (27, 30)
LABELS = {
    "rollout": "Proposed",
    "backpressure": "DBP",
    "largest-rate": "LRF",
    "longest-queue": "LQF",
}
_NOTATIONS = {
    "Transmission power (dBm)": DECIBELS,
    "Queuing delay (ms)": MILLISECONDS,
    "Packet-drop UEs": MEAN_COUNT,
}
# Those three at 27 dBm. A model read them off the plots of the authors' ICC 2023 poster, to about
# 2% of each axis: files/ICC23_poster.pdf in github.com/yfsun0327/yfsun0327.github.io.
_AUTHORS = {
    "rollout": (28.5, 216, 1.42),
    "backpressure": (27, 226, 2.14),
    "largest-rate": (27, 207, 2.50),
    "longest-queue": (27, 316, 4.29),
}


def published_page(folder: Path, labels: Mapping[str, str]) -> Page:
    stored = StoredComparison(folder)
    summary = stored.summary
    theme = Theme(summary.schedulers, {**LABELS, **labels})
    ours = {name: _in_their_units(means) for name, means in summary.schedulers.items()}
    costs = {
        point.value: {name: stored.frame_costs(name, index) for name in ours}
        for index, point in enumerate(summary.points)
    }
    sections: list[Chart | Table] = [
        Chart(
            "paper-dynamics",
            "The dynamics of SNR and queue length",
            f"Seed {summary.seed}, with SNR at the base power of 27 dBm. An SNR below the axis is"
            " drawn on its edge.",
            dynamics(stored.examples, theme),
        ),
        Chart(
            "paper-cdf",
            "CDF of the per-frame cost",
            "The benchmarks always send at the base power. The proposed scheme chooses its power,"
            " and assumes the base power only in its plan.",
            cdfs_by_power(costs, theme),
        ),
        Chart(
            "paper-averages",
            "Average power, delay and packet-drop UEs",
            f"{stored.about_means} The base power is 27 dBm. Packet-drop UEs are those whose buffer"
            " is full, averaged over frames. Delay is the mean over delivered packets.",
            averages(ours, _NOTATIONS, theme),
        ),
        _side_by_side(ours, theme),
    ]
    lead = (
        "Proposed is the paper's scheme (rollout). Its benchmarks are dynamic backpressure (DBP),"
        f" largest-rate first (LRF) and longest-queue first (LQF). {stored.lead()}"
    )
    answer = Findings(summary, stored.rows, theme.label).answer()
    return Page(
        "The paper's figures, reproduced", answer, lead, summary, stored.provenance, sections
    )


def _in_their_units(means: dict[str, Estimate]) -> list[Estimate | None]:
    power, power_dbm = means["mean_power_w"], None
    if power.mean > 0:
        # To first order, which is close: the interval is a few percent of the mean.
        half_width_db = power.ci95 and 10 / math.log(10) * power.ci95 / power.mean
        power_dbm = Estimate(mean=10 * math.log10(power.mean) + 30, ci95=half_width_db)
    return [power_dbm, means["mean_delay_ms"], means["full_buffers_per_frame"]]


def _side_by_side(ours: dict[str, list[Estimate | None]], theme: Theme) -> Table:
    rows = []
    for name, estimates in ours.items():
        row: list[str | Number] = [theme.label(name)]
        theirs = _AUTHORS.get(name, (None, None, None))
        for their, our, notation in zip(theirs, estimates, _NOTATIONS.values(), strict=True):
            row.append(Number(their, notation))
            row.append(Number(our.mean, notation, our.ci95) if our else Number(None))
        rows.append(row)
    return Table(
        "paper-averages",
        "Beside the authors' values",
        "The authors' values were read off the plots of their ICC 2023 poster by an AI model, to"
        " about 2% of each axis. The cell was fitted to their plot of SNR, and to none of these."
        " Yawcast's are means ± half the 95% confidence interval.",
        ["Scheduler", *(f"{name}: {who}" for name in _NOTATIONS for who in ("authors", "Yawcast"))],
        rows,
        {theme.label(name): theme.colour(name) for name in ours},
    )
