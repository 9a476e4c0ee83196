"""Which UEs are in the cell, their beams, and how long each has been silent."""

import math

from common.protocol.codec import PeerError
from common.protocol.machine import TICK_S
from common.protocol.messages import Planned, Ready, Report
from common.scenario.cell import Radio


class Roster:
    def __init__(self, names: list[str], radio: Radio, timeout_s: float) -> None:
        self.names = names
        self.places = {name: place for place, name in enumerate(names)}
        self.active: set[int] = set()
        self.ue_beams = [0] * len(names)
        self.bs_beams = [0] * len(names)
        self._radio = radio
        self._silent_ticks = [0] * len(names)
        self._patience_ticks = math.ceil(timeout_s / TICK_S)

    def missing(self) -> list[str]:
        return [name for place, name in enumerate(self.names) if place not in self.active]

    def member(self, name: str) -> int:
        ue = self.places[name]
        if ue not in self.active:
            raise PeerError("stale")
        return ue

    def steer(self, ue: int, message: Ready | Planned | Report) -> None:
        """Take the beams for the UE's next sounding."""
        if message.ue_beam >= self._radio.ue_antennas or message.bs_beam >= self._radio.bs_antennas:
            raise PeerError("illegal")
        self.ue_beams[ue], self.bs_beams[ue] = message.ue_beam, message.bs_beam

    def heard(self, ue: int) -> None:
        self._silent_ticks[ue] = 0

    def overdue(self, awaited: set[int]) -> list[int]:
        """Count a tick against each awaited UE, and return those now past the timeout.

        Counting ticks, not seconds, means that a BS that was itself held up blames nobody.
        """
        for ue in awaited:
            self._silent_ticks[ue] += 1
        return sorted(ue for ue in awaited if self._silent_ticks[ue] > self._patience_ticks)
