"""Warnings about a cell in which no scheduler can do well, and files that may be misread."""

from bs_service.setup import Source
from common.names import listing
from common.protocol.messages import Attached, FileRecord
from common.recordings.source import doubts

# Serving each UE in its best frames can stretch the mean rate somewhat, but not this far.
_HOPELESS_LOAD = 1.5
_UNCOVERED_PACKETS = 0.1


def cell_warnings(sources: list[Source], coverage: Attached) -> list[str]:
    uncovered, load = [], 0.0
    for source, mean, best in zip(
        sources, coverage.mean_packets, coverage.best_packets, strict=True
    ):
        if best < _UNCOVERED_PACKETS:
            uncovered.append(source.name)
        else:
            load += source.arrival_rate / max(mean, _UNCOVERED_PACKETS)
    warnings = []
    if uncovered:
        warnings.append(
            f"Never covered: {listing(uncovered)}. No cluster strong enough to carry a packet is"
            " in both fields of view. Check the clusters' angles and ray_variance."
        )
    if load > _HOPELESS_LOAD:
        warnings.append(
            f"The cell is overloaded: its traffic needs about {load:.1f} times the frames there"
            " are, even at full power. Every scheduler will drop packets."
        )
    return warnings


def file_warnings(files: list[FileRecord]) -> list[str]:
    """Each doubt once, however many UEs play the file."""
    return list({f"{file.file}: {text}": None for file in files for text in doubts(file.notes)})
