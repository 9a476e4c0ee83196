"""The tables of a scenario that hold for the whole cell. The defaults are the paper's."""

import math
from functools import lru_cache
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from common.link.budget import NO_CEILING, LinkBudget, watts
from common.link.rates import AD_BANDWIDTH_MHZ, RatedLink, rate_table
from common.strict import StrictModel

MAX_PACKETS = 10_000
MAX_PERIOD_FRAMES = 10_000
MAX_VALUE_TABLE = 10_000_000
MAX_SLOTS = 1024

# A UE that has to search for its beams has found them by then.
_SEARCH_S = 0.2
_BLER_TARGET = 0.1

SettingValue = bool | int | float | str


def settings_key(name: str) -> str:
    """`QuietLottery`, `quiet_lottery` and `quiet-lottery` all name one scheduler."""
    return name.lower().replace("_", "").replace("-", "")


class Timing(StrictModel):
    """The BS schedules once a frame, and a plan looks ahead one period.

    Without `warmup_s`, the warm-up is 0.2 s with `swept` or `learned` beams, which must first
    search, in a run of 0.4 s or more. Otherwise it is 0.
    """

    frame_ms: float = Field(10.0, ge=0.1, le=10_000, description="frame length in ms")
    period_frames: int = Field(
        100, ge=1, le=MAX_PERIOD_FRAMES, description="frames in a scheduling period"
    )
    periods: int = Field(1, ge=0, le=10**9, description="periods to run, or 0 until stopped")
    slots: int = Field(1, ge=1, le=MAX_SLOTS, description="slots in a frame, to share among UEs")
    warmup_s: float | None = Field(
        None,
        ge=0,
        le=86_400,
        description="seconds at the start that the shares on time, delays and beam loss leave out",
    )

    def frames_covering(self, time_ms: float) -> int:
        """Return the fewest whole frames that last `time_ms`."""
        return math.ceil(time_ms / self.frame_ms - 1e-9)

    @property
    def frame_s(self) -> float:
        return self.frame_ms / 1000

    @property
    def frames(self) -> int:
        """The run's length, or 0 if it has no end."""
        return self.periods * self.period_frames


class Radio(StrictModel):
    """The link. Its rate is (1 − `overhead`)·W·min(log₂(1 + SNR/Γ), `max_bits_per_hz`).

    W is the bandwidth and Γ the SNR gap. The noise includes the receiver's noise figure. The
    antennas, the fields of view (from edge to edge) and `array_gain` are for the plane alone.
    `report_delay_ms`, one frame if left out, and `bler_target` are for a link that can fail.
    """

    link: Literal["ideal", "nr", "802.11ad"] = Field(
        "ideal", description="the paper's link, or one with a standard's rates that can fail"
    )
    bandwidth_mhz: float = Field(400.0, ge=0.01, le=100_000, description="bandwidth in MHz")
    noise_dbm_per_hz: float = Field(-174.0, ge=-220, le=-50, description="noise density in dBm/Hz")
    max_power_dbm: float = Field(30.0, ge=-50, le=90, description="greatest transmit power in dBm")
    base_power_dbm: float = Field(
        27.0, ge=-50, le=90, description="power of the fixed-power schedulers in dBm"
    )
    bs_antennas: int = Field(32, ge=1, le=512, description="antennas at the BS")
    ue_antennas: int = Field(16, ge=1, le=256, description="antennas at a UE")
    bs_fov_deg: float = Field(180.0, ge=1, le=360, description="BS field of view in degrees")
    ue_fov_deg: float = Field(60.0, ge=1, le=360, description="UE field of view in degrees")
    array_gain: bool = Field(True, description="true to scale the gain by both antenna counts")
    snr_gap_db: float = Field(0.0, ge=0, le=30, description="SNR gap to Shannon's limit in dB")
    max_bits_per_hz: float | None = Field(
        None, ge=0.01, le=100, description="ceiling on the spectral efficiency in bit/s/Hz"
    )
    overhead: float = Field(0.0, ge=0, le=0.99, description="share of the airtime with no data")
    report_delay_ms: float | None = Field(
        None, ge=0, le=1000, description="age in ms of the gain by which a rate is chosen"
    )
    bler_target: float = Field(
        _BLER_TARGET, ge=0.001, le=0.5, description="share of blocks that link adaptation lets fail"
    )

    @property
    def gain_scale(self) -> int:
        return self.bs_antennas * self.ue_antennas if self.array_gain else 1

    @model_validator(mode="after")
    def _base_power_is_allowed(self) -> Self:
        if self.base_power_dbm > self.max_power_dbm:
            raise ValueError(
                f"base_power_dbm ({self.base_power_dbm:g} dBm) must not exceed max_power_dbm"
                f" ({self.max_power_dbm:g} dBm)"
            )
        return self

    @model_validator(mode="after")
    def _keys_suit_the_link(self) -> Self:
        if self.link == "ideal":
            if self.report_delay_ms or self.bler_target != _BLER_TARGET:
                raise ValueError(
                    "report_delay_ms and bler_target need a link that can fail. Remove them, or set"
                    ' radio.link to "nr" or "802.11ad"'
                )
        elif self.link == "802.11ad" and self.bandwidth_mhz != AD_BANDWIDTH_MHZ:
            raise ValueError(
                f"802.11ad's rates are for bandwidth_mhz = {AD_BANDWIDTH_MHZ}, and this has"
                f" {self.bandwidth_mhz:g}"
            )
        elif not rate_table(self.link, self.max_bits_per_hz):
            raise ValueError(f"max_bits_per_hz leaves none of the rates of {self.link}; raise it")
        return self


