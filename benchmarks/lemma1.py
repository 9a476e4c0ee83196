"""Lemma 1 against the emulated channel: `python -m benchmarks.lemma1`."""

from dataclasses import replace
from typing import cast

import numpy as np

import yawcast
from channel_emulator.motion import constant_yaw, level
from channel_emulator.plane.world import PlaneWorld
from channel_emulator.setup import load_emulator_setup
from common.radio.statistics import ChannelStatistics
from ue_agent.planners.rollout import predicted_bits_per_hz

_SEEDS = 10
_FRAMES = 4000
_QUANTILES = np.linspace(0.005, 0.995, 199)


def main() -> None:
    print("Antennas  Mean gain  Mean rate  CDF gap: Lemma 1  CDF gap: priced's model")
    for antennas in (8, 16, 32, 64):
        changes = {"radio.ue_antennas": antennas, "radio.bs_antennas": 2 * antennas}
        scenario = yawcast.load_scenario("paper", changes)
        link, setup = scenario.link, load_emulator_setup(scenario)
        held = level(constant_yaw(0, scenario.timing.frame_s))
        rows = []
        for seed in range(_SEEDS):
            bodies = [
                replace(body, motion=held) for body in cast(PlaneWorld, setup.world(seed)).ues
            ]
            channels = [ChannelStatistics(body.clusters, scenario.radio) for body in bodies]
            steerings = [channel.steer(np.zeros(1)) for channel in channels]
            beams = [s.ue_beam.item() for s in steerings], [s.bs_beam.item() for s in steerings]
            world = PlaneWorld(scenario, bodies, seed)
            drawn = np.array([world.gains(frame, *beams) for frame in range(_FRAMES)]).T
            for channel, steering, gains in zip(channels, steerings, drawn, strict=True):
                lemma, matched = (
                    channel.lemma1_distribution(steering),
                    channel.matched_distribution(steering),
                )
                rate = link.bits_per_hz(link.base_power_w, gains).mean()
                points = np.quantile(gains, 1 - _QUANTILES)
                rows.append(
                    [
                        lemma.scale.item() / gains.mean() - 1,
                        predicted_bits_per_hz(lemma, link).item() / rate - 1,
                        *(
                            abs(distribution.survival(points) - _QUANTILES).max()
                            for distribution in (lemma, matched)
                        ),
                    ]
                )
        gain, rate, lemma_gap, matched_gap = np.mean(rows, axis=0)
        print(
            f"{antennas:3} x {2 * antennas:<3} {gain:+9.1%} {rate:+10.1%} {lemma_gap:17.3f}"
            f" {matched_gap:22.3f}"
        )


if __name__ == "__main__":
    main()
