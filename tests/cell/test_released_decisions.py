"""Every scenario, scheduler and seed keeps the decisions that a release gave it.

The hashes come from the releases themselves. With one installed,
`python tests/cell/test_released_decisions.py` prints those of its cells.
"""

import json
import warnings
from pathlib import Path

import pytest

import yawcast

DATA = Path(__file__).parents[1] / "data"
FIRST_SCHEDULERS = (
    "priced rollout drift-plus-penalty base backpressure largest-rate longest-queue"
    " proportional-fair round-robin"
)
SCHEDULERS = {
    "0.1.0": FIRST_SCHEDULERS.split(),
    "0.2.0": [*FIRST_SCHEDULERS.split(), "on-time", "earliest-deadline", "m-lwdf"],
}
SENSOR = {"sensor_noise_deg": 2, "sensor_rate_noise_deg_s": 20, "sensor_delay_ms": 30}
NOISY = {f"tracking.{key}": value for key, value in SENSOR.items()}
XR_PLANE = {
    "timing.frame_ms": 1,
    "timing.slots": 4,
    "timing.period_frames": 40,
    "timing.periods": 2,
    "queue.packet_bytes": 6000,
    "ue.count": 2,
    "ue.initial_queue": 0,
    "ue.xr": {"rate_mbps": 400},
}
ARENA = {"ue.count": 4, "timing.period_frames": 30, "timing.periods": 2}
WEAK = {"radio.max_power_dbm": -5, "radio.base_power_dbm": -5}  # so that the beams matter
CELLS = {
    "0.1.0": {
        "paper": ("paper", {}),
        "vr-room": ("vr-room", {"timing.periods": 1}),
        "noisy": ("vr-room", {"ue.count": 2, "timing.periods": 3} | NOISY),
        "wide": (
            "paper",
            {
                "radio.ue_fov_deg": 360,
                "radio.ue_antennas": 7,
                "queue.capacity_packets": 900,
                "ue.count": 2,
            },
        ),
        "free": ("paper", {"cost.power_weight": 0, "tracking.replan_frames": 30, "ue.count": 2}),
    },
    "0.2.0": {
        "paper": ("paper", {"ue.count": 2, "timing.period_frames": 60}),
        "slots": ("paper", {"ue.count": 2, "timing.period_frames": 60, "timing.slots": 4}),
        "xr": ("paper", XR_PLANE),
        "arena": ("arena", ARENA),
        "arena-full": ("arena", ARENA | {"ue.xr.rate_mbps": 700}),
        "arena-swept": ("arena", ARENA | WEAK | {"tracking.beams": "swept"}),
        "arena-learned": ("arena", ARENA | WEAK | {"timing.periods": 4}),
        "arena-tracked": ("arena", ARENA | WEAK | {"tracking.beams": "tracked"} | NOISY),
    },
}
# (release, cell, scheduler): the hash today, where docs/upgrading.md lists a correction.
CORRECTED = {
    ("0.2.0", "arena", "priced"): "8eb067333fba50a0",
    ("0.2.0", "arena-full", "priced"): "42a5c873c5d1ed62",
    ("0.2.0", "arena-swept", "priced"): "1115d066c09d2e6d",
    ("0.2.0", "arena-learned", "priced"): "0bcebbc485c8487e",
    # A tie goes by lot, and a turn of round robin carries a packet.
    ("0.2.0", "slots", "round-robin"): "ed342b8e2af74335",
    ("0.2.0", "xr", "backpressure"): "17760f5a9bf8bef2",
    ("0.2.0", "xr", "longest-queue"): "e5e67b516f56c0fa",
    ("0.2.0", "xr", "round-robin"): "685dcdaeac116134",
    ("0.2.0", "arena", "backpressure"): "e9b67a0a7fe814b3",
    ("0.2.0", "arena", "largest-rate"): "5190a7a9626d7279",
    ("0.2.0", "arena", "longest-queue"): "9b004a9b4bf3300f",
    ("0.2.0", "arena", "round-robin"): "a39726aa3e43dd1c",
    ("0.2.0", "arena-full", "backpressure"): "4c86a7e697712309",
    ("0.2.0", "arena-full", "largest-rate"): "91159bd13a755fd3",
    ("0.2.0", "arena-full", "longest-queue"): "4e4508f41b5dd7a4",
    ("0.2.0", "arena-full", "round-robin"): "3e71adbfcfb8ca73",
    ("0.2.0", "arena-swept", "backpressure"): "f81d04ef56f5340d",
    ("0.2.0", "arena-swept", "longest-queue"): "6579d07f31ec16e9",
    ("0.2.0", "arena-swept", "round-robin"): "073666d72e09ef31",
    ("0.2.0", "arena-learned", "backpressure"): "b2a3fc7b7eb7b8cf",
    ("0.2.0", "arena-learned", "largest-rate"): "bf49776f54b24bbc",
    ("0.2.0", "arena-learned", "longest-queue"): "b0f2e87e5a8c980b",
    ("0.2.0", "arena-learned", "round-robin"): "22bcf2f7b8537cd3",
    ("0.2.0", "arena-tracked", "backpressure"): "a3856e1bd289a64d",
    ("0.2.0", "arena-tracked", "largest-rate"): "3994a22c211fc332",
    ("0.2.0", "arena-tracked", "longest-queue"): "5602f73a93ba6184",
}


def hashes(release, cell):
    scenario = yawcast.load_scenario(*CELLS[release][cell])
    with warnings.catch_warnings(action="ignore"):
        return {
            name: yawcast.run(scenario, name, seed=seed).summary["decisions_sha256"][:16]
            for seed, name in enumerate(SCHEDULERS[release])
        }


@pytest.mark.parametrize(("release", "cell"), [(r, cell) for r in CELLS for cell in CELLS[r]])
def test_seeds_keep_their_decisions(release, cell):
    released = json.loads((DATA / f"decisions-{release}.json").read_text())[cell]
    expected = {name: CORRECTED.get((release, cell, name), old) for name, old in released.items()}
    assert hashes(release, cell) == expected


if __name__ == "__main__":
    installed = yawcast.__version__
    print(json.dumps({cell: hashes(installed, cell) for cell in CELLS[installed]}, indent=1))
