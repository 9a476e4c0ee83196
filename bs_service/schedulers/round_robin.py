"""Each UE in turn, at the base power.

With slots, a turn is the slots that the UE's next packet needs: one, unless its packets are large
or its link is weak. Empty queues get no turn.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from bs_service.schedulers.scheduler import Action, Decision, Frame, Grant, Scheduler
from common.link.budget import ROUNDING_PACKETS


class RoundRobin(Scheduler):
    """Remembers the last UE served."""

    _last = -1

    def choose(self, frame: Frame) -> Decision:
        ues = len(self.names)
        if frame.slots > 1:
            return self._share(frame, [(self._last + 1 + step) % ues for step in range(ues)])
        self._last = frame.best(-((np.arange(ues) - self._last - 1) % ues))
        return Action(self._last, frame.base_power_w)

    def _share(self, frame: Frame, order: list[int]) -> list[Grant]:
        """Go round until the slots run out. A turn that does not fit opens the next frame."""
        grants: list[Grant] = []
        free, passed_over = frame.slots, False
        turns = deque(_turns(frame, ue) for ue in order if frame.present[ue])
        while free and turns:
            turn = next(turns[0], None)
            if turn is None or turn.slots > free:
                passed_over |= turn is not None
                turns.popleft()
                continue
            grants.append(turn)
            free -= turn.slots
            turns.rotate(-1)
            if not passed_over:
                self._last = turn.ue
        return grants


def _turns(frame: Frame, ue: int) -> Iterator[Grant]:
    """A UE's turns in this frame, until its queue is sent or no further packet would fit."""
    slots, wanted = 0, frame.slots_needed(ue, frame.queue.item(ue))
    while slots < wanted:
        more = 1
        if frame.rules.turns_carry_a_packet:
            carried = int(slots * frame.packets_per_slot.item(ue) + ROUNDING_PACKETS)
            more = max(frame.slots_needed(ue, carried + 1) - slots, 1)
        slots += more
        if slots > frame.slots:
            return
        yield Grant(ue, more, frame.base_power_w)
