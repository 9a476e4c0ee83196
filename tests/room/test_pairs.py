"""The compiled search for the best pair, and the room without Numba."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from channel_emulator.room.pairs import best_pairs
from tests.support.cells import ROOT


@pytest.mark.parametrize("spread_db", [0, 10, 60])
def test_the_pruned_search_finds_the_best_of_all_pairs(spread_db):
    random = np.random.default_rng(spread_db)
    gains = 10 ** (random.normal(size=(2, 5, 7, 25)) * spread_db / 10)
    gains[:, 0, 0], gains[:, 1, :, 20:] = 0, 0
    at_ue, at_bs = (random.exponential(size=(beams, 5, 7, 25)) ** 4 for beams in (12, 9))
    pairs = np.einsum("smup,amup,bmup->smuab", gains, at_ue, at_bs).reshape(2, 5, 7, -1)
    best, pair = best_pairs(gains, at_ue, at_bs)
    assert best == pytest.approx(pairs.max(axis=3), rel=1e-12, abs=0)
    assert (pair == pairs.argmax(axis=3)).all()


def test_a_room_is_the_same_without_numba():
    code = (
        "import json\n"
        "from tests.support.rooms import maze, world_of\n"
        "w, b = world_of(maze(ue__count=9, room__reflections=3), 2), list(range(9))\n"
        "s = w.scene(100, b, b)\n"
        "drawn = [x for v in s.views for x in (v.blocker or 0, *sum(v.path_m, []))]\n"
        "print(json.dumps(w.gains(100, b, b) + s.beam_loss_db + s.obstacle_db + drawn))"
    )
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", code]
    compiled, plain = (
        subprocess.check_output(command, cwd=ROOT, env=os.environ | {"NUMBA_DISABLE_JIT": off})
        for off in "01"
    )
    assert json.loads(plain) == pytest.approx(json.loads(compiled), rel=1e-9, abs=0)
