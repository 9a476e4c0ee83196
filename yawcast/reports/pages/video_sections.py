"""What a report adds for video frames with deadlines: a figure and a table."""

from itertools import islice

from bs_service.results.video_tally import SATISFIED_PERCENT
from yawcast.causes import cause_label
from yawcast.notation import MILLISECONDS, PERCENT
from yawcast.reports.answers.run_summary import Figures, RunSummary
from yawcast.reports.figures.video import video_by_ue
from yawcast.reports.page import Chart, Number, Table

_MOST_UES = 24


def video_sections(summary: RunSummary) -> list[Chart | Table]:
    """Return none until a video frame with a deadline has ended."""
    ues = summary.video_ues
    if not summary.video_frames.ended or not ues:
        return []
    drawn = dict(islice(ues.items(), _MOST_UES))
    caption = (
        "A video frame is on time if its last byte is delivered by its deadline. A UE is satisfied"
        f" if over {SATISFIED_PERCENT}% of its video frames are."
    )
    if len(drawn) < len(ues):
        caption += f" Shown: the worst {len(drawn)} of {len(ues)} UEs."
    chart = Chart("video-frames", "Late video frames, and latency", caption, video_by_ue(drawn))
    causes = list(summary.late_causes)
    table = Table(
        "video-frames",
        "Video frames",
        "The worst UE is first; one with no finished video frame is undecided. Latency runs from a"
        " video frame's arrival to its last byte, and counts those on time. The late ones are split"
        " by cause. A freeze is a run of them, and the worst second has the lowest share on time.",
        [
            *("UE", "On time (%)", "On time", "Late", "Mean latency (ms)", "p99 latency (ms)"),
            *map(cause_label, causes),
            *("Longest freeze (ms)", "Worst second (%)"),
        ],
        [_row(name, figures, causes) for name, figures in [("All UEs", summary), *ues.items()]],
    )
    return [chart, table]


def _row(name: str, figures: Figures, causes: list[str]) -> list[str | Number]:
    return [
        name,
        _percent(figures.on_time_share),
        Number(figures.video_frames.on_time),
        Number(figures.video_frames.late),
        Number(figures.mean_latency_ms, MILLISECONDS),
        Number(figures.p99_latency_ms, MILLISECONDS),
        *(Number(figures.late_causes.get(cause, 0)) for cause in causes),
        Number(figures.longest_freeze_ms, MILLISECONDS),
        _percent(figures.worst_second_share),
    ]


def _percent(share: float | None) -> Number:
    return Number(None if share is None else 100 * share, PERCENT)
