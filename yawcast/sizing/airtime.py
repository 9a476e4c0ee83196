"""The airtime that video takes at the best rate, which no scheduler can improve on."""

import math
from itertools import islice

import numpy as np

from bs_service.setup import RunOptions, bs_setup
from yawcast.cell.station import Inputs

_SAMPLED_VIDEO_FRAMES = 2000


class Airtime:
    """What share of a cell's slots the video of one UE of each table needs.

    A video frame takes whole packets, and those take whole slots. Traffic with no deadline is left
    out, since video goes first. The best rate is the ceiling, or with none that of the strongest
    link at full power.
    """

    def __init__(self, cell: Inputs, seed: int) -> None:
        self._scenario = scenario = cell.emulator.scenario
        gain = 1e30
        if scenario.radio.max_bits_per_hz is None:
            typical = cell.emulator.world(seed).typical_gains(scenario.timing.frames)
            gain = max(best for _, best in typical)
        per_frame = scenario.link.packets_carried(scenario.link.max_power_w, gain)
        self._packets_per_slot = per_frame / scenario.timing.slots
        setup = bs_setup(scenario, cell.traffic, RunOptions(scheduler="", seed=seed))
        by_name = {source.name: source for source in setup.sources}
        self._sources = {ue.name: by_name[ue.names[0]] for ue in scenario.ue if ue.deadline_ms}
        self._sizes = {}  # by table: of its first video frames, in bytes
        for table, source in self._sources.items():
            video_frames = islice(source.video_frames(seed), _SAMPLED_VIDEO_FRAMES)
            self._sizes[table] = np.array([size for _, size in video_frames])

    def spare(self, tables: list[str]) -> float:
        """Return the share that is left for these tables, once all the others have theirs."""
        others = [ue for ue in self._scenario.ue if ue.deadline_ms and ue.name not in tables]
        return 1 - sum(len(ue.names) * self.share(ue.name) for ue in others)

    def share(self, table: str, scale: float = 1.0) -> float:
        """Return the share for one UE, if its video frames were `scale` times their size."""
        source, sizes = self._sources[table], self._sizes[table]
        if not sizes.size:
            return 0.0
        if not self._packets_per_slot:
            return math.inf
        timing, packet_bytes = self._scenario.timing, self._scenario.queue.packet_bytes
        video_frames_a_frame = source.arrival_rate / np.ceil(sizes / packet_bytes).mean()
        packets = np.ceil(scale * sizes / packet_bytes)
        # Video frames that can wait for each other can also share a slot.
        waiting = video_frames_a_frame * (source.deadline_ms or 0) / timing.frame_ms
        packets = np.add.reduceat(packets, np.arange(0, len(packets), max(int(waiting), 1)))
        slots = np.ceil(packets / self._packets_per_slot - 1e-9).sum() / len(sizes)
        return float(slots * video_frames_a_frame / timing.slots)
