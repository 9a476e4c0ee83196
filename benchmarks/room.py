"""What the room's two shortcuts cost in accuracy.

python -m benchmarks.room [SCENARIO]
"""

import math
import sys
from unittest import mock

import numpy as np

import yawcast
from channel_emulator.room import bodies
from channel_emulator.room.world import RoomWorld
from channel_emulator.setup import load_emulator_setup
from common.arrays import FloatArray, IntArray
from common.scenario.scenario import Scenario

FRAMES = 10_000
SEEDS = (1, 2, 3)
# Prime, so that the frames compared fall evenly between renewals.
EVERY = 7


def world_of(scenario: Scenario, seed: int, changes: dict[str, object]) -> RoomWorld:
    world = load_emulator_setup(yawcast.load_scenario(scenario, changes)).world(seed)
    assert isinstance(world, RoomWorld)
    return world


def gains_db(world: RoomWorld, pairs: IntArray | None = None) -> tuple[FloatArray, IntArray]:
    """[frames, UEs]: the mean gain of these pairs, or of the best; and the pairs."""
    gains, used = [], []
    for row, frame in enumerate(range(0, FRAMES, EVERY)):
        geometry, moment = world.geometry(frame)
        at_bs = geometry.bs_gains[:, moment] * geometry.blocked_gains[moment]
        table = geometry.ue_gains[:, moment].swapaxes(0, 1) @ at_bs.transpose(1, 2, 0)
        table = table.reshape(len(table), -1)
        used.append(table.argmax(axis=1) if pairs is None else pairs[row])
        gains.append(table[np.arange(len(table)), used[-1]])
    return 10 * np.log10(gains), np.array(used)


def accuracy(scenario: Scenario) -> None:
    errors_db: dict[str, list[FloatArray]] = {}
    for seed in SEEDS:
        # Only the frames that are compared need be exact.
        exact: dict[str, object] = {"room.renew_ms": EVERY * scenario.timing.frame_ms}
        true_db, best = gains_db(world_of(scenario, seed, exact))
        for renew_ms in (2, 5, 10, 20):
            held_db, _ = gains_db(world_of(scenario, seed, {"room.renew_ms": renew_ms}), best)
            errors_db.setdefault(f"Renewed every {renew_ms} ms", []).append(held_db - true_db)
        with mock.patch.object(bodies, "REACH_M", math.inf):
            all_db, _ = gains_db(world_of(scenario, seed, exact), best)
        errors_db.setdefault("Far bodies left out", []).append(true_db - all_db)
    print("Error in the best pair's mean gain, dB: mean, 99th percentile, worst")
    for name, errors in errors_db.items():
        sizes = np.abs(errors)
        print(f"  {name:22}{sizes.mean():8.3f}{np.percentile(sizes, 99):8.2f}{sizes.max():8.2f}")


if __name__ == "__main__":
    accuracy(yawcast.load_scenario(sys.argv[1] if sys.argv[1:] else "arena"))
