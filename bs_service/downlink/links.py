"""The BS's side of the link: what to put into a grant's slots, and how much of it got through.

`link_for` gives one of two kinds, and nobody else asks which. In each frame `Downlink` lets it
`brief` the sounding, takes from it the `usable_gains` and each grant's `room`, lets it `describe`
the transmission, and at last asks what got `through`.
"""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from bs_service.downlink.queues import ROUNDING_PACKETS, Parcel
from bs_service.schedulers.scheduler import Grant
from common.link.rates import RatedLink
from common.protocol.codec import PeerError
from common.protocol.messages import DeliveredSlots, Sound, TransmitSlots
from common.scenario.cell import Cell

_FAILURE_STEP_DB = 0.5
_LEAST_OFFSET_DB, _MOST_OFFSET_DB = -2.0, 10.0
_INTERFERENCE_WEIGHT = 0.1  # of a new frame in the running mean

Room = Callable[[int], float]  # the packets that a grant's first so many slots hold


class Sending(NamedTuple):
    """A grant that has been filled."""

    access_point: int
    grant: Grant
    gain: float  # by which it was filled
    parcels: list[Parcel]

    @property
    def packets(self) -> float:
        return sum([parcel.packets for parcel in self.parcels])


class Outcome(NamedTuple):
    """What became of a `Sending`."""

    packets: list[float]  # of each parcel, that got through
    blocks: int = 0
    failed_blocks: int = 0


class IdealLink:
    """The paper's link. A UE's slots in a frame carry whole packets, and none is lost."""

    def __init__(self, cell: Cell) -> None:
        self._budget, self._slots = cell.link, cell.timing.slots

    def brief(self, sound: Sound) -> None:
        """Add what the UEs must know of their link."""

    def restart(self, ue: int) -> None:
        """The UE has a new access point."""

    def usable_gains(self, reported: list[float]) -> list[float]:
        """Return the gains by which rates are chosen."""
        return reported

    def room(self, grant: Grant, gain: float, slots_before: int, has_deadline: bool) -> Room:
        """With no deadline to meet, the whole queue is offered, and the air takes what it can."""

        def carried(slots: int) -> int:
            return self._budget.packets_carried(grant.power_w, gain, slots / self._slots)

        if not has_deadline:
            return lambda slots: math.inf
        before = carried(slots_before) if slots_before else 0
        return lambda slots: carried(slots_before + slots) - before

    def describe(self, sendings: list[Sending], sent: TransmitSlots) -> None:
        """Add what the emulator must know of each grant's rate."""

    def check(self, sent: TransmitSlots, answer: DeliveredSlots) -> None:
        """Raise PeerError unless the answer fits the transmission."""
        most = [packets for _, _, packets in sent.by_ue().values()]
        if len(answer.packets) != len(most) or any(map(operator.gt, answer.packets, most)):
            raise PeerError("illegal")

    def through(
        self, sendings: list[Sending], sent: TransmitSlots, answer: DeliveredSlots
    ) -> list[Outcome]:
        """The emulator counts each UE's packets, and those are the first that it was sent."""
        left = dict(zip(dict.fromkeys(sent.ues), map(float, answer.packets), strict=True))
        outcomes = []
        for sending in sendings:
            ue, packets = sending.grant.ue, []
            for parcel in sending.parcels:
                packets.append(min(parcel.packets, left[ue]))
                left[ue] -= packets[-1]
            outcomes.append(Outcome(packets))
        return outcomes


