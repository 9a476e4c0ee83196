"""Who won a frame and why, in sentences.

Each sentence states either the scheduler's rule, or a fact of the frame. None guesses at a motive.
"""

import inspect
from collections.abc import Iterator
from typing import NamedTuple

from bs_service.schedulers import SCHEDULERS
from bs_service.schedulers.on_time import moore_hodgson
from bs_service.schedulers.scheduler import Bidding, Scheduler
from common.names import listing
from yawcast.explanation.evidence import AtTheBs
from yawcast.explanation.result import NUMBER, UeInFrame, WaitingVideo, due_in_ms
from yawcast.notation import COUNT, MILLISECONDS, WATTS, counted
from yawcast.traces.decisions import shares_in
from yawcast.traces.rerun import Fields

Ues = dict[str, UeInFrame]
_NO_REPORT = "No report came in time"
_HANDOVER = "In a handover between access points"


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
    if not bs.reports:
        return ["No UE reported in time, so the BS could serve none."]
    names, cell = bs.setup.names, bs.setup.cell
    shares = shares_in(bs.result)
    outcomes = [_outcome(names[one["ue"]], ues, one, cell.timing.slots) for one in shares]
    sentences = [*(outcomes or ["The BS stayed silent."]), rule.words]
    idle = _idle_causes(bs, ues)
    # Each access point chooses among its own UEs.
    points = bs.setup.access_points
    for point in points if len(points) > 1 else [None]:
        rivals = {
            name: ue
            for name, ue in ues.items()
            if ue["access_point"] == point and idle.get(name) not in (_NO_REPORT, _HANDOVER)
        }
        if point and not any(ue["queue"] for ue in rivals.values()):
            continue
        facts = [*_on_bids(rivals, cell.cost.power_weight), *_on_video_frames(rivals)]
        if rule.ranks_by_score:
            facts += _on_scores(rivals, rule.score_name)
        sentences += [f"At {point}: {' '.join(facts)}"] if point and facts else facts
    if rule.gives_up and (losers := _gave_way(bs)):
        sentences.append(f"So that more can be on time, these gave way: {listing(losers)}.")
    for cause in dict.fromkeys(idle.values()):
        sentences.append(f"{cause}: {listing([name for name in idle if idle[name] == cause])}.")
    return sentences


def _gave_way(bs: AtTheBs) -> list[str]:
    """Return the UEs with a video frame that Moore and Hodgson's rule gave up."""
    names = []
    for choosing in bs.choosings:
        _, given_up = moore_hodgson(choosing.frame)
        names += [bs.setup.names[video.ue] for *_, video in given_up]
    return list(dict.fromkeys(names))


def _outcome(name: str, ues: Ues, share: Fields, slots: int) -> str:
    ue = ues[name]
    part = f"{ue['slots']} of the {slots} slots" if slots > 1 else "the frame"
    source = f" of {ue['access_point']}" if ue["access_point"] else ""
    outcome = (
        f"{name} got {part}{source} at {WATTS(ue['sent_power_w'])} W, which delivered"
        f" {COUNT(ue['delivered'])} of its {counted(ue['queue'], 'packet')}."
    )
    if failed := share.get("failed_blocks"):
        outcome += f" {failed} of {counted(share['blocks'], 'block')} failed."
    return outcome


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
        f"{lowest} bid lowest, G = {NUMBER(bids[lowest])}: sending {counted(packets, 'packet')}"
        f" at {WATTS(power_w)} W costs {NUMBER(power_weight * power_w)} now, and saves"
        f" V({queue}) − V({queue - packets}) = {NUMBER(values[queue] - values[queue - packets])}"
        " later."
    )
    if not others:
        return
    second = others[0]
    if bids[second] == bids[lowest]:
        yield f"{second} bid the same, so it was a tie."
    elif NUMBER(bids[second]) == NUMBER(bids[lowest]):
        yield f"The next was {second}, whose G was {NUMBER(bids[second] - bids[lowest])} higher."
    elif bids[second] < 0:
        yield f"The next was {second}, with G = {NUMBER(bids[second])}."


def _on_scores(ues: Ues, score_name: str) -> Iterator[str]:
    scores = {name: ue["score"] for name, ue in ues.items() if ue["score"] is not None}
    ranked = sorted(scores, key=lambda name: (-scores[name], not ues[name]["slots"]))
    if len(ranked) < 2:
        return
    first, second = ranked[:2]
    highest = f"the highest {score_name.partition(',')[0]}, {NUMBER(scores[first])}"
    if scores[first] == scores[second]:
        yield f"{listing([n for n in ranked if scores[n] == scores[first]])} tied with {highest}."
    else:
        yield f"{first} had {highest}. The next was {second}, with {NUMBER(scores[second])}."


def _on_video_frames(ues: Ues) -> Iterator[str]:
    waiting = [(name, video) for name, ue in ues.items() for video in ue["video_frames"] or ()]
    if not waiting:
        return
    name, video = min(waiting, key=lambda one: due_in_ms(one[1]))
    due = f"in {MILLISECONDS(due_in_ms(video))} ms"
    if len(waiting) == 1:
        yield f"Only {name} had a video frame waiting, due {due}."
    else:
        yield f"Of {COUNT(len(waiting))} waiting video frames, {name}'s was due first, {due}."
    hopeless = list(dict.fromkeys(name for name, video in waiting if not _can_be_on_time(video)))
    if hopeless:
        yield (
            f"At this frame's rate, a video frame of {listing(hopeless)} needed more slots than"
            " were left before its deadline."
        )


def _can_be_on_time(video: WaitingVideo) -> bool:
    return video["slots_needed"] is not None and video["slots_needed"] <= video["slots_left"]


def _idle_causes(bs: AtTheBs, ues: Ues) -> dict[str, str]:
    """Return, for each UE that had no use for the frame, why not."""
    link, causes = bs.setup.cell.link, {}
    for index, (name, ue) in enumerate(ues.items()):
        usable_gain = (ue["gain"] or 0.0) / 10 ** ((ue["backoff_db"] or 0.0) / 10)
        if ue["gain"] is None:
            causes[name] = _NO_REPORT
        elif bs.choosings and not any(one.present[index] for one in bs.choosings):
            causes[name] = _HANDOVER
        elif not ue["queue"]:
            causes[name] = "Nothing to send"
        elif not link.packets_carried(link.max_power_w, usable_gain):
            causes[name] = "Too weak a signal for one packet, even at full power"
        elif bs.ues_plan and ue["values"] is None:
            causes[name] = "No V to bid with until the next plan"
        elif ue["packets"] == 0:
            causes[name] = "Any packet would cost more in power now than it saves later"
    return causes
