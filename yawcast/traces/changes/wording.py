"""Messages, decisions and their differences, in the user's terms."""

import textwrap
from typing import Any

from common.names import listing, title
from common.protocol.events import DRIVER
from yawcast.notation import counted
from yawcast.traces.decisions import Served, alike

_LINE_CHARACTERS = 140
_ITEMS_SHOWN = 8
_ADDRESS = ("type", "to", "from", "frame", "run")


def changed_decision(old: list[Served], new: list[Served], names: list[str], slots: int) -> str:
    """Return words such as "served static1 at 0.5 W, and now stays silent".

    UEs that are served as before are left out, unless one side would then have none.
    """
    gone = [one for one in old if not any(alike([one], [other]) for other in new)]
    come = [one for one in new if not any(alike([one], [other]) for other in old)]
    if not gone and not come:
        return "serves the same UEs, but in another order or with other video frames"
    if gone and come:
        old, new = gone, come
    digits = _digits([one.power_w for one in old], [one.power_w for one in new])

    def whom(decision: list[Served]) -> str:
        return listing(
            [
                names[one.ue]
                + (f" for {counted(one.slots, 'slot')}" if slots > 1 else "")
                + f" at {one.power_w:.{digits}g} W"
                for one in decision
            ]
        )

    before = f"served {whom(old)}" if old else "stayed silent"
    after = f"serves {whom(new)}" if new else "stays silent"
    return f"{before}, and now {after}"


def changed_output(old: dict[str, Any] | None, new: dict[str, Any] | None, field: str) -> str:
    """Return words for two outputs that first differ at `field`. None stands for no output."""
    if not old or not new or _heading(old) != _heading(new):
        before, after = (_heading(one) if one else "nothing more" for one in (old, new))
        return f"sent {before}, and now sends {after}"
    if field in ("report.bid", "report.power_w", "report.packets"):
        digits = _digits([old["bid"], old["power_w"]], [new["bid"], new["power_w"]])
        return f"bid {_bid(old, digits)}, and now bids {_bid(new, digits)}"
    if field.endswith((".ue_beam", ".bs_beam")) and old["type"] != "measurement":
        return f"named {_beams(old)}, and now names {_beams(new)}"
    return f"now sends its {_heading(old)} with a change in {field.partition('.')[2]}"


def message_line(message: dict[str, Any]) -> str:
    """Return a message on one line. Its longest fields are left out until it fits."""
    heading = _heading(message)
    fields = _fields({key: value for key, value in message.items() if key not in _ADDRESS})
    shown = list(fields)
    while len(shown) > 1 and len(heading) + len(", ".join(shown)) > _LINE_CHARACTERS:
        shown.remove(max(shown, key=len))
    if len(shown) < len(fields):
        shown.append("...")
    line = f"{heading}: {', '.join(shown)}" if shown else heading
    line = "".join(letter if letter.isprintable() else "?" for letter in line)
    return textwrap.shorten(line, 2 * _LINE_CHARACTERS, placeholder=" ...")


def _heading(message: dict[str, Any]) -> str:
    kind = str(message.get("type"))
    for word in ("to", "from"):
        if message.get(word, DRIVER) != DRIVER:
            return f"{kind} {word} {title(message[word])}"
    return "frame result" if kind == "frame" else kind


def _bid(report: dict[str, Any], digits: int) -> str:
    packets = counted(report["packets"], "packet")
    return f"{report['bid']:.{digits}g} for {packets} at {report['power_w']:.{digits}g} W"


def _beams(message: dict[str, Any]) -> str:
    return f"UE beam {message['ue_beam']} and BS beam {message['bs_beam']}"


def _digits(old: list[float], new: list[float]) -> int:
    """Return four significant digits, or as many more as it takes to tell the lists apart."""
    for digits in range(4, 9):
        if [f"{x:.{digits}g}" for x in old] != [f"{x:.{digits}g}" for x in new]:
            return digits
    return 4


def _fields(message: dict[str, Any]) -> list[str]:
    return [f"{key} {_brief(value)}" for key, value in message.items() if value not in (None, [])]


def _brief(value: Any) -> str:
    if isinstance(value, dict):
        return f"({', '.join(_fields(value))})"
    if isinstance(value, list):
        return f"[{listing([_brief(one) for one in value], _ITEMS_SHOWN)}]"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
