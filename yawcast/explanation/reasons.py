"""Who won a frame and why, in sentences.

Each sentence states either the scheduler's rule, or a fact of the frame. None guesses at a motive.
"""

import inspect
from collections.abc import Iterator
from typing import NamedTuple

from bs_service.schedulers import SCHEDULERS
from bs_service.schedulers.on_time import moore_hodgson
from bs_service.schedulers.scheduler import Bidding, Scheduler
from common.link.budget import LinkBudget
from common.names import listing
from yawcast.explanation.evidence import AtTheBs
from yawcast.explanation.result import UeInFrame, WaitingVideo
from yawcast.traces.changes.wording import counted
from yawcast.traces.decisions import shares_in

Ues = dict[str, UeInFrame]


class Rule(NamedTuple):
    """How a scheduler's `choose` decides."""

    words: str
    score_name: str = "score"  # of what it leaves in `frame.score`; empty to leave that out
    ranks_by_score: bool = False
    gives_up: bool = False  # on video frames, by Moore and Hodgson's rule


_LOWEST_BID = Rule("The lowest bid G wins, if it is below 0.")
_BUILT_IN = {
    "base": Rule("base follows the schedule of its plan at the base power, whatever the bids."),
    "backpressure": Rule("The greatest rate × queue wins.", "rate × queue", True),
    "largest-rate": Rule("The greatest rate wins.", "rate, bit/s/Hz", True),
    "longest-queue": Rule("The longest queue wins.", "queue", True),
    "proportional-fair": Rule(
        "UEs are served in the order of their rate over the mean rate that they have received.",
        "rate / received",
        True,
    ),
    "round-robin": Rule("The UEs take turns.", score_name=""),
    "earliest-deadline": Rule("The video frame with the earliest deadline goes first."),
    "m-lwdf": Rule(
        "The video frame with the greatest (age / deadline) × (rate / mean rate) goes first.",
        "rate / mean",
    ),
    "on-time": Rule(
        "If not all video frames can be on time, those that need the most slots give way. The"
        " rest go by rate / mean rate and by age, as far as that makes no other late.",
        "rate / mean",
        gives_up=True,
    ),
}


def rule_of(scheduler: type[Scheduler] | None, label: str) -> Rule:
    """Return the rule of a scheduler's `choose`. `scheduler` is None if its code was not given."""
    if scheduler is None:
        return Rule(f"{label} chose this. Give it as --scheduler to see more of what it saw.")
    if scheduler.choose is Bidding.choose:
        return _LOWEST_BID
    for name, rule in _BUILT_IN.items():
        if scheduler.choose is SCHEDULERS[name].choose:
            return rule
    # Python would let an undocumented method inherit the words of the one that it replaces.
    about = inspect.cleandoc(scheduler.choose.__doc__ or scheduler.__doc__ or "")
    words = " ".join(about.split("\n\n")[0].split())
    return Rule(f"{label} has its own choose" + (f': "{words}"' if words else "."), "score", True)


def reasons(bs: AtTheBs, ues: Ues, rule: Rule) -> list[str]:
    """Return what was decided, the rule, how it applied here, and who stood no chance."""
    names, cell = bs.setup.names, bs.setup.cell
    if not bs.reports:
        return ["No UE reported in time, so the BS could serve none."]
    served = [names[share["ue"]] for share in shares_in(bs.result)]
    sentences = [_outcome(name, ues[name], cell.timing.slots) for name in served]
    sentences = [*(sentences or ["The BS stayed silent."]), rule.words]
    # Each access point chooses among its own UEs.
    groups = [
        [n for n, here in zip(names, one.present, strict=True) if here] for one in bs.choosings
    ]
    for group in groups or [list(bs.reports)]:
        rivals = {name: ues[name] for name in group}
        sentences += _on_bids(rivals, cell.cost.power_weight)
        sentences += _on_scores(rivals, rule.score_name) if rule.ranks_by_score else ()
        sentences += _on_video_frames(rivals)
    for choosing in bs.choosings if rule.gives_up else ():
        _, given_up = moore_hodgson(choosing.frame)
        if losers := [names[need[-1].ue] for need in given_up]:
            sentences.append(f"So that more can be on time, these gave way: {listing(losers)}.")
    return [*sentences, *_on_the_idle(ues, cell.link, bs.ues_plan)]


