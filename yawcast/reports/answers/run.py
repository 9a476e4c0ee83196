"""What one run found."""

from bs_service.results.video_tally import SATISFIED_PERCENT
from common.names import listing
from yawcast.causes import why_late
from yawcast.comparison.caveats import ENOUGH_VIDEO_FRAMES
from yawcast.notation import (
    COUNT,
    FAIRNESS,
    LOSS_DB,
    MBPS,
    MILLISECONDS,
    SHARE,
    WATTS,
    counted,
)
from yawcast.reports.answers.run_summary import Live, RunSummary
from yawcast.reports.page import Headline


def run_answer(summary: RunSummary, scheduler: str, *, has_ended: bool = False) -> str:
    """Return the sentences that open a run's results. `scheduler` is its label."""
    frames = counted(summary.frames, "frame")
    if summary.error:
        return f"The run failed after {frames}. {summary.error.splitlines()[0]}"
    sentences = []
    if summary.live:  # Such a run goes on until its application ends.
        sentences.append(_of_live(summary.live))
    elif not summary.complete:
        doubt = "" if has_ended else ", or is still going"
        sentences.append(f"The run was stopped after {frames}{doubt}.")
    if summary.frames:
        found = _of_video(summary) if summary.video_frames.ended else _of_packets(summary)
        sentences.append(f"Under {scheduler}, {found}")
    return " ".join(sentences)


def _of_live(live: Live) -> str:
    books = [ue.downlink_bytes for ue in live.ues.values()]
    return (
        f"Of {counted(sum(book.arrived for book in books), 'byte')} of live traffic to"
        f" {listing(list(live.ues))}, {COUNT(sum(book.delivered for book in books))} were delivered"
        f" and {COUNT(sum(book.dropped for book in books))} dropped."
    )


def _of_packets(summary: RunSummary) -> str:
    packets = summary.packets
    dropped = SHARE(packets.dropped_share) if packets.dropped else "none"
    if not summary.mean_delay_ms:  # A packet that counts has waited at least a frame.
        return f"the run cost {COUNT(summary.cost)}, and of its packets {dropped} were dropped."
    return (
        f"the run cost {COUNT(summary.cost)}: packets waited"
        f" {MILLISECONDS(summary.mean_delay_ms)} ms on average, and {dropped} were dropped."
    )


def _of_video(summary: RunSummary) -> str:
    text = (
        f"{SHARE(summary.on_time_share)} of video frames were on time, which satisfies"
        f" {_satisfied(summary)} {'UE' if _decided(summary) == 1 else 'UEs'}."
    )
    if summary.video_frames.late and summary.video_ues:
        name, worst = next(iter(summary.video_ues.items()))
        text += f" The worst UE is {name}, with {SHARE(worst.on_time_share)}."
        text += f" {why_late(worst.late_causes)}"
    return text


def _decided(summary: RunSummary) -> int:
    """A UE with no finished video frame is undecided, and is not among those counted."""
    return sum(ue.video_frames.ended > 0 for ue in summary.ues.values())


def _satisfied(summary: RunSummary) -> str:
    return f"{COUNT(summary.satisfied_ues)} of {COUNT(_decided(summary))}"


def too_short_to_judge(summary: RunSummary) -> list[str]:
    """Return a warning if some UE had too few video frames to say whether it is satisfied."""
    counts = {name: ue.video_frames.ended for name, ue in summary.video_ues.items()}
    name = min(counts, key=counts.__getitem__, default=None)
    if name is None or counts[name] >= ENOUGH_VIDEO_FRAMES or summary.live:
        return []
    return [
        f"The run is too short to judge {SATISFIED_PERCENT}%: {name} had only"
        f" {counted(counts[name], 'video frame')}. Raise --periods until each UE has"
        f" {ENOUGH_VIDEO_FRAMES} or more."
    ]


def about_warmup(warmup_s: float) -> str:
    """Return a sentence on what leaves the warm-up out, or "" if there is none."""
    if not warmup_s:
        return ""
    return (
        f"The first {warmup_s:g} s are a warm-up, left out of the shares on time, the delays and"
        " the beam loss."
    )


def run_headlines(summary: RunSummary) -> list[Headline]:
    """Return the run's main figures, without those that its cell or its release lacks."""
    lines = _video_headlines(summary)
    if summary.throughput_mbps is not None:
        lines.append(Headline("Throughput", f"{MBPS(summary.throughput_mbps)} Mb/s", "delivered"))
    if summary.airtime_used is not None:
        lines.append(Headline("Airtime used", SHARE(summary.airtime_used), "of the slots"))
    if summary.fairness is not None:
        lines.append(Headline("Fairness", FAIRNESS(summary.fairness), "Jain's index; 1 is even"))
    lines += _link_headlines(summary)
    packets, p99_ms = summary.packets, MILLISECONDS(summary.p99_delay_ms)
    dropped = f"{SHARE(packets.dropped_share)} of all"
    if summary.warmup_s:
        dropped += ", with the warm-up"
    lines += [
        Headline("Cost", COUNT(summary.cost)),
        Headline("Mean power", f"{WATTS(summary.mean_power_w)} W"),
        Headline("Mean delay", f"{MILLISECONDS(summary.mean_delay_ms)} ms", f"p99 {p99_ms} ms")
        if summary.mean_delay_ms
        else Headline("Mean delay", "unknown", "no packet that counts was delivered"),
        Headline("Packets dropped", COUNT(packets.dropped), dropped),
    ]
    if loss := summary.beam_loss_db:
        within = f"within 3 dB of the best pair {SHARE(loss.within_3_db)} of the time"
        lines.append(Headline("Mean beam loss", f"{LOSS_DB(loss.mean)} dB", within))
    return lines


def _link_headlines(summary: RunSummary) -> list[Headline]:
    lines, loads = [], summary.access_points
    if len(loads) > 1:
        name = max(loads, key=lambda name: loads[name].airtime_used)
        lines.append(
            Headline("Highest load", SHARE(loads[name].airtime_used), f"of {name}'s slots")
        )
        between = f"between {len(loads)} access points"
        lines.append(Headline("Handovers", COUNT(summary.handovers), between))
    if summary.block_error_rate:
        lines.append(Headline("Block errors", SHARE(summary.block_error_rate), "of those sent"))
    return lines


def _video_headlines(summary: RunSummary) -> list[Headline]:
    ues, counts = summary.video_ues, summary.video_frames
    if not ues:
        return []
    if not counts.ended:
        return [Headline("UEs satisfied", "undecided", "no video frame that counts has ended")]
    rule = f"over {SATISFIED_PERCENT}% on time"
    if undecided := sum(not ue.video_frames.ended for ue in ues.values()):
        rule += f"; {COUNT(undecided)} more undecided"
    on_time = f"{COUNT(counts.on_time)} of {counted(counts.ended, 'video frame')}"
    lines = [
        Headline("Video on time", SHARE(summary.on_time_share), on_time),
        Headline("UEs satisfied", _satisfied(summary), rule),
    ]
    freezes_ms = {name: ue.longest_freeze_ms for name, ue in ues.items() if ue.longest_freeze_ms}
    if freezes_ms:
        name = max(freezes_ms, key=freezes_ms.__getitem__)
        lines.append(
            Headline("Longest freeze", f"{MILLISECONDS(freezes_ms[name])} ms", f"of {name}")
        )
    seconds = {
        name: share for name, ue in ues.items() if (share := ue.worst_second_share) is not None
    }
    if seconds and counts.late:
        name = min(seconds, key=seconds.__getitem__)
        lines.append(Headline("Worst second", SHARE(seconds[name]), f"on time, for {name}"))
    return lines
