"""The queues of traffic with a deadline, which hold whole video frames.

Time is counted in slots from the start of the run: with S slots in a frame, frame n has slots
n·S to (n + 1)·S − 1. A video frame that arrives during frame n joins its queue at that frame's
end, since the BS shares out a frame's slots as it starts. Its deadline runs from the true moment
of its arrival, and it is on time if the slot with its last packet ends by then.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass

from bs_service.downlink.lateness import Lateness
from bs_service.schedulers.scheduler import Grant, VideoFrame
from bs_service.setup import BsSetup
from common.protocol.events import VideoFrameEnd
from common.protocol.room import Scene

# In frames or slots. A time that is meant to lie on a boundary may be rounded to just below it.
_ROUNDING = 1e-6


@dataclass(slots=True, eq=False)
class _Waiting:
    ue: int
    arrived_s: float
    frame: int  # at whose end it joined the queue
    due_slot: int  # the first slot that ends after its deadline
    packets: int
    left: int


class VideoQueues:
    """Holds the video frames of every UE with a deadline, and keeps `lengths` right for those UEs.

    In each frame `Downlink` shows the scheduler what is `waiting`, has each grant `load`ed with
    packets, lets those that were delivered `depart`, and calls `end_frame`.
    """

    def __init__(self, setup: BsSetup, lengths: list[int]) -> None:
        cell, seed = setup.cell, setup.options.seed
        self.deadlines_ms = {
            ue: source.deadline_ms for ue, source in enumerate(setup.sources) if source.deadline_ms
        }
        self._lengths, self._capacity = lengths, cell.queue.capacity_packets
        self._link, self._lateness = cell.link, Lateness(setup)
        self._frame_s, self._slots = cell.timing.frame_s, cell.timing.slots
        self._slot_s = self._frame_s / self._slots
        self._queues: dict[int, list[_Waiting]] = {ue: [] for ue in self.deadlines_ms}
        # By UE, for this frame: a video frame, packets of it, and the slots gone when they are in.
        self._loaded: dict[int, list[tuple[_Waiting, int, int]]] = {}
        self._ended: list[VideoFrameEnd] = []
        for ue, queue in self._queues.items():
            if lengths[ue]:  # An initial queue is one video frame, which came at time 0.
                queue.append(self._video_frame(ue, 0.0, lengths[ue], frame=-1))

        def stream(ue: int) -> Iterator[tuple[float, int, int]]:
            for time_s, size in setup.sources[ue].video_frames(seed):
                yield time_s, ue, -(-size // cell.queue.packet_bytes)

        self._arrivals = heapq.merge(*map(stream, self._queues))
        self._coming = self._next_arrival()

    def waiting(self, frame: int) -> list[list[VideoFrame]]:
        """Each UE's video frames, as a scheduler sees them at the start of that frame."""
        now_s, slot = frame * self._frame_s, frame * self._slots
        seen: list[list[VideoFrame]] = [[] for _ in self._lengths]
        for ue, queue in self._queues.items():
            for video in queue:
                age_ms, ahead = 1000 * (now_s - video.arrived_s), seen[ue]
                slots_left, deadline_ms = max(video.due_slot - slot, 0), self.deadlines_ms[ue]
                ahead.append(
                    VideoFrame(ue, len(ahead), video.left, slots_left, age_ms, deadline_ms)
                )
        return seen

    def load(self, grant: Grant, first_slot: int, slots_before: int, gain: float) -> int:
        """Fill a grant's slots with packets that will be in time, and return how many.

        The UE has had `slots_before` slots of this frame already. A slot that one video frame does
        not fill goes on with the next.
        """
        ue, slots, power_w, skip = grant

        def carried(more_slots: int) -> int:
            share = (slots_before + more_slots) / self._slots
            return self._link.packets_carried(power_w, gain, share)

        loaded = self._loaded.setdefault(ue, [])
        filled = start = carried(0) if slots_before else 0
        for video in self._queues[ue][skip:]:
            usable = min(slots, video.due_slot - first_slot)
            packets = min(video.left, carried(usable) - filled) if usable > 0 else 0
            if packets > 0:
                filled += packets
                video.left -= packets
                while not video.left and usable > 1 and carried(usable - 1) >= filled:
                    usable -= 1
                loaded.append((video, packets, first_slot + usable))
        return filled - start

    def depart(self, ue: int, delivered: int, frame: int) -> list[list[int]]:
        """Take the emulator's word for what arrived, and return [frames waited, packets] pairs."""
        self._lengths[ue] -= delivered
        loaded, delays = self._loaded.pop(ue), []
        for video, packets, _ in loaded:
            video.left += packets
        # Less than was loaded arrives only if the UE reported more gain than it had.
        for video, packets, slots_gone in loaded:
            if taken := min(packets, delivered):
                delivered -= taken
                video.left -= taken
                delays.append([frame - video.frame, taken])
                if not video.left:
                    self._queues[ue].remove(video)
                    self._end_on_time(video, slots_gone * self._slot_s)
        return delays

    def end_frame(
        self,
        frame: int,
        gains: list[float | None],
        scene: Scene | None,
        arrived: list[int],
        dropped: list[int],
    ) -> list[VideoFrameEnd]:
        """Discard what has no slot left, take in the frame's arrivals, and return what has ended.

        The packets are added to `arrived` and `dropped`.
        """
        self._lateness.record(gains, scene)
        next_slot, lengths = (frame + 1) * self._slots, self._lengths
        for ue, queue in self._queues.items():
            while queue and queue[0].due_slot <= next_slot:
                video = queue.pop(0)
                lengths[ue] -= video.left
                dropped[ue] += video.left
                self._end_late(video)
        while self._coming and self._coming.frame <= frame:
            video, self._coming = self._coming, self._next_arrival()
            ue = video.ue
            arrived[ue] += video.packets
            # A part of a video frame is of no use, so one that does not fit is dropped whole.
            if video.due_slot > next_slot and lengths[ue] + video.packets <= self._capacity:
                lengths[ue] += video.packets
                self._queues[ue].append(video)
            else:
                dropped[ue] += video.packets
                self._end_late(video)
        ended, self._ended = self._ended, []
        return ended

    def _next_arrival(self) -> _Waiting | None:
        for time_s, ue, packets in self._arrivals:
            return self._video_frame(ue, time_s, packets, int(time_s / self._frame_s + _ROUNDING))
        return None

    def _video_frame(self, ue: int, time_s: float, packets: int, frame: int) -> _Waiting:
        due_slot = math.floor((time_s + self.deadlines_ms[ue] / 1000) / self._slot_s + _ROUNDING)
        return _Waiting(ue, time_s, frame, due_slot, packets, left=packets)

    def _end_on_time(self, video: _Waiting, end_s: float) -> None:
        ue, arrived_s = video.ue, video.arrived_s
        latency_ms = min(1000 * (end_s - arrived_s), self.deadlines_ms[ue])
        self._ended.append(
            VideoFrameEnd(
                ue=ue, arrived_s=arrived_s, packets=video.packets, latency_ms=latency_ms, cause=None
            )
        )

    def _end_late(self, video: _Waiting) -> None:
        ue, packets = video.ue, video.packets
        cause = self._lateness.cause(ue, packets, video.due_slot - (video.frame + 1) * self._slots)
        self._ended.append(
            VideoFrameEnd(
                ue=ue, arrived_s=video.arrived_s, packets=packets, latency_ms=None, cause=cause
            )
        )
