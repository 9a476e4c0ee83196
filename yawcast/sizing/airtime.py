"""The airtime that video takes at the best rate, which no scheduler can improve on."""

import math

import numpy as np

from bs_service.setup import RunOptions, bs_setup
from common.link.budget import NO_CEILING, ROUNDING_PACKETS
from yawcast.cell.station import Inputs


class Airtime:
    """How many access points' worth of slots the video of one UE of each table needs.

    A video frame takes whole packets, and those take whole slots. Traffic with no deadline is left
    out, since video goes first. The best rate is the ceiling, or with none that of the strongest
    link at full power. At best no block fails, and access points on one channel do not interfere.
    """

    def __init__(self, cell: Inputs, seed: int) -> None:
        self._scenario = scenario = cell.emulator.scenario
        link, bits_per_hz = scenario.link, scenario.link.max_bits_per_hz
        if bits_per_hz == NO_CEILING:
            typical = cell.emulator.world(seed).typical_gains(scenario.timing.frames)
            gain = np.array(max(best for _, best in typical))
            bits_per_hz = float(link.bits_per_hz(link.max_power_w, gain))
        per_frame = link.packets_per_bit_hz * bits_per_hz
        if scenario.radio.link == "ideal":  # The others cut packets across frames.
            per_frame = math.floor(per_frame + ROUNDING_PACKETS)
        self._packets_per_slot = per_frame / scenario.timing.slots
        self._setup = bs_setup(scenario, cell.traffic, RunOptions(scheduler="", seed=seed))
        by_name = {source.name: source for source in self._setup.sources}
        self._sources = {table.name: by_name[table.names[0]] for table in scenario.ue}

    def spare(self, tables: list[str]) -> float:
        """Return what is left for these tables, once all the others have theirs."""
        others = [ue for ue in self._scenario.ue if ue.deadline_ms and ue.name not in tables]
        access_points = len(self._scenario.channels)
        return access_points - sum(len(ue.names) * self.share(ue.name) for ue in others)

    def share(self, table: str, scale: float = 1.0) -> float:
        """Return one UE's need, if its video frames were `scale` times their size."""
        source = self._sources[table]
        context = self._setup.context(source.name)
        packets = np.ceil(scale * source.traffic.usual_bytes(context) / context.packet_bytes)
        if not packets.size:
            return 0.0
        if not self._packets_per_slot:
            return math.inf
        interval_s = source.traffic.interval_s(context)
        # Video frames that can wait for each other can also share a slot.
        together = max(int((source.deadline_ms or 0) / 1000 / interval_s), 1)
        slots = np.ceil(together * packets / self._packets_per_slot - 1e-9).mean() / together
        return float(slots * context.frame_s / interval_s / self._scenario.timing.slots)
