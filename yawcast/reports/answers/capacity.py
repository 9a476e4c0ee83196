"""What a capacity search found."""

from collections.abc import Callable

from yawcast.notation import COUNT, SHARE, Notation, counted
from yawcast.reports.page import Number
from yawcast.sizing.summary import CapacitySummary, Found, Limits


def capacity_answer(summary: CapacitySummary, label: Callable[[str], str] = str) -> str:
    """Return the sentences that open the results. `label` gives a scheduler's name."""
    (name, best), *others = sorted(summary.schedulers.items(), key=lambda item: -item[1].answer)
    answer = summary.in_words(best.answer)
    if summary.ues:
        answer = f"{counted(summary.ues, 'UE')} at up to {answer} each"
    elif summary.other_ues:
        answer += f", beside {COUNT(summary.other_ues)} of other tables"
    verdict = f"satisfies {answer}"
    if not best.answer:
        verdict = (
            "fails at every rate that was tried" if summary.ues else "cannot satisfy even one UE"
        )
    text = f"Under {label(name)}, the cell {verdict}"
    text += f" (95% range: {best.range_text})." if best.range else "."
    if others:
        other_name, other = others[0]
        if other.answer == best.answer:
            return f"{text} The same holds under {label(other_name)}."
        text += f" The next best is {label(other_name)}, with {summary.in_words(other.answer)}"
        text += _about_noise(best, other)
    return text


def _about_noise(best: Found, other: Found) -> str:
    if best.range is None or other.range is None:
        return "; these runs cannot tell whether the difference is noise."
    verdict = "beyond" if best.range[0] > other.range[1] else "within"
    return f" ({other.range_text}): the difference is {verdict} the noise."


def about_search(summary: CapacitySummary) -> str:
    """Return what the search asked of each count or rate."""
    most = "highest rate" if summary.find == "rate" else "most UEs"
    text = (
        "A UE is satisfied if over 99% of its video frames are on time. The capacity is the"
        f" {most} with at least 90% satisfied, at that {summary.find} and at every lower one that"
        f" was tried. Each {summary.find} had {counted(summary.runs, 'seed')}."
    )
    if summary.other_ues:
        text += f" The cell also has {counted(summary.other_ues, 'UE')} of other tables, unchanged."
    return text


def capacity_cells(
    summary: CapacitySummary, label: Callable[[str], str] = str
) -> tuple[list[str], list[list[str | Number]]]:
    """Return the headings and rows of the table by scheduler."""
    headings = ["Scheduler", "Capacity", "Range", "Why one more UE fails"]
    if summary.find == "rate":
        headings = ["Scheduler", "Rate (Mb/s)", "Range", "Why a higher rate fails"]
    rows: list[list[str | Number]] = [
        [label(name), size_cell(summary, found.answer), found.range_text, found.main_cause]
        for name, found in summary.schedulers.items()
    ]
    return headings, rows


def about_limits(summary: CapacitySummary, limits: Limits) -> str:
    """Return the sentences that close the results: what limits them, and what would help most."""
    found, text = summary.schedulers[limits.scheduler], ""
    if found.first_failure and found.main_cause:
        text = (
            f"At {summary.in_words(found.first_failure.size)}, the main cause of late video frames"
            f" is {found.main_cause}"
        )
        used = limits.airtime_used
        text += ". " if used is None else f", with {SHARE(used)} of the airtime used. "
    most = max((remedy.answer for remedy in limits.remedies), default=0)
    if most > limits.as_it_is:
        best = " or ".join(remedy.change for remedy in limits.remedies if remedy.answer == most)
        text += f"What raises the answer most is {best}: from {limits.as_it_is:,g} to about"
        text += f" {summary.in_words(most)}."
    else:
        text += "No single change that was tried raises the answer."
    return (
        f"{text} These are rough searches under {limits.scheduler}, in steps of about a tenth, with"
        f" {counted(limits.runs, 'seed')} of {limits.seconds:,g} s. Check a change with a full one."
    )


def remedy_cells(
    summary: CapacitySummary, limits: Limits
) -> tuple[list[str], list[list[str | Number]]]:
    """Return the headings and rows of the table of changes, the best first."""
    answers = {remedy.change: remedy.answer for remedy in limits.remedies}
    answers["no change"] = limits.as_it_is
    rows: list[list[str | Number]] = [
        [change, size_cell(summary, answer)] for change, answer in answers.items()
    ]
    return ["With", summary.unit], rows


def size_cell(summary: CapacitySummary, size: float) -> Number:
    """A rate is a setting and not a measurement, so it keeps just the decimals that it has."""
    decimals = len(f"{size:g}".partition(".")[2])
    return Number(size if summary.find == "rate" else int(size), Notation(decimals))
