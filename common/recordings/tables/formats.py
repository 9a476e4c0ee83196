"""The known formats of table: how each is recognised, and what its makers declare about it."""

import re
from dataclasses import dataclass

from common.recordings.options import AngleUnit, Axis, Handedness, TimeUnit


@dataclass(frozen=True)
class Format:
    """An option, or a unit in the header, overrides these."""

    name: str = ""
    header: str = ""  # a pattern for the columns' keys, joined by spaces
    clocks: tuple[str, ...] = ()  # the keys of its time columns, best first
    time_unit: TimeUnit | None = None
    clock_period: float = 0  # the clock starts again from 0 when it gets here
    counter_rate_hz: float | None = None  # set if the clock counts samples
    up_axis: Axis | None = None
    handedness: Handedness = "right"
    angle_unit: AngleUnit | None = None
    rate_unit: AngleUnit | None = None
    angle_signs: tuple[int, int, int] | None = None  # what turns its yaw, pitch and roll into ours
    is_phone: bool = False  # lying flat, its y axis points forward
    is_loose: bool = False  # other tools use other units and axes, so clear values overrule it
    is_up_in_doubt: bool = False  # `up_axis` holds only if the motion bears it out
    size: str | None = None  # the key of its column of sizes

    @property
    def reason(self) -> str:
        return f"as in {self.name}"


TUM_NAMES = ("timestamp", "tx", "ty", "tz", "qx", "qy", "qz", "qw")
XSENS = Format(
    "Xsens text",
    r"^(packet)?counter .*\b(sampletimefine|accx|gyrx|quatq0|quatw|mat)\b|\bsampletimefine\b",
    clocks=("sampletimefine",),
    time_unit="100us",
    clock_period=2**32,
    up_axis="z",
    angle_unit="deg",
    rate_unit="rad",
)
SIONNA = Format(
    "Sionna RT's paths", r"^(?=.*\bthetat\b)(?=.*\bthetar\b).*\bphir\b", angle_unit="rad"
)
_FORMATS = (
    Format(
        "Sensor Logger's export",
        r"\bsecondselapsed\b",
        clocks=("secondselapsed",),
        up_axis="z",
        angle_unit="rad",
        rate_unit="rad",
        is_phone=True,
    ),
    Format("phyphox's export", r"^time (gyroscope|)x \1y \1z( absolute)?$", is_phone=True),
    Format(
        "TUM's trajectories",
        f"^{' '.join(TUM_NAMES)}$",
        clocks=("timestamp",),
        time_unit="s",
        up_axis="z",
        is_loose=True,
        is_up_in_doubt=True,
    ),
    Format(
        "EuRoC's CSV",
        r"\b(wrssx|qrsw)\b",
        clocks=("timestamp",),
        time_unit="ns",
        up_axis="z",
        rate_unit="rad",
        is_loose=True,
    ),
    # "%time" is when the recorder got the message, and the stamp when the sensor measured it.
    Format(
        "rostopic's CSV",
        r"^time field|\bfieldheaderstamp\b",
        clocks=("fieldheaderstamp", "fieldtransforms0headerstamp", "time"),
        time_unit="ns",
        up_axis="z",
        rate_unit="rad",
        is_loose=True,
    ),
    XSENS,
    Format(
        "AVTrack360's JSON",
        r"^(?=.*\bhmd\b)(?=.*\bfilename\b).*\bsec\b",
        clocks=("sec",),
        handedness="left",
        angle_unit="deg",
        angle_signs=(-1, 1, 1),
    ),
    Format("Wireshark's CSV", r"^no time .*\bdestination\b", ("time",), "s", size="length"),
    Format("ns-3's packet trace", r"\brnti\b.*\btbsize\b", ("time",), "s", size="tbsize"),
    SIONNA,
)


def recognise(keys: list[str]) -> Format:
    """The format with this header, or one that declares nothing."""
    header = " ".join(keys)
    return next((each for each in _FORMATS if re.search(each.header, header)), Format())
