"""As many video frames on time as can be.

Which to keep is the rule of Moore and Hodgson (1968). Go through the waiting video frames by
deadline, and add up the slots that they need. Whenever the sum passes a deadline, give up the video
frame so far that needs the most. If the rates stay as they are and nothing else arrives, no other
order of whole slots completes more. Neither holds for long, so each frame chooses afresh.

Those that are kept often have time to spare. It is used to send to each UE while its fading is
favourable, which saves slots for what arrives next.
"""

import math
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from bs_service.schedulers.scheduler import Decision, Frame, Scheduler, VideoFrame
from bs_service.schedulers.sharing import MeanRates, SlotPlan, by_deadline
from common.scenario.cell import Cell

# The slots that a video frame needs at this frame's rate, its UE's lot, and the video frame.
Need = tuple[int, float, VideoFrame]


class OnTime(Scheduler):
    """Keeps only each UE's mean rate. What to give up is decided afresh in every frame."""

    # Of the mean rate's moving average: longer than a fade, and shorter than a turn of the head.
    window_frames: Annotated[float, Field(ge=1)] = 20.0
    # The priority is (rate / mean rate) · (age / deadline) to this power.
    urgency_exponent: Annotated[float, Field(ge=0, le=100)] = 0.1

    def __init__(self, cell: Cell, names: list[str]) -> None:
        super().__init__(cell, names)
        self._means = MeanRates(self.window_frames)

    def choose(self, frame: Frame) -> Decision:
        plan = SlotPlan(frame)
        kept, given_up = moore_hodgson(frame)
        plan.serve_video(self._in_order(kept, frame, plan, self._means.relative_rates(frame)))
        plan.serve_other_traffic()
        # A slot that nobody else wants costs only power, and the UE's gain may yet rise.
        plan.serve_video(video for *_, video in sorted(given_up))
        return plan.grants

    def _in_order(
        self, kept: list[Need], frame: Frame, plan: SlotPlan, relative_rates: list[float]
    ) -> Iterator[VideoFrame]:
        """As the plan fills: the highest priority that can go next and make no other late."""
        while kept and plan.free:
            best, highest = 0, -1.0
            spare, done_by = math.inf, frame.slots - plan.free
            for index, (slots, _, video) in enumerate(kept):
                urgency = (video.age_ms / video.deadline_ms) ** self.urgency_exponent
                priority = relative_rates[video.ue] * urgency
                if priority > highest and min(slots, plan.free) <= spare:
                    best, highest = index, priority
                done_by += slots
                spare = min(spare, video.slots_left - done_by)
            yield kept.pop(best)[2]


def moore_hodgson(frame: Frame) -> tuple[list[Need], list[Need]]:
    """The video frames to keep, by deadline, and those to give up."""
    kept: list[Need] = []
    given_up: list[Need] = []
    total = 0
    for video in by_deadline(frame):
        slots = frame.slots_needed(video.ue, video.packets)
        kept.append((slots, frame.lots[video.ue], video))
        total += slots
        if total > video.slots_left:
            largest = max(kept)
            kept.remove(largest)
            given_up.append(largest)
            total -= largest[0]
    return kept, given_up
