"""The losses that once hung a cell, each caused on purpose, whatever the seeds happen to draw."""

import pytest

from common.names import EMULATOR
from tests.faults.trial import Trial
from yawcast.own_schedulers import find_scheduler


def losing_one(kind, mode, cell="plane-tracked", route=None, after_s=0):
    """A trial that loses the first such message, and must then have all its UEs reporting."""
    trial = Trial(0, "out", faults=(), mode=mode, cells=[cell], endless=True)
    trial.choice, trial.calm_at_s = find_scheduler("rollout"), after_s + 4

    def loses(sender, receiver, message):
        wanted = message.type == kind and route in (None, (sender, receiver))
        hit = wanted and trial.world.now_s >= after_s and not trial.struck
        trial.struck.update(["loss"] * hit)
        return hit

    trial.world.loses = loses
    return trial


@pytest.mark.parametrize("mode", ["lockstep", "realtime"])
@pytest.mark.parametrize(
    "kind",
    [
        "hello",
        "attach",
        "attached",
        "welcome",
        "scsi",
        "ready",
        "transmit_slots",
        "delivered_slots",
    ],
)
def test_a_cell_recovers_from_one_lost_message(kind, mode):
    assert losing_one(kind, mode).run().struck


@pytest.mark.parametrize("kind", ["transmit_slots", "delivered_slots"])
def test_a_cell_with_slots_recovers_from_a_lost_transmission(kind):
    assert losing_one(kind, "lockstep", "plane-slots").run().struck


def test_a_real_time_ue_whose_hello_to_a_restarted_emulator_is_lost_is_served_again():
    """Its answers to plans keep it in the cell, so the BS never tells it to join again."""
    trial = losing_one("hello", "realtime", route=("static1", EMULATOR), after_s=3)
    trial.world.later(3, lambda: trial.world.processes[EMULATOR].kill())
    trial.world.later(3.1, trial.start, EMULATOR)
    assert trial.run().struck
