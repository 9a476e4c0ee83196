"""The report of one run."""

from pathlib import Path

from common.errors import InputError
from yawcast.live.clock import about_delay, about_lag
from yawcast.notation import COUNT, DEGREES, MBPS, MILLISECONDS, SECONDS, counted
from yawcast.reports.answers.run import about_warmup, run_answer, run_headlines, too_short_to_judge
from yawcast.reports.answers.run_summary import Bytes, Figures, Live, Packets, RunSummary
from yawcast.reports.figures.bars import MOST_UES, bars_by_ue
from yawcast.reports.figures.curves import frame_cost_cdf
from yawcast.reports.figures.theme import Theme, check_labels
from yawcast.reports.page import Chart, Number, Page, ReportOptions, Table
from yawcast.reports.pages.link_sections import link_sections
from yawcast.reports.pages.room_sections import beam_tables, room_charts
from yawcast.reports.pages.video_sections import video_sections
from yawcast.reports.provenance import provenance
from yawcast.reports.timelines import (
    cost_in_words,
    field_of_view_charts,
    part_shown,
    read_run,
    snr_and_queue_chart,
)
from yawcast.results import RunResult


def run_page(folder: Path, options: ReportOptions) -> Page:
    summary, run = read_run(folder)
    if options.metrics:
        raise InputError(f"--metric is for a comparison, and {folder} holds one run.")
    check_labels(options.labels, [summary.scheduler])
    theme = Theme([summary.scheduler], options.labels)
    summary.warnings += too_short_to_judge(summary)
    scheduler = theme.label(summary.scheduler)
    lead = (
        f"Seed {summary.seed}: {counted(len(summary.ues), 'UE')} for"
        f" {counted(summary.frames, 'frame')} of {run.scenario.timing.frame_ms:g} ms."
        f" {about_warmup(summary.warmup_s)} {cost_in_words(run)}"
    )
    command = ["run", "--scheduler", summary.scheduler, "--seed", str(summary.seed)]
    return Page(
        title=f"Failed run of {scheduler}" if summary.error else f"Run of {scheduler}",
        answer=run_answer(summary, scheduler),
        lead=lead,
        caveats=summary,
        provenance=provenance(folder, command),
        sections=[
            *([_live(summary.live, summary.ues)] if summary.live else []),
            *video_sections(summary),
            *room_charts(folder, run),
            *link_sections(summary, run),
            *(_charts(summary, run, theme) if summary.frames else []),
            *beam_tables(summary),
            _packets(summary),
            _timing(summary),
            _messages(summary),
        ],
        headlines=run_headlines(summary),
        failure=summary.error,
    )


def _charts(summary: RunSummary, run: RunResult, theme: Theme) -> list[Chart]:
    runs = {summary.scheduler: run}
    frames = part_shown(len(run.frames["queue"]), summary.frames, "frames")
    ues = part_shown(MOST_UES, len(run.ues), "UEs, taking static and rotating ones in turn")
    return [
        *field_of_view_charts(runs, theme),
        snr_and_queue_chart(runs, theme),
        Chart(
            "frame-cost-cdf",
            "Cost of a frame",
            f"The share of frames that cost no more than each amount.{frames}",
            frame_cost_cdf({summary.scheduler: run.frame_cost}, theme),
        ),
        Chart(
            "power-delay-buffers",
            "Power, delay and full buffers",
            "By UE. Power and full buffers are means over frames, served or not. Delay is the mean"
            f" over delivered packets.{frames}{ues}",
            bars_by_ue(run, theme),
        ),
    ]


def _live(live: Live, ues: dict[str, Figures]) -> Table:
    rows: list[list[str | Number]] = [
        [name, direction, *map(Number, books.model_dump().values())]
        for name, ue in live.ues.items()
        for direction, books in [("downlink", ue.downlink_bytes), ("uplink", ue.uplink_bytes)]
    ]
    caption = "In bytes."
    for name in live.ues:
        caption += f" {about_delay(name, ues[name].mean_delay_ms, ues[name].p99_delay_ms)}"
    caption += f" {about_lag(dict(live))}"
    if refused := [f"{COUNT(count)} {cause}" for cause, count in live.refused_packets.items()]:
        caption += f" IP packets refused: {', '.join(refused)}."
    headings = ["UE", "Direction", *map(str.title, Bytes.model_fields)]
    return Table("live", "Live traffic", caption, headings, rows)


def _packets(summary: RunSummary) -> Table:
    def row(name: str, ue: Figures) -> list[str | Number]:
        delays_ms = (ue.mean_delay_ms, ue.p99_delay_ms) if ue.mean_delay_ms else (None, None)
        return [
            name,
            *map(Number, ue.packets.model_dump().values()),
            *(Number(delay_ms, MILLISECONDS) for delay_ms in delays_ms),
            Number(ue.missed_reports),
            Number(ue.prediction_error_deg, DEGREES),
            Number(ue.throughput_mbps, MBPS),
        ]

    return Table(
        "packets",
        "Packets and delay",
        "Initial + arrived = delivered + dropped + queued. Delay counts delivered packets only. Yaw"
        " error is the mean absolute error of the UE's yaw prediction, if it makes one.",
        [
            "UE",
            *map(str.title, Packets.model_fields),
            *("Mean delay (ms)", "p99 delay (ms)", "Missed reports", "Yaw error (°)"),
            "Throughput (Mb/s)",
        ],
        [row("All UEs", summary), *(row(name, ue) for name, ue in summary.ues.items())],
    )


def _timing(summary: RunSummary) -> Table:
    timing = summary.timing
    rows: list[list[str | Number]] = [
        ["Wall time (s)", Number(timing.wall_s, SECONDS)],
        ["Frame time, median (ms)", Number(timing.frame_ms_p50, MILLISECONDS)],
        ["Frame time, p99 (ms)", Number(timing.frame_ms_p99, MILLISECONDS)],
    ]
    mode = "lockstep, paced by the clock" if timing.paced else "lockstep"
    if timing.realtime:
        mode = "real time"
        rows.append(["Frames that the host ran late", Number(timing.late_frames)])
    caption = f"The cell ran in {mode}. The SHA-256 of its decisions is {summary.decisions_sha256}."
    return Table(None, "The host's timing", caption, ["Measure", "Value"], rows)


def _messages(summary: RunSummary) -> Table:
    counts = summary.dropped_messages.items()
    rows: list[list[str | Number]] = [[reason, Number(count)] for reason, count in counts]
    caption = "Messages that the BS received and did not use." if rows else "The BS dropped none."
    return Table(None, "Dropped messages", caption, ["Reason", "Messages"], rows)
