"""What the schedulers that share a frame's slots have in common."""

from collections.abc import Iterable

from bs_service.schedulers.scheduler import Frame, Grant, VideoFrame
from common.arrays import FloatArray


class SlotPlan:
    """A frame's grants as they are made, from its first slot on, all at the base power.

    A UE gets no more slots than its packets need, and none if it has no signal.
    """

    def __init__(self, frame: Frame) -> None:
        self.grants: list[Grant] = []
        self.free = frame.slots
        self._frame = frame

    def serve_video(self, video_frames: Iterable[VideoFrame]) -> None:
        """Serve them in this order, each until it is complete or its deadline comes."""
        frame = self._frame
        for video in video_frames:
            if not self.free:
                return
            in_time = video.slots_left - (frame.slots - self.free)
            self._grant(video.ue, video.packets, min(self.free, in_time), video.position)

    def serve_queues(self, ues: Iterable[int]) -> None:
        """Serve them in this order, each until its queue is empty."""
        for ue in ues:
            if not self.free:
                return
            self._grant(ue, self._frame.queue.item(ue), self.free, 0)

    def serve_other_traffic(self) -> None:
        """Give the slots that are left to traffic with no deadline, in backpressure's order."""
        frame = self._frame
        if not self.free:
            return
        queues = frame.queue.tolist()
        if ues := [ue for ue, queue in enumerate(queues) if queue and not frame.video_frames[ue]]:
            self.serve_queues(highest_first(ues, frame.bits_per_hz * frame.queue, frame))

    def _grant(self, ue: int, packets: int, most_slots: int, skip: int) -> None:
        frame = self._frame
        slots = min(frame.slots_needed(ue, packets), most_slots)
        if slots >= frame.slots_needed(ue, 1):
            self.grants.append(Grant(ue, slots, frame.base_power_w, skip))
            self.free -= slots


class MeanRates:
    """A moving average of each UE's rate, from its first report on, served or not."""

    def __init__(self, window_frames: float) -> None:
        self._weight = 1 / window_frames
        self._means: list[float] = []

    def relative_rates(self, frame: Frame) -> list[float]:
        """Call it once in each frame. It returns each UE's rate over its mean rate."""
        rates: list[float] = frame.bits_per_hz.tolist()
        means = self._means = self._means or rates[:]
        weight, starts_late = self._weight, frame.rules.means_start_at_first_report
        frame.score = relative = [0.0] * len(rates)
        for ue, rate in enumerate(rates):
            if rate:  # A missing report, with its rate of 0, says nothing of the channel.
                mean = (means[ue] or rate) if starts_late else means[ue]
                means[ue] = mean = mean + weight * (rate - mean)
                relative[ue] = rate / (mean + 1e-12)
        return relative


def by_deadline(frame: Frame) -> list[VideoFrame]:
    """All waiting video frames, with the earliest deadline first."""
    waiting = [video for queue in frame.video_frames for video in queue]
    return sorted(
        waiting, key=lambda video: (video.deadline_ms - video.age_ms, frame.lots[video.ue])
    )


def highest_first(ues: Iterable[int], score: FloatArray, frame: Frame) -> list[int]:
    scores = score.tolist()
    return sorted(ues, key=lambda ue: (-scores[ue], frame.lots[ue]))
