"""Small rooms, and their worlds, for tests."""

import numpy as np

import yawcast
from channel_emulator.setup import load_emulator_setup
from tests.support.cells import DATA, ROOT

SHARED = ROOT.parent / "shared" / "data"


def room(source="arena", **overrides):
    """With `table__key=value` for each override."""
    changes = {key.replace("__", "."): value for key, value in overrides.items()}
    return yawcast.load_scenario(source, changes)


def reference_room(**overrides):
    return room(DATA / "room-reference.toml", **overrides)


def maze(**overrides):
    return room(DATA / "maze.toml", **overrides)


def world_of(scenario, seed=0):
    return load_emulator_setup(scenario).world(seed)


def true_pairs(world, frame, ue):
    """[UE beams, BS beams] of mean gains."""
    blocks = [world.geometry(frame, ap) for ap in range(len(world.room.access_points))]
    return np.hstack([one.pair_gains(ue, one.blocked_gains)[moment] for one, moment in blocks])


def best_beams(world, frame):
    pairs = [true_pairs(world, frame, ue) for ue in range(len(world.players))]
    best = [np.unravel_index(one.argmax(), one.shape) for one in pairs]
    return np.transpose(best).tolist()
