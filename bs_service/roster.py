"""Which UEs are in the cell, and the beams that each has asked for."""

from bs_service.setup import BsSetup
from common.protocol.codec import PeerError
from common.protocol.messages import Planned, Ready, Report
from common.protocol.room import Offer


class Roster:
    """The parts of the BS share this. They know a UE by its index in the scenario.

    A UE is `active` from its `ready` until it falls silent or greets the BS again. Only active UEs
    are sounded and asked to plan.
    """

    def __init__(self, setup: BsSetup) -> None:
        self.names = names = setup.names
        self.indices = {name: index for index, name in enumerate(names)}
        self.active: set[int] = set()
        self.ue_beams = [0] * len(names)
        self.bs_beams = [0] * len(names)
        self.listen_beams: list[int] | None = None  # until a UE names one
        self.offers: list[list[Offer] | None] = [None] * len(names)  # each UE's latest
        self.access_point_of = [at for at, beams in enumerate(setup.bs_beams) for _ in range(beams)]
        self._ue_beam_counts = setup.ue_beams

    def absent(self) -> list[int]:
        if len(self.active) == len(self.names):
            return []
        return [ue for ue in range(len(self.names)) if ue not in self.active]

    def member(self, name: str) -> int:
        ue = self.indices[name]
        if ue not in self.active:
            raise PeerError("stale")
        return ue

    def steer(
        self,
        ue: int,
        message: Ready | Planned | Report,
        listen: int | None = None,
        offers: list[Offer] | None = None,
    ) -> None:
        """Take the beams for the UE's next sounding, the beam for its sweep, and its offers."""
        ue_beam, bs_beam, count = message.ue_beam, message.bs_beam, self._ue_beam_counts[ue]
        if ue_beam >= count or bs_beam >= len(self.access_point_of):
            raise PeerError("illegal")
        if offers is not None:
            self._check_offers(offers, count)
            self.offers[ue] = offers
        if listen is not None:
            if listen >= count:
                raise PeerError("illegal")
            self.listen_beams = self.listen_beams or [0] * len(self.names)
            self.listen_beams[ue] = listen
        self.ue_beams[ue] = ue_beam
        self.bs_beams[ue] = bs_beam

    def _check_offers(self, offers: list[Offer], ue_beams: int) -> None:
        """Each access point has one, in order, through one of its own beams."""
        owners = self.access_point_of
        if len(offers) != owners[-1] + 1:
            raise PeerError("illegal")
        for access_point, offer in enumerate(offers):
            if offer.ue_beam >= ue_beams or owners[offer.bs_beam : offer.bs_beam + 1] != [
                access_point
            ]:
                raise PeerError("illegal")