def _outcome(name: str, ue: UeInFrame, slots: int) -> str:
    share = f"{ue['slots']} of the {slots} slots" if slots > 1 else "the frame"
    return (
        f"{name} got {share} at {ue['sent_power_w']:.4g} W, which delivered {ue['delivered']:,} of"
        f" its {counted(ue['queue'], 'packet')}."
    )


def _on_bids(ues: Ues, power_weight: float) -> Iterator[str]:
    bids = {name: ue["bid"] for name, ue in ues.items() if ue["bid"] is not None}
    if not bids:
        return
    lowest, *others = sorted(bids, key=lambda name: (bids[name], not ues[name]["slots"]))
    if bids[lowest] >= 0:
        yield "No UE bid below 0."
        return
    ue = ues[lowest]
    values, queue, packets = ue["values"] or [], ue["queue"], ue["packets"] or 0
    power_w = ue["power_w"] or 0.0
    yield (
        f"{lowest} bid lowest, G = {_number(bids[lowest])}: sending {counted(packets, 'packet')}"
        f" at {power_w:.4g} W costs {_number(power_weight * power_w)} now, and saves"
        f" V({queue}) − V({queue - packets}) = {_number(values[queue] - values[queue - packets])}"
        " later."
    )
    if others and bids[others[0]] == bids[lowest]:
        yield f"{others[0]} bid the same, so it was a tie."
    elif others and bids[others[0]] < 0:
        yield f"The next was {others[0]}, with G = {_number(bids[others[0]])}."


def _on_scores(ues: Ues, score_name: str) -> Iterator[str]:
    scores = {name: ue["score"] for name, ue in ues.items() if ue["score"] is not None}
    ranked = sorted(scores, key=lambda name: (-scores[name], not ues[name]["slots"]))
    if len(ranked) < 2:
        return
    first, second = ranked[:2]
    highest = f"the highest {score_name.partition(',')[0]}, {_number(scores[first])}"
    if scores[first] == scores[second]:
        yield f"{listing([n for n in ranked if scores[n] == scores[first]])} tied with {highest}."
    else:
        yield f"{first} had {highest}. The next was {second}, with {_number(scores[second])}."


def _on_video_frames(ues: Ues) -> Iterator[str]:
    waiting = [(name, video) for name, ue in ues.items() for video in ue["video_frames"] or ()]
    if not waiting:
        return
    name, video = min(waiting, key=lambda one: _left_ms(one[1]))
    yield (
        f"{counted(len(waiting), 'video frame')} waited. The most urgent was {name}'s, with"
        f" {_left_ms(video):.1f} ms left."
    )
    hopeless = list(dict.fromkeys(name for name, video in waiting if not _can_be_on_time(video)))
    if hopeless:
        yield (
            f"At this frame's rate, a video frame of {listing(hopeless)} needed more slots than"
            " were left before its deadline."
        )


def _left_ms(video: WaitingVideo) -> float:
    return video["deadline_ms"] - video["age_ms"]


def _can_be_on_time(video: WaitingVideo) -> bool:
    return video["slots_needed"] is not None and video["slots_needed"] <= video["slots_left"]


def _on_the_idle(ues: Ues, link: LinkBudget, ues_plan: bool) -> Iterator[str]:
    """Name the UEs that had no use for the frame, by cause."""
    by_cause: dict[str, list[str]] = {}
    for name, ue in ues.items():
        if ue["gain"] is None:
            cause = "No report came in time"
        elif not ue["queue"]:
            cause = "Nothing to send"
        elif not link.packets_carried(link.max_power_w, ue["gain"]):
            cause = "Too weak a signal for one packet, even at full power"
        elif ues_plan and ue["values"] is None:
            cause = "No V to bid with until the next plan"
        elif ue["packets"] == 0:
            cause = "Any packet would cost more in power now than it saves later"
        else:
            continue
        by_cause.setdefault(cause, []).append(name)
    for cause, names in by_cause.items():
        yield f"{cause}: {listing(names)}."


def _number(value: float) -> str:
    return (f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}").replace("-", "−")
