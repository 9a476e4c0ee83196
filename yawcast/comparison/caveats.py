"""Saying each kind of warning or note once, however many of a comparison's runs gave it."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from typing import NamedTuple

from bs_service.results.tally import STARVED
from bs_service.warnings.opening import IGNORES_DEADLINES
from common.names import listing
from yawcast.batches.work import BOUND, Row

_OPENING_WORDS = 3
# With fewer, a UE's 99% hangs on a handful of late video frames.
ENOUGH_VIDEO_FRAMES = 500


class _Said(NamedTuple):
    """A warning or a note, and the run that gave it."""

    row: Row
    text: str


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
    """Return the rows, with a note in place of each warning that these schedulers starved a UE."""

    def starves(row: Row) -> bool:
        is_expected = row["scheduler"] in expected_of
        return is_expected and any(text.startswith(STARVED) for text in row["warnings"])

    names = listing(list(dict.fromkeys(row["scheduler"] for row in rows if starves(row))))
    note = f"On some seeds a UE is starved by {names}, which flatters the delay."

    def noted(row: Row) -> Row:
        others = [text for text in row["warnings"] if not text.startswith(STARVED)]
        return row | {"warnings": others, "notes": [*row.get("notes", ()), note]}

    return [noted(row) if starves(row) else row for row in rows]


def notes_once(rows: list[Row], ues: set[str]) -> list[str]:
    """One note of each kind, in its first run's words.

    That a scheduler ignores deadlines is worth saying only if all of them do, and then only once.
    """
    notes = [kind[0].text for kind in _by_kind(rows, "notes", ues)]
    all_ignore = all(IGNORES_DEADLINES in " ".join(row.get("notes", ())) for row in rows)
    of_deadlines = [note for note in notes if IGNORES_DEADLINES in note]
    left_out = of_deadlines[1:] if all_ignore else of_deadlines
    return [note for note in notes if note not in left_out]


def warnings_once(rows: list[Row], ues: set[str]) -> list[str]:
    """One warning of each kind, in its first run's words, and which runs had it unless all did."""
    runs = [row for row in rows if row["scheduler"] != BOUND]
    return [kind[0].text + _which_runs(kind, runs) for kind in _by_kind(runs, "warnings", ues)]


def _which_runs(kind: list[_Said], runs: list[Row]) -> str:
    """Return words on the runs that said this, or "" if all said it in the same words."""
    first = kind[0]
    words_differ = any(said.text != first.text for said in kind)
    if len(kind) == len(runs) and not words_differ:
        return ""
    which = f"In {len(kind):,} of the {len(runs):,} runs"
    schedulers = list(dict.fromkeys(said.row["scheduler"] for said in kind))
    if len(schedulers) < len({row["scheduler"] for row in runs}):
        which += f", under {listing(schedulers)} only"
    if words_differ:
        which += f"; this is seed {first.row['seed']} of {first.row['scheduler']}"
    return f" ({which}.)"


def _by_kind(rows: list[Row], field: str, ues: set[str]) -> list[list[_Said]]:
    """Group the rows' warnings or notes by how they open, apart from names and numbers.

    One run's texts are never merged: two doubts about a file may well open alike.
    """
    kinds: defaultdict[tuple[str, int], list[_Said]] = defaultdict(list)
    for row in rows:
        seen: Counter[str] = Counter()
        for text in row.get(field, ()):
            opening = _opening(text.removeprefix(row["scheduler"]), ues)
            seen[opening] += 1
            kinds[opening, seen[opening]].append(_Said(row, text))
    return list(kinds.values())


def _opening(text: str, ues: set[str]) -> str:
    words = (word.rstrip(",.:;") for word in re.sub(r" and \d+ more", "", text).split())
    kept = [word for word in words if word not in ues and not re.fullmatch(r"[\d.,%]*", word)]
    return " ".join(kept[:_OPENING_WORDS])
