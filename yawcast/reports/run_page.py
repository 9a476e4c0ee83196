"""The report of one run."""

from pathlib import Path

from yawcast.reports.figures.bars import MOST_UES, parts_by_ue
from yawcast.reports.figures.curves import frame_cost_cdf
from yawcast.reports.page import Page, Plate, Table, counted
from yawcast.reports.summaries import Packets, RunSummary
from yawcast.reports.timelines import (
    cost_in_words,
    field_of_view_plate,
    part_shown,
    read_run,
    snr_and_queue_plate,
)
from yawcast.results import RunResult


def run_page(folder: Path) -> Page:
    summary, run = read_run(folder)
    lead = (
        f"Seed {summary.seed}: {counted(len(summary.ues), 'UE')} for"
        f" {counted(summary.frames, 'frame')} of {run.scenario.timing.frame_ms:g} ms."
        + " The run was stopped, or is still going." * (not summary.complete)
        + f" {cost_in_words(run)}"
    )
    headlines = {
        "Cost": f"{summary.cost:,.0f}",
        "Mean power": f"{summary.mean_power_w:.3g} W",
        "Mean delay": f"{summary.mean_delay_ms:,.0f} ms",
        "p99 delay": f"{summary.p99_delay_ms:,.0f} ms",
        "Packets dropped": f"{summary.packets.dropped:,}",
    }
    plates = _plates(summary, run) if summary.frames else []
    sections: list[Plate | Table] = [*plates, _books(summary), _timing(summary), _messages(summary)]
    return Page(f"Run of {summary.scheduler}", lead, summary, sections, headlines)


def _plates(summary: RunSummary, run: RunResult) -> list[Plate]:
    runs = {summary.scheduler: run}
    frames = part_shown(len(run.frames["queue"]), summary.frames, "frames")
    ues = part_shown(MOST_UES, len(run.ues), "UEs, taking static and rotating ones in turn")
    return [
        field_of_view_plate(runs),
        snr_and_queue_plate(runs),
        Plate(
            "frame-cost-cdf",
            "Cost of a frame",
            f"The share of frames that cost no more than each amount.{frames}",
            frame_cost_cdf({summary.scheduler: run.frame_cost}),
        ),
        Plate(
            "power-delay-buffers",
            "Power, delay and full buffers",
            "By UE. Power and full buffers are means over frames, served or not. Delay is the mean"
            f" over delivered packets, and zero if there were none.{frames}{ues}",
            parts_by_ue(run, summary.scheduler),
        ),
    ]


def _books(summary: RunSummary) -> Table:
    def row(name: str, packets: Packets, missed: int, error_deg: float | None) -> list[str]:
        counts = (f"{count:,}" for count in (*packets.model_dump().values(), missed))
        return [name, *counts, "–" if error_deg is None else f"{error_deg:.1f}"]

    ues = summary.ues
    return Table(
        "Packets",
        "Initial + arrived = delivered + dropped + queued. Yaw error is the mean absolute error of"
        " the UE's yaw prediction.",
        ["UE", *map(str.title, Packets.model_fields), "Missed reports", "Yaw error (°)"],
        [
            row("All UEs", summary.packets, sum(ue.missed_reports for ue in ues.values()), None),
            *(
                row(n, ue.packets, ue.missed_reports, ue.prediction_error_deg)
                for n, ue in ues.items()
            ),
        ],
    )


def _timing(summary: RunSummary) -> Table:
    timing = summary.timing
    rows = [
        ["Wall time (s)", f"{timing.wall_s:,.2f}"],
        ["Frame time, median (ms)", f"{timing.frame_ms_p50:,.2f}"],
        ["Frame time, p99 (ms)", f"{timing.frame_ms_p99:,.2f}"],
        *([["Late frames", f"{timing.late_frames:,}"]] if timing.realtime else []),
    ]
    caption = (
        f"The cell ran in {'real time' if timing.realtime else 'lockstep'}. The SHA-256 of its"
        f" decisions is {summary.decisions_sha256}."
    )
    return Table("Timing", caption, ["Measure", "Value"], rows)


def _messages(summary: RunSummary) -> Table:
    rows = [[reason, f"{count:,}"] for reason, count in summary.dropped_messages.items()]
    caption = "Messages that the BS received and did not use." if rows else "The BS dropped none."
    return Table("Dropped messages", caption, ["Reason", "Messages"], rows)
