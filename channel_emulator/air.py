"""What gets through: the part of the link that only the emulator knows."""

import operator
from functools import lru_cache

import numpy as np

from channel_emulator.world import World
from common.arrays import FloatArray
from common.link.rates import RatedLink
from common.protocol.codec import PeerError
from common.protocol.messages import DeliveredSlots, TransmitSlots
from common.randomness import uniforms
from common.scenario.scenario import Scenario

# Part of every draw's address: another size gives other failures.
_BLOCK_SLOTS = 4096


class Air:
    """The ideal link. It holds a transmission to the cell's limits, and carries it whole."""

    report_delay_frames = 0  # the age of the gain that a UE is given

    def __init__(self, scenario: Scenario) -> None:
        self._budget, self._slots = scenario.link, scenario.timing.slots
        self._names = scenario.names
        sizes = scenario.bs_beam_counts
        self._access_point_of = [number for number, size in enumerate(sizes) for _ in range(size)]

    def check(self, sent: TransmitSlots) -> None:
        """Raise PeerError if this cell could not send it. Its beams have been checked."""
        grants = len(sent.ues)
        if not grants == len(sent.access_points) == len(sent.slots) == len(sent.packets):
            raise PeerError("illegal")
        if len(sent.powers_w) != grants:
            raise PeerError("illegal")
        used: dict[int, int] = {}
        for grant, ue in enumerate(sent.ues):
            access_point = sent.access_points[grant]
            if ue >= len(self._names) or access_point != self._access_point_of[sent.bs_beams[ue]]:
                raise PeerError("illegal")
            used[access_point] = slots = used.get(access_point, 0) + sent.slots[grant]
            if slots > self._slots or sent.powers_w[grant] > self._budget.max_power_w:
                raise PeerError("illegal")

    def carry(
        self, sent: TransmitSlots, gains: list[float], world: World, seed: int
    ) -> DeliveredSlots:
        """Return what reaches the UEs at their true `gains`. A UE's slots carry whole packets."""
        packets = [
            min(most, self._budget.packets_carried(power_w, gains[ue], slots / self._slots))
            for ue, (slots, power_w, most) in sent.by_ue().items()
        ]
        return DeliveredSlots(sent.frame, packets)


class FailingAir(Air):
    """A link that can fail. Each block is lost by chance, at its SINR and the rate that it has.

    In each slot, every other access point that sends on a UE's channel adds its power times the
    mean gain from its beam to that UE's beam.
    """

    def __init__(self, scenario: Scenario, link: RatedLink) -> None:
        super().__init__(scenario)
        delay_ms, timing = scenario.radio.report_delay_ms, scenario.timing
        self.report_delay_frames = 1 if delay_ms is None else timing.frames_covering(delay_ms)
        self._link = link
        channels = np.array(scenario.channels)
        self._interferes = (channels[:, None] == channels) & ~np.eye(len(channels), dtype=bool)
        self._shares_channels = bool(self._interferes.any())
        self._draws = lru_cache(maxsize=2 * len(self._names))(self._draw)

    def check(self, sent: TransmitSlots) -> None:
        super().check(sent)
        if not len(sent.rates) == len(sent.blocks) == len(sent.ues):
            raise PeerError("illegal")
        if max(sent.rates, default=0) >= len(self._link.rates):
            raise PeerError("illegal")
        if any(map(operator.gt, sent.blocks, sent.slots)):
            raise PeerError("illegal")

    def carry(
        self, sent: TransmitSlots, gains: list[float], world: World, seed: int
    ) -> DeliveredSlots:
        """Return which of each grant's blocks failed, and the interference that each UE heard."""
        starts = _first_slots(sent)
        answer = DeliveredSlots(frame=sent.frame, packets=[])
        rises = [[1.0] * self._slots] * len(gains)  # 1 + interference / noise, by UE and slot
        if self._shares_channels and sent.ues:
            by_slot = 1 + self._interference_w(sent, starts, world) / self._link.noise_w
            rises = by_slot.tolist()
            answer.interference = by_slot.mean(axis=1).tolist()
        for ue, power_w, rate, blocks, start in zip(
            sent.ues, sent.powers_w, sent.rates, sent.blocks, starts, strict=True
        ):
            snr = power_w * gains[ue] / self._link.noise_w
            failed = []
            for slot in range(start, start + blocks):
                number, index = divmod(sent.frame * self._slots + slot, _BLOCK_SLOTS)
                chance = self._link.failure_chance(rate, snr / rises[ue][slot])
                if self._draws(seed, ue, number).item(index) < chance:
                    failed.append(slot - start)
            answer.failed.append(failed)
        return answer

    def _interference_w(self, sent: TransmitSlots, starts: list[int], world: World) -> FloatArray:
        """[UEs, slots]: what each UE hears of the access points that do not serve it."""
        powers_w = np.zeros((len(starts), self._slots))
        for grant, start in enumerate(starts):
            powers_w[grant, start : start + sent.blocks[grant]] = sent.powers_w[grant]
        gains = world.mean_gains(sent.frame, sent.ue_beams, [sent.bs_beams[ue] for ue in sent.ues])
        own = [self._access_point_of[beam] for beam in sent.bs_beams]
        heard_w: FloatArray = (gains * self._interferes[own][:, sent.access_points]) @ powers_w
        return heard_w

    def _draw(self, seed: int, ue: int, number: int) -> FloatArray:
        return uniforms(seed, "blocks", self._names[ue], number, _BLOCK_SLOTS)


def _first_slots(sent: TransmitSlots) -> list[int]:
    """Return where each grant starts. An access point's grants follow each other from slot 0."""
    starts = []
    next_slot = dict.fromkeys(sent.access_points, 0)
    for access_point, slots in zip(sent.access_points, sent.slots, strict=True):
        starts.append(next_slot[access_point])
        next_slot[access_point] += slots
    return starts


def air_for(scenario: Scenario) -> Air:
    link = scenario.link
    return FailingAir(scenario, link) if isinstance(link, RatedLink) else Air(scenario)
