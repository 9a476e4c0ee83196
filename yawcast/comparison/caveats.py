"""Saying each kind of warning or note once, however many of a comparison's runs gave it."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from itertools import compress

from bs_service.results.tally import STARVED
from bs_service.warnings.opening import IGNORES_DEADLINES
from common.names import listing
from yawcast.batches.work import BOUND, Row

_OPENING_WORDS = 3
# With fewer, a UE's 99% hangs on a handful of late video frames.
ENOUGH_VIDEO_FRAMES = 500


def fewest_video_frames(rows: list[Row]) -> int | None:
    """Return the fewest that any UE finished in a run, or None if no traffic has a deadline."""
    ues = (ue for row in rows for ue in row.get("ues", {}).values())
    counts = (sum(ue["video_frames"].values()) for ue in ues if "video_frames" in ue)
    return min(counts, default=None)


def short_run_warnings(rows: list[Row]) -> list[str]:
    """Return a warning if some UE had too few video frames to say whether it is satisfied."""
    fewest = fewest_video_frames(rows)
    if fewest is None or fewest >= ENOUGH_VIDEO_FRAMES:
        return []
    return [
        f"The runs are too short to judge 99%: a UE had only {fewest:,} video frames."
        f" Raise --periods until each has {ENOUGH_VIDEO_FRAMES} or more."
    ]


def starving_as_note(rows: list[Row], expected_of: Collection[str]) -> list[Row]:
    """The same rows. Where these schedulers starved a UE, that is a finding and not a fault."""
    starved = [
        row["scheduler"] in expected_of and any(t.startswith(STARVED) for t in row["warnings"])
        for row in rows
    ]
    names = listing(list(dict.fromkeys(row["scheduler"] for row in compress(rows, starved))))
    note = f"On some seeds a UE is starved by {names}, which flatters the delay."
    return [
        row
        | {
            "warnings": [text for text in row["warnings"] if not text.startswith(STARVED)],
            "notes": [*row.get("notes", ()), note],
        }
        if is_starved
        else row
        for row, is_starved in zip(rows, starved, strict=True)
    ]


def notes_once(rows: list[Row], ues: set[str]) -> list[str]:
    """One note of each kind, in its first run's words.

    That a scheduler ignores deadlines is worth saying only if all of them do, and then only once.
    """
    notes = [found[0][1] for found in _by_kind(rows, "notes", ues)]
    all_ignore = all(IGNORES_DEADLINES in " ".join(row.get("notes", ())) for row in rows)
    of_deadlines = [note for note in notes if IGNORES_DEADLINES in note]
    left_out = of_deadlines[1:] if all_ignore else of_deadlines
    return [note for note in notes if note not in left_out]


def warnings_once(rows: list[Row], ues: set[str]) -> list[str]:
    """One warning of each kind, in its first run's words, and which runs had it unless all did."""
    runs = [row for row in rows if row["scheduler"] != BOUND]
    warnings, schedulers = [], {row["scheduler"] for row in runs}
    for found in _by_kind(runs, "warnings", ues):
        first, text = found[0]
        own = list(dict.fromkeys(row["scheduler"] for row, _ in found))
        only = f", under {listing(own)} only" * (len(own) < len(schedulers))
        words = f"; this is seed {first['seed']} of {first['scheduler']}"
        words *= any(other != text for _, other in found)
        where = f" (In {len(found):,} of the {len(runs):,} runs{only}{words}.)"
        warnings.append(text + where * bool(len(found) < len(runs) or words))
    return warnings


def _by_kind(rows: list[Row], field: str, ues: set[str]) -> list[list[tuple[Row, str]]]:
    """Texts are of one kind if they open alike, apart from names and numbers.

    One run's texts are never merged: two doubts about a file may well open alike.
    """
    kinds: defaultdict[tuple[str, int], list[tuple[Row, str]]] = defaultdict(list)
    for row in rows:
        seen: Counter[str] = Counter()
        for text in row.get(field, ()):
            opening = _opening(text.removeprefix(row["scheduler"]), ues)
            seen[opening] += 1
            kinds[opening, seen[opening]].append((row, text))
    return list(kinds.values())


def _opening(text: str, ues: set[str]) -> str:
    words = (word.rstrip(",.:;") for word in re.sub(r" and \d+ more", "", text).split())
    kept = [word for word in words if word not in ues and not re.fullmatch(r"[\d.,%]*", word)]
    return " ".join(kept[:_OPENING_WORDS])
