"""What is known to be wrong before the first frame: a doubtful file, or a hopeless cell."""

from bs_service.schedulers import DEADLINE_SCHEDULERS, SCHEDULERS
from bs_service.setup import BsSetup
from bs_service.warnings.fit import fit_warnings
from common.names import listing
from common.protocol.events import Began
from common.protocol.messages import Attached, FileRecord
from common.recordings.source import doubts
from common.scenario.cell import Cell

# Serving each UE in its best frames can stretch the mean rate somewhat, but not this far.
_HOPELESS_LOAD = 1.5
_UNCOVERED_PACKETS = 0.1
IGNORES_DEADLINES = "ignores deadlines"  # tells that note from the others
_ON_PURPOSE = (
    "This cell is overloaded on purpose, as in the paper's figures, so expect full buffers and"
    " dropped packets."
)


def opening_remarks(setup: BsSetup, coverage: Attached) -> Began:
    files = [*coverage.files, *setup.files]
    bests = zip(setup.names, coverage.best_packets, strict=True)
    uncovered = [name for name, best in bests if best < _UNCOVERED_PACKETS]
    return Began(
        files=files,
        warnings=[
            *file_warnings(files),
            *coverage.warnings,
            *_cell_warnings(setup, coverage, uncovered),
            *fit_warnings(setup, coverage.best_packets),
            *_warmup_warnings(setup.cell),
        ],
        uncovered=uncovered,
        notes=_notes(setup),
    )


def file_warnings(files: list[FileRecord]) -> list[str]:
    """Each doubt once, however many UEs play the file."""
    return list({f"{file.file}: {text}": None for file in files for text in doubts(file.notes)})


def _cell_warnings(setup: BsSetup, coverage: Attached, uncovered: list[str]) -> list[str]:
    load = sum(
        source.arrival_rate / max(mean, _UNCOVERED_PACKETS)
        for source, mean in zip(setup.sources, coverage.mean_packets, strict=True)
        if source.name not in uncovered
    ) / len(setup.bs_beams)
    warnings = []
    if uncovered:
        why = (
            "No path is strong enough to carry a packet. Check the power and the panels."
            if setup.in_room
            else "No cluster strong enough to carry a packet is in both fields of view. Check the"
            " clusters' angles and ray_variance."
        )
        warnings.append(f"Never covered: {listing(uncovered)}. {why}")
    if load > _HOPELESS_LOAD and not setup.overloaded_on_purpose:
        warnings.append(
            f"The cell is overloaded: its traffic needs about {load:.1f} times the frames there"
            " are, even at full power. Every scheduler will drop packets."
        )
    return warnings


def _notes(setup: BsSetup) -> list[str]:
    notes, label = [], setup.options.scheduler
    if setup.overloaded_on_purpose:
        notes.append(_ON_PURPOSE)
    ignores_deadlines = label in SCHEDULERS and label not in DEADLINE_SCHEDULERS
    if ignores_deadlines and any(source.deadline_ms for source in setup.sources):
        notes.append(
            f"The scheduler {label} {IGNORES_DEADLINES}, so late video frames say little about"
            ' this cell. Use --scheduler on-time, or put default_scheduler = "on-time" in the'
            " scenario."
        )
    return notes


def _warmup_warnings(cell: Cell) -> list[str]:
    run_s = cell.timing.frames * cell.timing.frame_s
    if not 0 < run_s <= cell.warmup_s:
        return []
    return [
        f"The run ends after {run_s:g} s, within timing.warmup_s, so it has no delays and no video"
        " frames to judge. Run more periods, or shorten the warm-up."
    ]
