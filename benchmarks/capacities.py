"""The capacity of `arena` by panels, power, scheduler and beams.

python -m benchmarks.capacities FOLDER. Give the same folder again to resume.
"""

import sys
from itertools import product
from pathlib import Path

import yawcast
from yawcast.sizing.summary import Found

RUNS = 4
PANEL_YAWS_DEG = {3: (0, 120, -120), 2: (90, -90), 1: (0,)}
COLUMNS = (
    ("on-time", "learned"),
    ("on-time", "tracked"),
    ("on-time", "swept"),
    ("earliest-deadline", "learned"),
    ("proportional-fair", "learned"),
    ("m-lwdf", "learned"),
)


def main(folder: Path) -> None:
    for (scheduler, beams), panels, power_dbm in product(COLUMNS, PANEL_YAWS_DEG, (10, 0)):
        changes = {
            "ue.panels": [{"yaw_deg": yaw_deg} for yaw_deg in PANEL_YAWS_DEG[panels]],
            "radio.max_power_dbm": power_dbm,
            "radio.base_power_dbm": power_dbm,
            "tracking.beams": beams,
        }
        name = f"{scheduler}-{beams}-{panels}-panels-{power_dbm}-dbm"
        cell = yawcast.load_scenario("arena", changes)
        summary = yawcast.capacity(
            cell, [scheduler], runs=RUNS, remedies=False, out=folder / name
        ).summary
        found = Found.model_validate(summary["schedulers"][scheduler])
        print(f"{name:45} {found.answer:3g} ({found.range_text}) {found.main_cause}", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