class Queue(StrictModel):
    """Each UE's buffer at the BS."""

    capacity_packets: int = Field(200, ge=1, le=MAX_PACKETS, description="buffer size in packets")
    packet_bytes: int = Field(30_000, ge=1, le=10**8, description="packet size in bytes")


class Cost(StrictModel):
    """What a scheduler tries to keep low. A packet that waits for a frame costs 1."""

    power_weight: float = Field(1500.0, ge=0, le=1e9, description="cost of a watt for a frame")
    full_buffer_weight: float = Field(
        2000.0, ge=0, le=1e9, description="cost of a full buffer for a frame"
    )


class Tracking(StrictModel):
    """How a UE steers its beams, and how good its orientation sensor is.

    Beams are `planned` once for each plan, or `tracked` from each reading. In a room they may also
    be `swept`, from sweeps alone, or `learned` from sweeps and the sensor. A turn is predicted to
    go on (`constant`), to slow down (`damped`) or to stop at once (`hold`). Without
    `replan_frames`, there is a plan in each period. Noise is white, and in a room it is on pitch
    and roll too. The UE knows the delay, but not the drift, whose direction the seed picks. Times
    are rounded to frames.
    """

    beams: Literal["planned", "tracked", "swept", "learned"] = Field(
        "planned", description="how beams are steered"
    )
    predictor: Literal["constant", "damped", "hold"] = Field(
        "constant", description="how rotation is predicted"
    )
    replan_frames: int | None = Field(
        None, ge=1, le=MAX_PERIOD_FRAMES, description="frames from one plan to the next"
    )
    sensor_noise_deg: float = Field(
        0.0, ge=0, le=180, description="standard deviation of an angle reading in degrees"
    )
    sensor_rate_noise_deg_s: float = Field(
        0.0, ge=0, le=1000, description="standard deviation of a rate reading in degrees a second"
    )
    sensor_delay_ms: float = Field(0.0, ge=0, le=10_000, description="age of a reading in ms")
    sensor_drift_deg_s: float = Field(
        0.0, ge=0, le=90, description="drift of the yaw reading in degrees a second"
    )
    sweep_ms: float = Field(
        20.0, ge=0.1, le=10_000, description="ms from one beam sweep to the next"
    )


class DriftPlusPenalty(StrictModel):
    """A short form of that scheduler's setting."""

    beta: float = Field(0.5, ge=0, le=1e6, description="β in V(q) = β·q²/2, cost per packet²")


class Cell(StrictModel):
    """What every service knows."""

    timing: Timing = Field(default_factory=Timing)
    radio: Radio = Field(default_factory=Radio)
    queue: Queue = Field(default_factory=Queue)
    cost: Cost = Field(default_factory=Cost)
    tracking: Tracking = Field(default_factory=Tracking)
    drift_plus_penalty: DriftPlusPenalty = Field(default_factory=DriftPlusPenalty)
    scheduler: dict[str, dict[str, SettingValue]] = Field(
        default_factory=dict,
        description="a table of numbers or words for each scheduler, as in scheduler.NAME.KEY = 1",
    )

    @field_validator("scheduler")
    @classmethod
    def _one_spelling(
        cls, tables: dict[str, dict[str, SettingValue]]
    ) -> dict[str, dict[str, SettingValue]]:
        merged: dict[str, dict[str, SettingValue]] = {}
        for name, table in tables.items():
            merged.setdefault(settings_key(name), {}).update(
                {k.lower(): v for k, v in table.items()}
            )
        return merged

    def __hash__(self) -> int:
        """So that a scheduler can cache on its cell. The settings, a dict, count only in `==`."""
        return hash((self.timing, self.radio, self.queue, self.cost, self.tracking))

    @property
    def link(self) -> LinkBudget:
        """What a power and a gain are expected to carry in one of this cell's frames."""
        return _link(self.radio, self.timing.frame_s, self.queue.packet_bytes)

    @property
    def replan_frames(self) -> int:
        return self.tracking.replan_frames or self.timing.period_frames

    @property
    def warmup_s(self) -> float:
        """`timing.warmup_s`, or else the UEs' first search for beams, if the run is twice that."""
        timing = self.timing
        if timing.warmup_s is not None:
            return timing.warmup_s
        is_short = 0 < timing.frames * timing.frame_s < 2 * _SEARCH_S
        return _SEARCH_S if self.tracking.beams in ("swept", "learned") and not is_short else 0.0

    @model_validator(mode="after")
    def _plans_fit(self) -> Self:
        period = self.timing.period_frames
        if self.replan_frames > period:
            raise ValueError(
                f"tracking.replan_frames ({self.replan_frames}) must not exceed"
                f" timing.period_frames ({period})"
            )
        if period * self.queue.capacity_packets > MAX_VALUE_TABLE:
            raise ValueError(
                "timing.period_frames × queue.capacity_packets, the size of a value table, is"
                f" past the limit of {MAX_VALUE_TABLE:,}"
            )
        return self


@lru_cache(maxsize=16)
def _link(radio: Radio, frame_s: float, packet_bytes: int) -> LinkBudget:
    hertz = radio.bandwidth_mhz * 1e6
    ideal = LinkBudget(
        noise_w=watts(radio.noise_dbm_per_hz) * hertz,
        packets_per_bit_hz=(1 - radio.overhead) * (hertz * frame_s / (8 * packet_bytes)),
        max_power_w=watts(radio.max_power_dbm),
        base_power_w=watts(radio.base_power_dbm),
        snr_gap=10 ** (radio.snr_gap_db / 10),
        max_bits_per_hz=radio.max_bits_per_hz or NO_CEILING,
    )
    if radio.link == "ideal":
        return ideal
    rates = rate_table(radio.link, radio.max_bits_per_hz)
    return RatedLink(**vars(ideal) | {"max_bits_per_hz": rates[-1].bits_per_hz}, rates=rates)
