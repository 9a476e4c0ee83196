"""The downlink queues. Each UE has one: a line of bursts, oldest first, in a finite buffer.

A burst is some packets that arrived together. With a deadline it is a video frame, of which a part
is of no use: it is dropped whole if it does not fit, and discarded once it is late.

Time is counted in slots from the start of the run: with S slots in a frame, frame n has slots
n·S to (n + 1)·S − 1. A burst that arrives during frame n joins its queue at that frame's end,
since the BS shares out a frame's slots as it starts. Its deadline runs from the true moment of its
arrival, and it is on time if the slot with its last packet ends by then.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from bs_service.schedulers.scheduler import Grant, VideoFrame
from bs_service.setup import BsSetup
from bs_service.traffic.kind import ROUNDING
from common.protocol.events import Share

# A packet that is cut across slots is whole once no more than this is missing.
ROUNDING_PACKETS = 1e-6


@dataclass(slots=True, eq=False)
class Burst:
    id: int  # given by whoever pushed it, and unique among its UE's
    ue: int
    arrived_s: float
    frame: int  # at whose end it joined the queue
    packets: int
    left: int  # still to be delivered
    due_slot: int = 0  # with a deadline: the first slot that ends after it
    part: float = 0.0  # of the next packet, that has got through
    loaded: float = 0.0  # packets on the air in this frame


@dataclass(slots=True)
class Parcel:
    """Packets that are put on the air together. The link then takes off those that it lost."""

    burst: Burst | None  # None for the UE's oldest packets, whichever bursts they are of
    packets: float  # whole, unless the link cuts packets
    end_slot: int  # the slots gone when they are in


class Ended(NamedTuple):
    """A video frame that has left its queue."""

    burst: Burst
    latency_ms: float | None  # None if it was late


@dataclass(slots=True)
class Books:
    """What the end of a frame did. The counts are of packets, by UE."""

    arrived: list[int]
    dropped: list[int]
    ended: list[Ended]


class Queues:
    """Holds every packet that waits. It does not know where packets come from.

    Anyone may `push` a burst at any time. In each frame `Downlink` shows the scheduler the video
    frames that are `waiting`, has each grant `load`ed with parcels, lets as much of each `depart`
    as got through, and calls `end_frame`.
    """

    def __init__(self, setup: BsSetup) -> None:
        cell, sources = setup.cell, setup.sources
        self.lengths = [0] * len(sources)  # in packets
        self.capacity = cell.queue.capacity_packets
        self.deadlines_ms = {ue: s.deadline_ms for ue, s in enumerate(sources) if s.deadline_ms}
        self._frame_s, self._slots = cell.timing.frame_s, cell.timing.slots
        self._slot_s = self._frame_s / self._slots
        self._queues: list[deque[Burst]] = [deque() for _ in sources]
        self._frame = -1  # The initial queues come just before frame 0.
        self._arriving: list[Burst] = []
        self._offered: dict[int, float] = {}  # by UE with no deadline: packets on the air
        self._ended: list[Ended] = []
        for ue, source in enumerate(sources):
            if source.initial_queue:
                self.lengths[ue] = source.initial_queue
                self.push(ue, -1, 0.0, source.initial_queue)
                self._queues[ue].append(self._arriving.pop())
        self._frame = 0

    def push(self, ue: int, burst_id: int, arrived_s: float, packets: int, lost: int = 0) -> None:
        """Take in a burst, which joins its queue when this frame ends. `lost` more did not fit."""
        burst = Burst(burst_id, ue, arrived_s, self._frame, packets + lost, packets)
        if ue in self.deadlines_ms:
            due_s = arrived_s + self.deadlines_ms[ue] / 1000
            burst.due_slot = math.floor(due_s / self._slot_s + ROUNDING)
        self._arriving.append(burst)

    def waiting(self) -> list[list[VideoFrame]] | None:
        """Each UE's video frames as this frame starts, or None if no UE has deadlines."""
        if not self.deadlines_ms:
            return None
        now_s, slot = self._frame * self._frame_s, self._frame * self._slots
        seen: list[list[VideoFrame]] = [[] for _ in self.lengths]
        for ue, deadline_ms in self.deadlines_ms.items():
            for burst in self._queues[ue]:
                own, age_ms = seen[ue], 1000 * (now_s - burst.arrived_s)
                fields = ue, len(own), burst.left, burst.due_slot - slot, age_ms, deadline_ms
                own.append(tuple.__new__(VideoFrame, fields))  # twice as quick as calling it
        return seen

    def load(self, grant: Grant, first_slot: int, room: Callable[[int], float]) -> list[Parcel]:
        """Fill a grant with packets that will be in time. Its first k slots have `room(k)`.

        A slot that one video frame does not fill goes on with the next.
        """
        ue, slots, _, skip = grant
        if ue not in self.deadlines_ms:
            offered = self._offered.get(ue, 0.0)
            packets = min(self.lengths[ue] - offered, room(slots))
            self._offered[ue] = offered + packets
            return [Parcel(None, packets, first_slot + slots)]
        parcels, filled = [], 0.0
        for burst in islice(self._queues[ue], skip, None):
            usable = min(slots, burst.due_slot - first_slot)
            unsent = burst.left - burst.part - burst.loaded
            packets = min(unsent, room(usable) - filled) if usable > 0 else 0
            if packets > ROUNDING_PACKETS:
                filled += packets
                burst.loaded += packets
                while (
                    packets == unsent
                    and usable > 1
                    and room(usable - 1) > filled - ROUNDING_PACKETS
                ):
                    usable -= 1
                parcels.append(Parcel(burst, packets, first_slot + usable))
        return parcels

    def depart(self, parcel: Parcel, share: Share) -> None:
        """Remove the packets of a parcel that got through, and add them to the UE's `share`."""
        ue, before, packets = share.ue, share.delivered, parcel.packets
        queue, deadline_ms = self._queues[ue], self.deadlines_ms.get(ue)
        if parcel.burst:
            parcel.burst.loaded = 0
        while packets > ROUNDING_PACKETS and queue:
            burst = parcel.burst or queue[0]
            packets += burst.part
            is_through = packets + ROUNDING_PACKETS >= burst.left
            whole = burst.left if is_through else int(packets + ROUNDING_PACKETS)
            packets -= whole
            burst.left -= whole
            if whole:
                share.delivered += whole
                share.delays.append([self._frame - burst.frame, whole])
                share.bursts.append(burst.id)
            if not is_through:
                burst.part = max(packets, 0.0)
                break
            queue.remove(burst)
            if deadline_ms:
                latency_ms = 1000 * (parcel.end_slot * self._slot_s - burst.arrived_s)
                self._ended.append(Ended(burst, min(latency_ms, deadline_ms)))
                break
        self.lengths[ue] -= share.delivered - before

    def end_frame(self) -> Books:
        """Discard the video frames that have no slot left, and then let the arrivals in."""
        lengths, ended = self.lengths, self._ended
        arrived, dropped = [0] * len(lengths), [0] * len(lengths)
        self._frame += 1
        next_slot = self._frame * self._slots
        for ue in self.deadlines_ms:
            while lengths[ue] and self._queues[ue][0].due_slot <= next_slot:
                burst = self._queues[ue].popleft()
                lengths[ue] -= burst.left
                dropped[ue] += burst.left
                ended.append(Ended(burst, None))
        refused = []
        for burst in self._arriving:
            ue, packets = burst.ue, burst.packets
            room = self.capacity - lengths[ue]
            if burst.left > room:
                burst.left = room
            if ue in self.deadlines_ms and (burst.left < packets or burst.due_slot <= next_slot):
                burst.left = 0
                refused.append(Ended(burst, None))
            arrived[ue] += packets
            dropped[ue] += packets - burst.left
            if burst.left:
                lengths[ue] += burst.left
                self._queues[ue].append(burst)
        if refused:
            ended += sorted(refused, key=lambda end: end.burst.arrived_s)
        self._arriving, self._offered, self._ended = [], {}, []
        return Books(arrived, dropped, ended)
