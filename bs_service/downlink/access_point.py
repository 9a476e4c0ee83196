"""An access point: a frame's slots, and the scheduler that shares them out."""

from collections.abc import Callable
from dataclasses import dataclass, field

from bs_service.downlink.decision import decide
from bs_service.downlink.queues import Parcel, Queues
from bs_service.schedulers.scheduler import Frame, Grant, Scheduler
from bs_service.setup import BsSetup
from common.blame import scheduler_failure
from common.protocol.messages import Report, TransmitSlots


@dataclass(slots=True)
class Served:
    """All that one UE is sent in a frame."""

    power_w: float
    slots: int = 0
    packets: int = 0  # the most that may be delivered
    parcels: list[Parcel] = field(default_factory=list)


class AccessPoint:
    """Owns an instance of the scheduler. The cell owns the queues, and lends them each frame."""

    def __init__(self, number: int, setup: BsSetup, scheduler: type[Scheduler]) -> None:
        self._number, self._label = number, setup.options.scheduler
        self._link, self._slots = setup.cell.link, setup.cell.timing.slots
        try:
            self.scheduler = scheduler(setup.cell, setup.names)
        except Exception as error:
            raise scheduler_failure(self._label, 0, error) from error

    def serve(
        self, frame: Frame, reports: list[Report | None], queues: Queues, sent: TransmitSlots
    ) -> dict[int, Served]:
        """Ask the scheduler, fill its grants from the queues, and add them to `sent`.

        Return what each UE is sent, in the order in which they are first served.
        """
        served: dict[int, Served] = {}
        slot = sent.frame * self._slots
        for grant in decide(self.scheduler, self._label, frame, reports):
            ue, slots, power_w, _ = grant
            one = served[ue] = served.get(ue) or Served(power_w)
            report = reports[ue]
            assert report, "`decide` serves only UEs that have reported"
            parcels = queues.load(grant, slot, self._room(grant, report.gain, one.slots))
            packets = min(
                sum(parcel.packets for parcel in parcels), queues.lengths[ue] - one.packets
            )
            sent.add(self._number, ue, slots, power_w, packets)
            one.slots += slots
            one.packets += packets
            one.parcels += parcels
            slot += slots
        return served

    def _room(self, grant: Grant, gain: float, slots_before: int) -> Callable[[int], int]:
        """What the grant's first slots are expected to add to the UE's earlier slots."""

        def carried(slots: int) -> int:
            return self._link.packets_carried(grant.power_w, gain, slots / self._slots)

        before = carried(slots_before) if slots_before else 0
        return lambda slots: carried(slots_before + slots) - before
