"""The BS's side of the link: what to put into a grant's slots, and how much of it got through.

`link_for` gives one of two kinds, and nobody else asks which. In each frame `Downlink` lets it
`brief` the sounding, takes from it the `usable_gains` and each grant's `room`, lets it `describe`
the transmission, and at last has it `take_losses` off the parcels.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from bs_service.downlink.queues import ROUNDING_PACKETS, Parcel
from bs_service.schedulers.scheduler import Grant
from common.link.rates import RatedLink
from common.protocol.codec import PeerError
from common.protocol.events import Share
from common.protocol.messages import DeliveredSlots, Sound, TransmitSlots
from common.scenario.cell import Cell

_FAILURE_STEP_DB = 0.5
_LEAST_OFFSET_DB, _MOST_OFFSET_DB = -2.0, 10.0
_INTERFERENCE_WEIGHT = 0.1  # of a new frame in the running mean

Room = Callable[[int], float]  # the packets that a grant's first so many slots hold


@dataclass(slots=True)
class Sending:
    """A grant that has been filled."""

    grant: Grant
    gain: float  # by which it was filled
    parcels: list[Parcel]
    share: Share  # of its UE, which all that UE's grants add to
    packets: float  # in those parcels, as they were sent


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
        if not has_deadline:
            return lambda slots: math.inf
        carried, power_w, in_frame = self._budget.packets_carried, grant.power_w, self._slots
        before = carried(power_w, gain, slots_before / in_frame) if slots_before else 0
        return lambda slots: carried(power_w, gain, (slots_before + slots) / in_frame) - before

    def describe(self, sendings: list[Sending], sent: TransmitSlots) -> None:
        """Add what the emulator must know of each grant's rate."""

    def check(self, sent: TransmitSlots, answer: DeliveredSlots) -> None:
        """Raise PeerError unless the answer fits the transmission."""
        totals = sent.by_ue()
        if len(answer.packets) != len(totals):
            raise PeerError("illegal")
        for index, (_, _, most) in enumerate(totals.values()):
            if answer.packets[index] > most:
                raise PeerError("illegal")

    def take_losses(
        self, sendings: list[Sending], sent: TransmitSlots, answer: DeliveredSlots
    ) -> None:
        """The emulator counts each UE's packets, and those are the first that it was sent."""
        left: dict[int, float] = dict(zip(dict.fromkeys(sent.ues), answer.packets, strict=True))
        for sending in sendings:
            ue = sending.share.ue
            for parcel in sending.parcels:
                parcel.packets = min(parcel.packets, left[ue])
                left[ue] -= parcel.packets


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

    def take_losses(
        self, sendings: list[Sending], sent: TransmitSlots, answer: DeliveredSlots
    ) -> None:
        """A parcel loses what it had in the failed blocks. That waits for a later frame."""
        for ue, heard in enumerate(answer.interference or [1.0] * len(self._interference)):
            self._interference[ue] += _INTERFERENCE_WEIGHT * (heard - self._interference[ue])
        for sending, rate, blocks, failed in zip(
            sendings, sent.rates, sent.blocks, answer.failed, strict=True
        ):
            self._adapt(sending.share.ue, blocks, failed)
            sending.share.blocks += blocks
            if failed:
                sending.share.failed_blocks += len(failed)
                _lose(sending.parcels, failed, self._per_slot(rate))

    def _per_slot(self, rate: int) -> float:
        return self._link.rates[rate].bits_per_hz * self._link.packets_per_bit_hz / self._slots

    def _adapt(self, ue: int, blocks: int, failed: list[int]) -> None:
        offset_db = self._offsets_db[ue]
        for block in range(blocks):
            offset_db += _FAILURE_STEP_DB if block in failed else -self._success_step_db
            offset_db = min(max(offset_db, _LEAST_OFFSET_DB), _MOST_OFFSET_DB)
        self._offsets_db[ue] = offset_db


def _lose(parcels: list[Parcel], failed: list[int], per_block: float) -> None:
    """Take from each parcel the packets that lay in a failed block. They were sent end to end."""
    start = 0.0
    for parcel in parcels:
        end = start + parcel.packets
        lost = 0.0
        for block in failed:
            lost += max(min(end, (block + 1) * per_block) - max(start, block * per_block), 0)
        parcel.packets -= lost
        start = end


def link_for(cell: Cell, ues: int) -> IdealLink:
    link = cell.link
    return AdaptedLink(cell, link, ues) if isinstance(link, RatedLink) else IdealLink(cell)
