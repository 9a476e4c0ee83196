"""No float of a real trace can be wrong without a replay noticing."""

import copy

import pytest

import yawcast
from common.trace import TraceReader
from tests.support.cells import DATA
from tests.traces.editing import rewrite
from yawcast.traces.matching import mismatch

LOCKSTEP = DATA / "release-0.2.0" / "lockstep"
# These are differences, so their smallest values are rounding errors.
ROUNDED = {"values": 1e-4, "prediction_error_rad": 1e-5, "tilt": 1e-5, "yaw_rad": 1e-5}


def floats(value, path=()):
    if isinstance(value, float):
        yield path, value
    elif isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from floats(inner, (*path, key))


def scaled(message, path, factor):
    inner = message = copy.deepcopy(message)
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] *= factor
    return message


@pytest.fixture(scope="module")
def smallest():
    """For each float field of any output: the message and the place where it is nearest to 0."""
    found = {}
    runs = ["plane-priced", "room-priced", "room-rollout-tracked"]
    for trace in (trace for run in runs for trace in (LOCKSTEP / run).glob("*.mcap")):
        for message in (entry.fields for entry in TraceReader(trace) if entry.direction == "out"):
            for path, value in floats(message):
                field = (message["type"], *(key for key in path if isinstance(key, str)))
                least = found[field][0] if field in found else float("inf")
                if ROUNDED.get(field[-1], 0) < abs(value) < least:
                    found[field] = abs(value), message, path
    return found


def test_each_float_field_is_held_to_a_percent_where_it_is_smallest(smallest):
    assert {"noise_floor", "gains", "ray_variance", "powers_w"} <= {key[-1] for key in smallest}
    for field, (_, message, path) in smallest.items():
        assert mismatch(message, scaled(message, path, 1.01), "", ()), field
        assert not mismatch(message, scaled(message, path, 1 + 1e-8), "", ()), field


@pytest.mark.parametrize(
    ("old", "new", "matches"),
    [
        ({"power_w": 1e-10}, {"power_w": 2e-10}, False),
        ({"a_later_field": 1e-20}, {"a_later_field": 0.0}, False),
        ({"values": [1e-12, 2e-12]}, {"values": [1e-12, 3e-12]}, False),
        ({"values": [1.0, 1e-17]}, {"values": [1.0, -1e-17]}, True),
        ({"yaw_rad": 3e-18}, {"yaw_rad": 0.0}, True),
        ({"bid": -1.0}, {"bid": float("-inf")}, False),
        ({"bid": -1.0}, {"bid": float("nan")}, False),
    ],
)
def test_only_what_can_cancel_has_an_absolute_tolerance(old, new, matches):
    assert (mismatch(old, new, "", ()) is None) == matches


def test_a_wrong_noise_floor_fails_a_replay():
    def louder(fields):
        has_sweep = fields.get("type") == "measurement" and fields["update"]
        return scaled(fields, ("update", "noise_floor"), 72) if has_sweep else fields

    rewrite(LOCKSTEP / "room-m-lwdf/emulator.mcap", "loud.mcap", louder, trace_format="2")
    assert yawcast.replay("loud.mcap").difference.field == "measurement.update.noise_floor"
