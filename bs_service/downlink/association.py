"""Which access point serves each UE, and when a UE is handed over."""

import math
from typing import NamedTuple

import numpy as np

from bs_service.roster import Roster
from bs_service.setup import BsSetup
from common.protocol.room import Offer

# The model leaves these two open.
_LOOK_EVERY_MS = 5.0
_LEAST_STAY_MS = 20.0
_MINUS_3_DB = 10**-0.3
# A UE moves only for this much less cost: 3 dB more gain, or under 0.7 of its added load.
_HYSTERESIS = {"strongest": _MINUS_3_DB, "balanced": 0.7}
_LEAST_PACKETS = 1e-6  # A UE with no traffic still chooses by its rate.


class _Prospects(NamedTuple):
    """What one UE expects of each access point."""

    gains: list[float]
    airtimes: list[float]  # the share of all the slots that its traffic would need

    def load_on(self, access_point: int) -> float:
        """At most all of the airtime, or a UE with no signal would drive the others away."""
        return min(self.airtimes[access_point], 1)


class Association:
    """Chooses by the UEs' offers: the gain that each expects from each access point.

    `strongest` goes by that gain. `balanced` takes (airtime asked)³ as an access point's cost, and
    goes by what the UE would add to it. A UE's first choice is free. Each later one is a handover,
    which leaves it unserved for a while. With one access point there are no offers, and no choice.
    """

    def __init__(self, setup: BsSetup, roster: Roster, arrival_rates: list[float]) -> None:
        ues, timing = len(setup.sources), setup.cell.timing
        self.of_ue = [0] * ues
        self.handovers: list[int] = []  # the UEs that moved as this frame began
        self._roster = roster
        self._link = setup.cell.link
        self._least_gain = self._link.least_received_w / self._link.base_power_w
        self._policy = setup.association
        self._count = len(setup.bs_beams)  # of access points
        self._arrival_rates = arrival_rates
        self._has_deadlines = [bool(source.deadline_ms) for source in setup.sources]
        # By name, so that the order of the scenario's tables does not matter.
        self._order = sorted(range(ues), key=setup.names.__getitem__)
        self._look_frames = timing.frames_covering(_LOOK_EVERY_MS)
        self._stay_frames = timing.frames_covering(_LEAST_STAY_MS)
        self._handover_frames = timing.frames_covering(setup.handover_ms)
        self._moved_at: list[int | None] = [None] * ues  # None until the UE has first chosen
        self._served_from = [0] * ues

    def steer(self, frame: int) -> None:
        """Move the UEs that should move, and give the roster each one's pair where it now is."""
        roster, self.handovers = self._roster, []
        if self._count == 1:
            return
        offers = {
            ue: own for ue in self._order if ue in roster.active and (own := roster.offers[ue])
        }
        if offers and (frame % self._look_frames == 0 or None in self._moved_at):
            self._look(frame, self._prospects(offers))
        for ue in roster.active:
            if ue in offers and self._moved_at[ue] is not None:
                offer = offers[ue][self.of_ue[ue]]
                roster.ue_beams[ue], roster.bs_beams[ue] = offer.ue_beam, offer.bs_beam
            else:
                self.of_ue[ue] = roster.access_point_of[roster.bs_beams[ue]]

    def others(self, access_point: int, frame: int) -> list[int]:
        """Return the UEs that this access point may not serve in this frame."""
        if self._count == 1:
            return []
        pairs = enumerate(zip(self.of_ue, self._served_from, strict=True))
        return [ue for ue, (own, start) in pairs if own != access_point or frame < start]

    def _prospects(self, offers: dict[int, list[Offer]]) -> dict[int, _Prospects]:
        link = self._link
        gains = np.array([[offer.gain for offer in own] for own in offers.values()])
        rates = link.packets_per_bit_hz * link.bits_per_hz(link.base_power_w, gains)
        packets = np.maximum([[self._arrival_rates[ue]] for ue in offers], _LEAST_PACKETS)
        airtimes = packets / np.maximum(rates, 1e-30)
        return dict(zip(offers, map(_Prospects, gains.tolist(), airtimes.tolist()), strict=True))

    def _look(self, frame: int, prospects: dict[int, _Prospects]) -> None:
        """Let each UE that may choose do so, in turn, given the loads of the others.

        Video goes before other traffic, so a UE with deadlines counts only the video.
        """
        all_loads = [0.0] * self._count
        video_loads = [0.0] * self._count

        def add_load(ue: int, sign: int) -> None:
            at = self.of_ue[ue]
            load = sign * prospects[ue].load_on(at)
            all_loads[at] += load
            if self._has_deadlines[ue]:
                video_loads[at] += load

        for ue in prospects:
            if self._moved_at[ue] is not None:
                add_load(ue, 1)
        for ue, own in prospects.items():
            here, moved_at = self.of_ue[ue], self._moved_at[ue]
            if moved_at is not None:
                if frame < moved_at + self._stay_frames or frame % self._look_frames:
                    continue
                add_load(ue, -1)
            elif not any(own.gains):
                continue
            costs = self._costs(video_loads if self._has_deadlines[ue] else all_loads, own)
            best = min(range(self._count), key=lambda at: (costs[at], -own.gains[at]))
            if moved_at is None:
                self.of_ue[ue], self._moved_at[ue] = best, frame
            elif costs[best] < _HYSTERESIS[self._policy] * costs[here]:
                self.of_ue[ue], self._moved_at[ue] = best, frame
                self._served_from[ue] = frame + self._handover_frames
                self.handovers.append(ue)
            add_load(ue, 1)

    def _costs(self, loads: list[float], own: _Prospects) -> list[float]:
        """Return what it costs to serve a UE from each access point, given the others' loads.

        An idle access point is all but free for a UE with little traffic, however weak it is. So
        `balanced` rules out one too weak for the link, unless it is within 3 dB of the best.
        """
        if self._policy == "strongest":
            return [1 / gain if gain else math.inf for gain in own.gains]
        least_gain = min(self._least_gain, _MINUS_3_DB * max(own.gains))
        return [
            (load + airtime) ** 3 - load**3 if gain >= least_gain else math.inf
            for load, airtime, gain in zip(loads, own.airtimes, own.gains, strict=True)
        ]
