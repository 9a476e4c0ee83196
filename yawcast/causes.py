"""Why video frames were late, in words."""

from collections.abc import Mapping

from yawcast.notation import COUNT

_IN_WORDS = {
    "weak_link": "its link was too weak",
    "obstacle": "an obstacle cut its path",
    "blocked_path": "a body blocked its path",
    "wrong_beam": "its beams pointed the wrong way",
    "busy_cell": "the airtime went to other video frames, or to nobody",
    "short_deadline": "the deadline was too short for the cell's frames",
}


def cause_label(cause: str) -> str:
    """Return a cause's name for a heading or a legend, such as "Weak link"."""
    return cause.replace("_", " ").capitalize()


def main_cause(late_causes: Mapping[str, int]) -> str | None:
    """Return the cause of the most late video frames, or None if none was late.

    A tie goes by name, so that every place names the same one.
    """
    cause = max(sorted(late_causes), key=late_causes.__getitem__, default=None)
    return cause if cause and late_causes[cause] else None


def why_late(late_causes: Mapping[str, int]) -> str:
    """Return a sentence on one UE's main cause, or "" if none of its video frames was late."""
    cause = main_cause(late_causes)
    if cause is None:
        return ""
    count, late = late_causes[cause], sum(late_causes.values())
    if late == 1:
        which = "its one late video frame"
    elif count == late:
        which = f"all {COUNT(late)} of its late video frames"
    else:
        which = f"{COUNT(count)} of its {COUNT(late)} late video frames"
    return f"In {which}, {_IN_WORDS.get(cause, cause_label(cause).lower())}."
