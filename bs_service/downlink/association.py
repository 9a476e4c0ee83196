"""Which access point serves each UE, and when a UE is handed over."""

import math

import numpy as np

from bs_service.roster import Roster
from bs_service.setup import BsSetup
from common.protocol.room import Offer

# The model leaves these two open.
_LOOK_EVERY_MS = 5.0
_LEAST_STAY_MS = 20.0
# A UE moves only for this much less cost: 3 dB more gain, or under 0.7 of its added load.
_HYSTERESIS = {"strongest": 10**-0.3, "balanced": 0.7}
_LEAST_PACKETS = 1e-6  # A UE with no traffic still chooses by its rate.


class Association:
    """Chooses by the UEs' offers: the gain that each expects from each access point.

    `strongest` goes by that gain. `balanced` takes (airtime asked)³ as an access point's cost, and
    goes by what the UE would add to it. A UE's first choice is free. Each later one is a handover,
    which leaves it unserved for a while. With one access point there are no offers, and no choice.
    """

    def __init__(self, setup: BsSetup, roster: Roster, arrival_rates: list[float]) -> None:
        ues, frame_ms = len(setup.sources), setup.cell.timing.frame_ms
        self.of_ue = [0] * ues
        self.handovers: list[int] = []  # the UEs that moved as this frame began
        self._roster, self._link, self._policy = roster, setup.cell.link, setup.association
        self._count = len(setup.bs_beams)
        self._arrival_rates = arrival_rates
        # By name, so that the order of the scenario's tables does not matter.
        self._order = sorted(range(ues), key=setup.names.__getitem__)
        self._look_frames = _frames(_LOOK_EVERY_MS, frame_ms)
        self._stay_frames = _frames(_LEAST_STAY_MS, frame_ms)
        self._handover_frames = _frames(setup.handover_ms, frame_ms)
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
            self._look(frame, offers)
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

    def _look(self, frame: int, offers: dict[int, list[Offer]]) -> None:
        gains = np.array([[offer.gain for offer in own] for own in offers.values()])
        rates = self._link.packets_per_bit_hz * self._link.bits_per_hz(
            self._link.base_power_w, gains
        )
        # A UE adds at most all of the airtime, or one with no signal would drive the others away.
        packets = np.maximum([[self._arrival_rates[ue]] for ue in offers], _LEAST_PACKETS)
        shares = packets / np.maximum(rates, 1e-30)
        asked = [0.0] * self._count
        for ue, own in zip(offers, shares.tolist(), strict=True):
            if self._moved_at[ue] is not None:
                asked[self.of_ue[ue]] += min(own[self.of_ue[ue]], 1)
        for ue, own, its_gains in zip(offers, shares.tolist(), gains.tolist(), strict=True):
            here, moved_at = self.of_ue[ue], self._moved_at[ue]
            if moved_at is not None:
                if frame < moved_at + self._stay_frames or frame % self._look_frames:
                    continue
                asked[here] -= min(own[here], 1)
            elif not any(its_gains):
                continue
            costs = self._costs(asked, own, its_gains)
            best = min(range(self._count), key=lambda at: (costs[at], -its_gains[at]))
            if moved_at is None:
                self.of_ue[ue], self._moved_at[ue] = best, frame
            elif costs[best] < _HYSTERESIS[self._policy] * costs[here]:
                self.of_ue[ue], self._moved_at[ue] = best, frame
                self._served_from[ue] = frame + self._handover_frames
                self.handovers.append(ue)
            asked[self.of_ue[ue]] += min(own[self.of_ue[ue]], 1)

    def _costs(self, asked: list[float], shares: list[float], gains: list[float]) -> list[float]:
        """What it costs to serve a UE from each access point, given what the others ask of it."""
        if self._policy == "strongest":
            return [1 / gain if gain else math.inf for gain in gains]
        return [(load + share) ** 3 - load**3 for load, share in zip(asked, shares, strict=True)]


def _frames(time_ms: float, frame_ms: float) -> int:
    return math.ceil(time_ms / frame_ms - 1e-9)
