"""A few dozen seeds of the fault simulation. docs/evidence.md says how to run more."""

from collections import Counter
from pathlib import Path

import pytest

import yawcast
from bs_service.downlink.queues import Queues
from bs_service.machine import BaseStation
from tests.faults.cells import CELLS, tiny_cell
from tests.faults.trial import FAULTS, MODES, Trial
from yawcast.traces.timeline import timeline

SEEDS = range(36)


def run(seed, **options):
    trial = Trial(seed, f"seed-{seed}", **options)
    try:
        return trial.run()
    finally:
        print(trial, *trial.log, sep="\n")


def assert_listed_after_their_causes(trial):
    """The hosts' clocks are up to an hour apart, and only the simulation knows the true causes."""
    moments = list(timeline(Path(trial.folder), [], [], []))

    def known_by(node, entry):
        link = (node, entry.peer) if entry.direction == "out" else (entry.peer, node)
        return link, *map(entry.fields.get, ("type", "run", "frame", "plan", "step"))

    # If one of two equal messages is lost, from the wire or from a trace, nothing tells which.
    times = Counter((m.entry.direction, known_by(m.node, m.entry)) for m in moments)
    twins = {key for (_, key), count in times.items() if count > 1}
    doubtful = twins if trial.struck.keys() & {"restart", "loss", "partition"} else set()
    steps = [
        (m.node, m.entry.now_ns)
        for m in moments
        if m.entry.direction == "in"
        and (m.entry.peer == "@driver" or known_by(m.node, m.entry) not in doubtful)
    ]
    counts = Counter(steps)
    order = {step: index for index, step in enumerate(steps) if counts[step] == 1}
    pairs = [pair for pair in trial.world.deliveries if order.keys() >= set(pair)]
    assert len(pairs) > 10
    assert [(cause, effect) for cause, effect in pairs if order[cause] > order[effect]] == []


def test_every_run_ends_conserves_packets_replays_and_lists_in_order():
    met = Counter()
    for seed in SEEDS:
        trial = run(seed)
        assert_listed_after_their_causes(trial)
        met.update([*trial.struck, trial.mode, trial.kind])
    assert all(met[kind] >= 2 for kind in (*FAULTS, *MODES, *CELLS))


@pytest.mark.parametrize(
    ("owner", "method", "bug", "complaint"),
    [
        (BaseStation, "tick", lambda self: None, "stuck"),
        (
            Queues,
            "depart",
            lambda self, parcel, share: setattr(share, "delivered", 1),
            "books",
        ),
    ],
)
def test_the_simulation_notices_a_planted_bug(monkeypatch, owner, method, bug, complaint):
    monkeypatch.setattr(owner, method, bug)
    with pytest.raises(AssertionError, match=complaint):
        for seed in SEEDS:
            run(seed, faults=["kill"], mode="lockstep")


class InAHandover(Trial):
    """Kills the UE that moves, or the emulator, in a frame in which a handover has begun."""

    def _on_result(self, bs, result):
        super()._on_result(bs, result)
        if getattr(result, "handovers", None) and not self.struck:
            victim = self.scenario.names[result.handovers[0]] if self.seed % 2 else "emulator"
            self.world.later(0, self._strike, self.random.choice(["kill", "restart"]), None, victim)


@pytest.mark.parametrize("seed", range(12))
def test_a_kill_in_a_handover_loses_no_packet_from_the_books(seed):
    trial = InAHandover(seed, "out", faults=(), cells=["venue-tracked"], endless=True)
    trial.calm_at_s = 5
    assert trial.run().struck


@pytest.mark.parametrize("kind", CELLS)
def test_each_tiny_cell_has_packets_to_deliver_and_delivers_them(kind):
    packets = yawcast.run(tiny_cell(kind, periods=3), "backpressure").summary["packets"]
    assert min(packets["arrived"], packets["delivered"]) > 10
