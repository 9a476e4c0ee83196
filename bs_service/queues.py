"""The downlink queues: first in first out, finite, and aware of each packet's age."""

from collections import deque


class Queues:
    def __init__(self, initial: list[int], capacity: int) -> None:
        self.lengths = list(initial)
        self._capacity = capacity
        # [frame at whose end they came, packets]. The first packets came just before frame 0.
        self._batches = [deque([[-1, packets]] if packets else []) for packets in initial]

    def full(self) -> int:
        return self.lengths.count(self._capacity)

    def depart(self, ue: int, packets: int, frame: int) -> list[list[int]]:
        """Remove the oldest packets, and return [frames waited, packets] pairs."""
        self.lengths[ue] -= packets
        batches, delays = self._batches[ue], []
        while packets:
            came, waiting = batches[0]
            taken = min(packets, waiting)
            delays.append([frame - came, taken])
            packets -= taken
            if taken == waiting:
                batches.popleft()
            else:
                batches[0][1] -= taken
        return delays

    def arrive(self, arrivals: list[int], frame: int) -> list[int]:
        """Add each UE's packets at the end of a frame, and return how many were dropped."""
        dropped = []
        for ue, packets in enumerate(arrivals):
            kept = min(packets, self._capacity - self.lengths[ue])
            if kept:
                self.lengths[ue] += kept
                self._batches[ue].append([frame, kept])
            dropped.append(packets - kept)
        return dropped
