"""Yawcast: a mmWave cell with rotating users.

The API is what `yawcast`, `yawcast.schedulers` and `yawcast.gym` export. It is typed, and works in
a script or a notebook. Bad input raises `InputError`, and a failed run `RunError`. Yawcast installs
a package named `common`; if a `common.py` of yours hides it, `import yawcast` says so.
"""

import importlib
from typing import TYPE_CHECKING, Any

from yawcast._startup import claim_package_names

claim_package_names()

if TYPE_CHECKING:
    from bs_service.schedulers.scheduler import (
        Action,
        Frame,
        Grant,
        PlanStart,
        Scheduler,
        VideoFrame,
    )
    from common.errors import InputError, RunError, YawcastError
    from common.link.budget import LinkBudget
    from common.radio.gain_distribution import GainDistribution
    from common.scenario.loading import load_scenario
    from common.scenario.scenario import Scenario
    from ue_agent.outlook import Outlook
    from ue_agent.planners.queue_model import QueueModel
    from ue_agent.steps import Ask, Pause, Provisional
    from yawcast import schedulers
    from yawcast.cell.link_trace import mahimahi
    from yawcast.cell.running import run
    from yawcast.comparison.comparing import compare
    from yawcast.comparison.folder import load_comparison
    from yawcast.comparison.result import Comparison
    from yawcast.explanation.explaining import explain
    from yawcast.explanation.result import Explanation
    from yawcast.reports.report import write_report
    from yawcast.results import RunResult, load_run
    from yawcast.siting.coverage import Coverage, coverage
    from yawcast.sizing.capacity import capacity
    from yawcast.sizing.result import Capacity
    from yawcast.traces.outcome import Replay
    from yawcast.traces.replaying import replay
    from yawcast.traces.timeline import read_trace
    from yawcast.value_scheduler import ValueScheduler

# Each loads on first use, so that a UE's process pays only for what it runs.
_HOMES = {
    "bs_service.schedulers.scheduler": (
        "Action",
        "Frame",
        "Grant",
        "PlanStart",
        "Scheduler",
        "VideoFrame",
    ),
    "common.errors": ("InputError", "RunError", "YawcastError"),
    "common.scenario.loading": ("load_scenario",),
    "common.scenario.scenario": ("Scenario",),
    "common.radio.gain_distribution": ("GainDistribution",),
    "common.link.budget": ("LinkBudget",),
    "ue_agent.outlook": ("Outlook",),
    "ue_agent.planners.queue_model": ("QueueModel",),
    "ue_agent.steps": ("Ask", "Pause", "Provisional"),
    "yawcast.cell.running": ("run",),
    "yawcast.comparison.comparing": ("compare",),
    "yawcast.comparison.folder": ("load_comparison",),
    "yawcast.cell.link_trace": ("mahimahi",),
    "yawcast.reports.report": ("write_report",),
    "yawcast.comparison.result": ("Comparison",),
    "yawcast.explanation.explaining": ("explain",),
    "yawcast.explanation.result": ("Explanation",),
    "yawcast.traces.outcome": ("Replay",),
    "yawcast.traces.replaying": ("replay",),
    "yawcast.traces.timeline": ("read_trace",),
    "yawcast.results": ("RunResult", "load_run"),
    "yawcast.siting.coverage": ("Coverage", "coverage"),
    "yawcast.sizing.capacity": ("capacity",),
    "yawcast.sizing.result": ("Capacity",),
    "yawcast.value_scheduler": ("ValueScheduler",),
}
__all__ = [
    "Action",
    "Ask",
    "Capacity",
    "Comparison",
    "Coverage",
    "Explanation",
    "Frame",
    "GainDistribution",
    "Grant",
    "InputError",
    "LinkBudget",
    "Outlook",
    "Pause",
    "PlanStart",
    "Provisional",
    "QueueModel",
    "Replay",
    "RunError",
    "RunResult",
    "Scenario",
    "Scheduler",
    "ValueScheduler",
    "VideoFrame",
    "YawcastError",
    "capacity",
    "compare",
    "coverage",
    "explain",
    "load_comparison",
    "load_run",
    "load_scenario",
    "mahimahi",
    "read_trace",
    "replay",
    "run",
    "schedulers",
    "write_report",
]
__version__ = "0.3.0"


def __getattr__(name: str) -> Any:
    if name == "schedulers":
        return importlib.import_module("yawcast.schedulers")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'yawcast' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
