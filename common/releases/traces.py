"""What a machine needs to repeat the trace of an earlier release."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from common.protocol.messages import Hello
from common.rules import Rules
from common.scenario.cell import Cell

# The first trace format whose machines kept to each rule. The others came with format 3.
_SINCE_FORMAT = {"repeats_requests": 2}


def rules_of(trace_format: int) -> Rules:
    """Return the rules that the release which wrote this format kept to."""
    names = [rule.name for rule in fields(Rules)]
    return Rules(**{name: trace_format >= _SINCE_FORMAT.get(name, 3) for name in names})


def as_understood(hello: Hello, trace_format: int) -> Hello:
    """Return a recorded greeting less the protocol versions that its receiver did not know.

    Each trace format came with the protocol version of the same number.
    """
    return replace(hello, newest=min(hello.newest, trace_format))


def todays_bs_setup(setup: dict[str, Any], trace_format: int) -> dict[str, Any]:
    """Return the fields of a BS's setup in today's form. They are yet to be validated."""
    if trace_format >= 3:
        return setup
    cell, recordings = Cell.model_validate(setup["cell"]), list[dict[str, Any]]()
    usual_sizes = [cell.radio.ue_antennas] * len(setup["sources"]) + [cell.radio.bs_antennas]
    *ue_beams, bs_beams = setup.get("codebook_sizes") or usual_sizes
    sources = [
        {key: old.get(key) for key in ("name", "initial_queue", "arrival_rate", "deadline_ms")}
        | {"traffic": _traffic(old, cell.timing.frame_s, recordings)}
        for old in setup["sources"]
    ]
    kept = {key: value for key, value in setup.items() if key != "codebook_sizes"}
    return kept | {
        "sources": sources,
        "recordings": recordings,
        "ue_beams": ue_beams,
        "bs_beams": [bs_beams],
    }


def todays_emulator_setup(setup: dict[str, Any], trace_format: int) -> dict[str, Any]:
    """The same for an emulator's setup, which held the fields of both worlds side by side."""
    if trace_format >= 3:
        return setup
    if setup["scenario"].get("room"):
        contents = setup.get("room_files", {})
    else:
        contents = {key: setup.get(key, {}) for key in ("yaw_rad", "past_yaw_rad", "clusters")}
    return {"scenario": setup["scenario"], "files": setup["files"], "contents": contents}


def _traffic(old: dict[str, Any], frame_s: float, recordings: list[dict[str, Any]]) -> Any:
    """An older source held its own copy of a file, cut to its start. That goes to `recordings`."""
    played = {"recording": len(recordings), "start_s": 0.0, "loop_from_s": 0.0}
    if bursts := old.get("bursts"):
        recordings.append({key: bursts[key] for key in ("times_s", "sizes", "duration_s")})
        return played | {"kind": "recorded video", "loop_from_s": 0.0 if bursts["loop"] else None}
    if sizes := old["frame_bytes"]:
        frames = len(sizes) // 8
        times_s = ((np.arange(frames) + 0.5) * frame_s).astype("<f8").tobytes()
        recordings.append({"times_s": times_s, "sizes": sizes, "duration_s": frames * frame_s})
        return played | {"kind": "recorded bytes"}
    for kind in ("xr", "video"):
        if keys := old.get(kind):
            return keys | {"kind": kind}
    return {"kind": "poisson", "rate": old["arrival_rate"]}
