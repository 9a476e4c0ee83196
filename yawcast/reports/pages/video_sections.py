"""What a report adds for video frames with deadlines: headlines, a figure and a table."""

from pathlib import Path

from bs_service.results.folder import SUMMARY
from bs_service.results.video_tally import SATISFIED_PERCENT
from common.protocol.events import LATE_CAUSES
from yawcast.reports.figures.video import VideoSummary, cause_in_words, video_by_ue
from yawcast.reports.page import Chart, Number, Table
from yawcast.results import RunResult, checked

_MOST_UES = 24


class _CellVideo(VideoSummary):
    satisfied_ues: int
    worst_ue: str | None


def video_sections(folder: Path, run: RunResult) -> tuple[dict[str, str], list[Chart | Table]]:
    """Headlines and sections. Both are empty until a video frame with a deadline has ended."""
    if run.summary.get("on_time_share") is None:
        return {}, []
    cell = checked(_CellVideo, run.summary, folder / SUMMARY)
    ues = {
        name: checked(VideoSummary, fields, folder / SUMMARY)
        for name, fields in run.summary["ues"].items()
        if "video_frames" in fields
    }
    worst = ues.get(cell.worst_ue or "") if cell.video_frames.late else None
    headlines = {
        "Video frames on time": _on_time(cell),
        "UEs satisfied": f"{cell.satisfied_ues} of {len(ues)}",
        **({f"Worst UE: {cell.worst_ue}": _on_time(worst)} if worst else {}),
    }
    worst_first = sorted(ues, key=lambda name: -ues[name].percent(ues[name].video_frames.late))
    drawn = {name: ue for name, ue in ues.items() if name in worst_first[:_MOST_UES]}
    chart = Chart(
        "video-frames",
        "Late video frames, and latency",
        "A video frame is on time if its last byte is delivered by its deadline. A UE is satisfied"
        f" if over {SATISFIED_PERCENT}% of its video frames are."
        + f" Shown: the worst {len(drawn)} of {len(ues)} UEs."
        * (len(drawn) < len(ues)),
        video_by_ue(drawn),
    )
    table = Table(
        "video-frames",
        "Video frames",
        "Latency runs from a video frame's arrival to its last byte, and counts those on time. The"
        " last four columns split the late ones by cause.",
        [
            *("UE", "On time (%)", "On time", "Late", "Mean latency (ms)", "p99 latency (ms)"),
            *map(cause_in_words, LATE_CAUSES),
        ],
        [_row(name, video) for name, video in [("All UEs", cell), *ues.items()]],
    )
    return headlines, [chart, table]


def _on_time(video: VideoSummary) -> str:
    """Rounded down, so that a late video frame never reads as 100%."""
    counts = video.video_frames
    return f"{1000 * counts.on_time // max(counts.on_time + counts.late, 1) / 10:.1f}%"


def _row(name: str, video: VideoSummary) -> list[str | Number]:
    counts = video.video_frames
    return [
        name,
        Number(video.percent(counts.on_time) if counts.on_time or counts.late else None, 2),
        *(Number(counts.on_time), Number(counts.late)),
        *(Number(video.mean_latency_ms, 1), Number(video.p99_latency_ms, 1)),
        *(Number(video.late_causes.get(cause, 0)) for cause in LATE_CAUSES),
    ]
