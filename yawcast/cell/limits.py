"""Whether a run fits this host: its value functions in memory, and its files on the disk."""

import shutil
from pathlib import Path

from bs_service.schedulers.scheduler import Scheduler
from common.errors import InputError
from common.scenario.scenario import Scenario

# Of V in all the UEs on one host. Each takes 8 bytes, and more under `priced`.
MAX_HOST_VALUES = 100_000_000
_PLANNERS_BY_FRAME = ("rollout", "priced")  # whose V has a row for each frame of a plan
# For each UE and frame, as measured on the built-in scenarios.
_TABLE_BYTES = 80
_TRACE_BYTES = 450


def check_memory(scenario: Scenario, scheduler: type[Scheduler], label: str) -> None:
    """Raise InputError if the whole cell's value functions are past the limit for one host."""
    ues, frames = len(scenario.names), scenario.timing.period_frames
    values = ues * frames * scenario.queue.capacity_packets
    if values > MAX_HOST_VALUES and getattr(scheduler, "planner", None) in _PLANNERS_BY_FRAME:
        raise InputError(
            f"Under {label} the UEs' value functions would take {8 * values / 1e9:.1f} GB or more:"
            f" UEs × timing.period_frames × queue.capacity_packets is {values:,}, and the limit on"
            f" one host is {MAX_HOST_VALUES:,}. Lower one of those, choose a scheduler that does"
            " not plan, or spread the UEs over hosts."
        )


def disk_warning(scenario: Scenario, folder: Path, traced: bool) -> str | None:
    """Return a warning if a run with an end is likely to fill the folder's disk before then."""
    per_ue_frame = _TABLE_BYTES + (_TRACE_BYTES if traced else 0)
    needed = per_ue_frame * len(scenario.names) * scenario.timing.frames
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    free = shutil.disk_usage(existing).free
    if needed <= free:
        return None
    cure = "use --no-trace, " if traced else ""
    return (
        f"This run will not fit on the disk: it writes about {needed / 1e6:,.0f} MB, and {folder}"
        f" has {free / 1e6:,.0f} MB free. Run fewer periods, {cure}or choose another --out."
    )
