"""An access point: a frame's slots, and the scheduler that shares them out."""

from bs_service.downlink.decision import decide
from bs_service.downlink.links import IdealLink, Sending
from bs_service.downlink.queues import Queues
from bs_service.schedulers.scheduler import Frame, Scheduler, VideoFrame
from bs_service.setup import BsSetup
from common.blame import scheduler_failure
from common.protocol.events import Share
from common.protocol.messages import Report
from common.rules import Rules


class AccessPoint:
    """Has its own instance of the scheduler, to which other access points' UEs look absent.

    The cell owns the queues and the link, and lends them to all its access points.
    """

    def __init__(
        self,
        number: int,
        setup: BsSetup,
        scheduler: type[Scheduler],
        queues: Queues,
        link: IdealLink,
        rules: Rules,
    ) -> None:
        self._number, self._label = number, setup.options.scheduler
        self._budget, self._slots = setup.cell.link, setup.cell.timing.slots
        self._queues, self._link, self._rules = queues, link, rules
        try:
            self.scheduler = scheduler(setup.cell, setup.names)
        except Exception as error:
            raise scheduler_failure(self._label, 0, error) from error

    def serve(
        self,
        number: int,
        others: list[int],
        reports: list[Report | None],
        gains: list[float],
        waiting: list[list[VideoFrame]] | None,
        lots: list[float] | None,
    ) -> list[Sending]:
        """Ask the scheduler about frame `number`, and fill its grants from the queues.

        The lists are by UE for the whole cell. `others` are the UEs that are not its own.
        """
        queues, lengths = self._queues, self._queues.lengths
        if others:
            reports, gains, lengths = reports[:], gains[:], lengths[:]
            waiting = waiting and waiting[:]
            for ue in others:
                reports[ue], gains[ue], lengths[ue] = None, 0.0, 0
                if waiting:
                    waiting[ue] = []
        frame = Frame(
            number, lengths, reports, self._budget, self._slots, waiting, gains, lots, self._rules
        )
        sendings, slot = [], number * self._slots
        shares: dict[int, Share] = {}
        for grant in decide(self.scheduler, self._label, frame, reports):
            ue, slots, power_w, _ = grant
            if ue not in shares:
                shares[ue] = Share(ue, 0, power_w, 0, [], access_point=self._number)
            share = shares[ue]
            room = self._link.room(grant, gains[ue], share.slots, ue in queues.deadlines_ms)
            parcels, packets = queues.load(grant, slot, room), 0.0
            for parcel in parcels:
                packets += parcel.packets
            sendings.append(Sending(grant, gains[ue], parcels, share, packets))
            share.slots += slots
            slot += slots
        return sendings
