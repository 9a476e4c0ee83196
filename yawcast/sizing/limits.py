"""What limits a capacity, and what would raise it most: a rough search with each remedy.

These searches are kept cheap, with few seeds, short runs and coarse steps. The cell as it is gets
the same treatment, so that a remedy is set against a figure of the same kind.
"""

import contextlib
import hashlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

import yawcast
from common.errors import InputError
from common.scenario.loading import load_scenario
from common.scenario.scenario import Scenario
from yawcast.batches.batch import Batch
from yawcast.batches.journal import cell_digest
from yawcast.sizing.dials import Dial, dial_for
from yawcast.sizing.remedies import remedies
from yawcast.sizing.rounds import Rounds, Trial
from yawcast.sizing.search import Search

# Their points in the journal are past this, and so past any load.
FIRST_POINT = 10**9
_SEEDS = 2
_SECONDS = 3.0
_STEP = 1.07  # at least, from one load to the next


def limits_of(answered: Trial, rounds: Rounds, batch: Batch) -> dict[str, Any]:
    """Return `limits` for capacity.json, for a trial that has its answer."""
    dial = answered.dial
    trials = {}
    for words, scenario in remedies(dial).items():
        with contextlib.suppress(InputError):  # Its files may not suit the change.
            trials[words] = _rough_trial(answered, scenario)
    as_it_is = _rough_trial(answered, dial.scenario)
    rounds.run([as_it_is, *trials.values()], batch)
    best_first = sorted(trials.items(), key=lambda item: -item[1].search.answer)
    failing = answered.rows.get(answered.search.first_failure or 0, [])
    airtimes = [row["airtime_used"] for row in failing if "airtime_used" in row]
    timing = as_it_is.dial.scenario.timing
    return {
        "scheduler": answered.scheduler,
        "airtime_used": float(np.mean(airtimes)) if airtimes else None,
        "runs": len(as_it_is.seeds),
        "seconds": timing.frames * timing.frame_s,
        "as_it_is": dial.shown(as_it_is.search.answer),
        "remedies": [
            {"change": words, "answer": dial.shown(trial.search.answer)}
            for words, trial in best_first
        ],
    }


def _rough_trial(answered: Trial, scenario: Scenario) -> Trial:
    seeds, known = answered.seeds[:_SEEDS], answered.search.answer
    dial = dial_for(answered.dial.name, _shortened(scenario), seeds[0])
    # It is likely to use as much of the airtime that it has as the cell does now.
    start = known * dial.limit // max(answered.dial.limit, 1)
    loads = _coarse(dial.loads, known)
    search = Search(loads, dial.ues_at, len(seeds), start, dial.limit, wants_range=False)
    return Trial(answered.scheduler, dial, seeds, search, _offset(dial, seeds[0]))


def _shortened(scenario: Scenario) -> Scenario:
    timing = scenario.timing
    wanted_s = max(_SECONDS, 2 * scenario.warmup_s)
    periods = math.ceil(wanted_s / (timing.period_frames * timing.frame_s) - 1e-9)
    return load_scenario(scenario, {"timing.periods": min(periods, timing.periods)})


def _coarse(loads: Sequence[int], through: int) -> list[int]:
    """Return some of the loads, in rising order, with `through` among them unless that is 0."""
    kept = [through or loads[0]]
    for load in reversed(loads):
        if _STEP * load <= kept[0]:
            kept.insert(0, load)
    for load in loads:
        if load >= _STEP * kept[-1]:
            kept.append(load)
    return kept


def _offset(dial: Dial, seed: int) -> int:
    """Return where a cell's points start, from its hash, so that no other's runs are taken."""
    digest = hashlib.sha256(f"{yawcast.__version__} {cell_digest(dial.cell, seed)}".encode())
    return FIRST_POINT * (1 + int(digest.hexdigest()[:5], 16))
