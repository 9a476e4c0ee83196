"""What gets through: the part of the link that only the emulator knows."""

from common.protocol.codec import PeerError
from common.protocol.messages import TransmitSlots
from common.scenario.scenario import Scenario


class Air:
    """Holds a transmission to the cell's limits, and carries it at the true gains."""

    def __init__(self, scenario: Scenario) -> None:
        self._link, self._slots = scenario.link, scenario.timing.slots
        self._ues = len(scenario.names)

    def check(self, sent: TransmitSlots) -> None:
        """Raise PeerError if no access point of this cell could send it."""
        lists = sent.access_points, sent.slots, sent.powers_w, sent.packets
        if any(len(one) != len(sent.ues) for one in lists):
            raise PeerError("illegal")
        if any(sent.access_points) or sum(sent.slots) > self._slots:
            raise PeerError("illegal")
        if sent.ues and (max(sent.ues) >= self._ues or max(sent.powers_w) > self._link.max_power_w):
            raise PeerError("illegal")

    def carried(self, sent: TransmitSlots, gains: list[float]) -> list[int]:
        """The packets that reach each UE served. Its slots of one frame carry whole packets."""
        return [
            min(packets, self._link.packets_carried(power_w, gains[ue], slots / self._slots))
            for ue, (slots, power_w, packets) in sent.by_ue().items()
        ]
