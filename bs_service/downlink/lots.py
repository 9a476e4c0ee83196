"""The lots that break a scheduler's ties, so that no UE gains from its place in the scenario."""

from collections.abc import Iterator
from itertools import count, repeat

import numpy as np

from bs_service.setup import BsSetup
from common.randomness import uniforms
from common.rules import Rules

# Part of every draw's address: another size gives other lots.
_BLOCK_FRAMES = 500


def draw_lots(setup: BsSetup, rules: Rules) -> Iterator[list[float] | None]:
    """Yield each frame's lots, by UE. A UE's lot follows from the seed and its name.

    Ties are common wherever rates meet a ceiling or queues are short. The paper's cell, with whole
    frames and no deadlines in the plane, keeps to its model: the first UE wins, and lots are None.
    """
    has_deadlines = any(source.deadline_ms for source in setup.sources)
    if not rules.draws_lots or (setup.has_whole_frames and not has_deadlines):
        yield from repeat(None)
    seed = setup.options.seed
    for block in count():
        draws = [uniforms(seed, "lots", name, block, _BLOCK_FRAMES) for name in setup.names]
        for lots in np.transpose(draws):
            yield lots.tolist()
