"""The payloads that wait for one UE, while the BS's machine keeps only their count."""

import math
from collections import deque
from dataclasses import dataclass

from common.protocol.events import Arrived


@dataclass
class Books:
    """In bytes of IP packets. What has arrived is delivered, dropped or queued."""

    arrived: int = 0
    delivered: int = 0
    dropped: int = 0


@dataclass
class _Burst:
    payloads: deque[bytes]
    credit: int = 0  # bytes that the cell has delivered, and that no payload has used yet
    is_late: bool = False


class Backlog:
    """Follows the UE's queue in the machine, burst by burst.

    A frame's IP packets are one burst, which the machine counts in whole packets of its own size.
    As it delivers those, the burst gains credit. An IP packet is let go once its last byte is paid
    for, and every earlier one has gone or been discarded.
    """

    def __init__(self, ue: int, packet_bytes: int) -> None:
        self.books = Books()
        self._ue, self._packet_bytes = ue, packet_bytes
        self._bursts: dict[int, _Burst] = {}  # by id, oldest first

    @property
    def queued_bytes(self) -> int:
        return sum(sum(map(len, burst.payloads)) for burst in self._bursts.values())

    def admit(self, burst: int, payloads: list[bytes], room_packets: int) -> Arrived:
        """Keep the payloads that fit in the machine's buffer, and return what to tell it."""
        kept: deque[bytes] = deque()
        kept_bytes = 0
        for payload in payloads:
            if kept_bytes + len(payload) > room_packets * self._packet_bytes:
                break
            kept.append(payload)
            kept_bytes += len(payload)
        arrived_bytes = sum(map(len, payloads))
        self.books.arrived += arrived_bytes
        self.books.dropped += arrived_bytes - kept_bytes
        if kept:
            self._bursts[burst] = _Burst(kept)
        packets = math.ceil(kept_bytes / self._packet_bytes)
        refused = math.ceil((arrived_bytes - kept_bytes) / self._packet_bytes)
        return Arrived(ue=self._ue, burst=burst, packets=packets, refused=refused)

    def deliver(self, burst: int, packets: int) -> None:
        if burst in self._bursts:  # An initial queue has no payloads.
            self._bursts[burst].credit += packets * self._packet_bytes

    def discard(self, burst: int) -> None:
        if burst in self._bursts:
            self._bursts[burst].is_late = True

    def release(self) -> list[bytes]:
        """Return the payloads that may now go to the UE, in order."""
        released = []
        while self._bursts:
            number, burst = next(iter(self._bursts.items()))
            while burst.payloads and len(burst.payloads[0]) <= burst.credit:
                released.append(burst.payloads.popleft())
                burst.credit -= len(released[-1])
            if burst.payloads and not burst.is_late:
                break
            self.books.dropped += sum(map(len, burst.payloads))
            del self._bursts[number]
        self.books.delivered += sum(map(len, released))
        return released