class AdaptedLink(IdealLink):
    """A link whose blocks can fail. A block is a slot's worth of bits, and may end within a packet.

    The rate follows the reported gain, less an offset for each UE. A failed block raises the offset
    and a good one lowers it, in steps that balance at the target share of failures. The emulator
    keeps nothing, so each UE's running mean of interference is here too.
    """

    def __init__(self, cell: Cell, link: RatedLink, ues: int) -> None:
        super().__init__(cell)
        self._link = link
        target = cell.radio.bler_target
        self._success_step_db = _FAILURE_STEP_DB * target / (1 - target)
        self._offsets_db = [0.0] * ues
        self._backoffs = [1.0] * ues  # the offsets as factors, as this frame's sounding told them
        self._interference = [1.0] * ues  # 1 + interference / noise

    def brief(self, sound: Sound) -> None:
        self._backoffs = [10 ** (offset_db / 10) for offset_db in self._offsets_db]
        sound.backoffs = [self._backoffs[ue] for ue in sound.ues]
        sound.interference = [self._interference[ue] for ue in sound.ues]

    def restart(self, ue: int) -> None:
        self._offsets_db[ue], self._interference[ue] = 0.0, 1.0

    def usable_gains(self, reported: list[float]) -> list[float]:
        return [gain / backoff for gain, backoff in zip(reported, self._backoffs, strict=True)]

    def room(self, grant: Grant, gain: float, slots_before: int, has_deadline: bool) -> Room:
        per_slot = self._per_slot(self._link.rate_of(grant.power_w, gain))
        return lambda slots: slots * per_slot if grant.power_w * gain else 0.0

    def describe(self, sendings: list[Sending], sent: TransmitSlots) -> None:
        for sending in sendings:
            rate = self._link.rate_of(sending.grant.power_w, sending.gain)
            blocks = math.ceil((sending.packets - ROUNDING_PACKETS) / self._per_slot(rate))
            sent.rates.append(rate)
            sent.blocks.append(max(blocks, 0))

    def check(self, sent: TransmitSlots, answer: DeliveredSlots) -> None:
        if len(answer.failed) != len(sent.blocks):
            raise PeerError("illegal")
        if len(answer.interference) not in (0, len(self._interference)):
            raise PeerError("illegal")
        for failed, blocks in zip(answer.failed, sent.blocks, strict=True):
            if len(set(failed)) < len(failed) or max(failed, default=-1) >= blocks:
                raise PeerError("illegal")

    def through(
        self, sendings: list[Sending], sent: TransmitSlots, answer: DeliveredSlots
    ) -> list[Outcome]:
        """A parcel loses what it had in the failed blocks. That waits for a later frame."""
        for ue, heard in enumerate(answer.interference or [1.0] * len(self._interference)):
            self._interference[ue] += _INTERFERENCE_WEIGHT * (heard - self._interference[ue])
        outcomes = []
        for sending, rate, blocks, failed in zip(
            sendings, sent.rates, sent.blocks, answer.failed, strict=True
        ):
            self._adapt(sending.grant.ue, blocks, failed)
            packets = _spared(sending.parcels, failed, self._per_slot(rate))
            outcomes.append(Outcome(packets, blocks, len(failed)))
        return outcomes

    def _per_slot(self, rate: int) -> float:
        return self._link.rates[rate].bits_per_hz * self._link.packets_per_bit_hz / self._slots

    def _adapt(self, ue: int, blocks: int, failed: list[int]) -> None:
        offset_db = self._offsets_db[ue]
        for block in range(blocks):
            offset_db += _FAILURE_STEP_DB if block in failed else -self._success_step_db
            offset_db = min(max(offset_db, _LEAST_OFFSET_DB), _MOST_OFFSET_DB)
        self._offsets_db[ue] = offset_db


def _spared(parcels: list[Parcel], failed: list[int], per_block: float) -> list[float]:
    """Return the packets of each parcel that lay in no failed block. They were sent end to end."""
    packets = []
    start = 0.0
    for parcel in parcels:
        end = start + parcel.packets
        lost = 0.0
        for block in failed:
            lost += max(min(end, (block + 1) * per_block) - max(start, block * per_block), 0)
        packets.append(parcel.packets - lost)
        start = end
    return packets


def link_for(cell: Cell, ues: int) -> IdealLink:
    link = cell.link
    return AdaptedLink(cell, link, ues) if isinstance(link, RatedLink) else IdealLink(cell)
