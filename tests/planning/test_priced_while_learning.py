"""`priced` among UEs that start with no knowledge of their channel."""

import numpy as np
import pytest

import yawcast
from common.protocol.messages import Advice, Estimate
from common.rules import TODAY, Rules
from tests.support.cells import ROOT
from tests.support.rooms import room
from yawcast.cell.in_process import local_cell
from yawcast.cell.station import Inputs, Job
from yawcast.own_schedulers import find_scheduler

BEFORE = Rules(admits_unknown_channel=False)


def question(beams, replan_frames=25):
    """One second of the benchmark's cell, with synthetic heads."""
    heads = {f"ue__player{number}__head": {} for number in range(1, 9)}
    return room(
        ROOT / "benchmarks" / "room-question.toml",
        timing__periods=1,
        tracking__beams=beams,
        tracking__replan_frames=replan_frames,
        **heads,
    )


def planning_messages(scenario, rules=TODAY):
    """Run the cell, and return each estimate and advice with the name of its sender."""
    sent = []
    with local_cell(Job(scenario, find_scheduler("priced")), Inputs.load(scenario)) as cell:
        for name in scenario.names:
            cell.nodes[name].machine.rules = rules
        transmit = cell.transmit

        def overhear(node, peer, message):
            if isinstance(message, Estimate | Advice):
                sent.append((node.machine.name, message))
            transmit(node, peer, message)

        cell.transmit = overhear
        cell.run()
    return sent


def last_demand(sent):
    """How many UEs want each frame of the last plan, on average."""
    demands = {name: message for name, message in sent if message.topic == "demand"}
    return sum(np.mean(message.values) for message in demands.values())


@pytest.mark.parametrize("beams", ["learned", "swept"])
def test_prices_clear_the_market_within_a_second_of_a_start_with_no_signal(beams):
    assert last_demand(planning_messages(question(beams))) == pytest.approx(1, abs=0.35)


def test_prices_that_open_on_no_signal_leave_each_frame_overbooked():
    assert last_demand(planning_messages(question("learned"), BEFORE)) > 3


@pytest.mark.parametrize(("beams", "first_plan"), [("tracked", 0), ("learned", 2)])
def test_a_ue_names_its_first_price_once_it_has_searched_for_beams(beams, first_plan):
    # The first sweep is in frame 0, and the search takes frames 1 to 3.
    scenario = yawcast.load_scenario(question(beams, 2), {"timing.period_frames": 8})
    _, opening = planning_messages(scenario)[0]
    assert (opening.topic, opening.plan) == ("opening", first_plan)


def test_a_subclass_gets_a_row_of_values_for_each_frame_of_the_first_plan():
    shapes = []

    class Watching(yawcast.schedulers.Priced):
        def values(self, outlook):
            values = yield from super().values(outlook)
            shapes.append((outlook.knows_channel, values.shape))
            return values

    yawcast.run(question("learned", 100), Watching)
    assert shapes == [(False, (100, 201))] * 8
