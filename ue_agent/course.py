"""What a UE predicted for the frames of one plan."""

from dataclasses import replace

import numpy as np

from common.arrays import IntArray
from ue_agent.estimates.estimate import ChannelForecast
from ue_agent.outlook import Outlook


class Course:
    """The session looks each frame up here, by its row: the frames since `first_frame`.

    Every course has the predicted yaws. It has a forecast only if it fixes the beams or there is a
    planner, and then the `outlook` shows that forecast to the planner.
    """

    def __init__(self, first_frame: int, yaw_rad: list[float]) -> None:
        self.first_frame = first_frame
        self.yaw_rad = yaw_rad
        self.outlook: Outlook | None = None
        self.channel: ChannelForecast  # once there is an outlook
        self.mean_gain: list[float] = []
        self.beams: list[tuple[int, int]] = []  # if it fixes them
        self.has_own_beams = False  # if it was a scheduler that fixed them

    def expect(self, channel: ChannelForecast, outlook: Outlook, fixes_beams: bool) -> None:
        self.channel, self.outlook = channel, outlook
        self.mean_gain = channel.mean_gain.tolist()
        if fixes_beams:
            self.beams = list(zip(channel.ue_beam.tolist(), channel.bs_beam.tolist(), strict=True))
            # The next plan names the beams of its first frame, so the last row may stand for those.
            self.beams.append(self.beams[-1])

    def fix_beams(self, pairs: IntArray) -> None:
        """Use a planner's own [frames, 2] beams, and forecast through those."""
        assert self.outlook
        channel = self.channel.through(pairs[:, 0], pairs[:, 1], np.zeros(len(pairs)))
        outlook = replace(
            self.outlook, mean_gain=channel.mean_gain, _channel=channel, _newer_channel=lambda: None
        )
        self.expect(channel, outlook, fixes_beams=True)
        self.has_own_beams = True
