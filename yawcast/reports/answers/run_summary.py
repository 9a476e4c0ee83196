"""What is shown of a run's summary.json, checked as it is read.

A field with a default is one that some cells, or the folders of earlier releases, do not have.
"""

from pydantic import Field, NonNegativeInt

from yawcast.results import Caveats, Document


class Packets(Document):
    initial: int
    arrived: int
    delivered: int
    dropped: int
    queued: int

    @property
    def dropped_share(self) -> float:
        return self.dropped / max(self.initial + self.arrived, 1)


class VideoCounts(Document):
    on_time: NonNegativeInt = 0
    late: NonNegativeInt = 0

    @property
    def ended(self) -> int:
        return self.on_time + self.late


class BeamLoss(Document):
    mean: float
    within_3_db: float
    over_10_db: float


class Figures(Document):
    """The fields that the cell and each UE have alike."""

    packets: Packets
    throughput_mbps: float | None = None
    mean_delay_ms: float | None = None
    p99_delay_ms: float | None = None
    missed_reports: int | None = None
    prediction_error_deg: float | None = None
    beam_loss_db: BeamLoss | None = None
    block_error_rate: float = 0
    handovers: int = 0
    # With deadlines:
    video_frames: VideoCounts = VideoCounts()
    on_time_share: float | None = None  # None until a video frame has ended
    worst_second_share: float | None = None
    longest_freeze_ms: float | None = None
    mean_latency_ms: float | None = None
    p99_latency_ms: float | None = None
    late_causes: dict[str, NonNegativeInt] = Field(default_factory=dict)


class Load(Document):
    airtime_used: float
    mean_ues: float


class Bytes(Document):
    arrived: int
    delivered: int
    dropped: int
    queued: int


class LiveUe(Document):
    downlink_bytes: Bytes
    uplink_bytes: Bytes


class Live(Document):
    """The books of real applications' packets."""

    ues: dict[str, LiveUe] = Field(min_length=1)
    refused_packets: dict[str, int]
    behind_ms_p50: float
    behind_ms_p99: float
    speed: float


class Timing(Document):
    realtime: bool
    paced: bool = False
    wall_s: float
    frame_ms_p50: float
    frame_ms_p99: float
    late_frames: int


class RunSummary(Figures, Caveats):
    scheduler: str
    seed: int
    frames: int = Field(ge=0)
    complete: bool
    error: str | None = None
    warmup_s: float = 0
    cost: float
    mean_power_w: float
    airtime_used: float | None = None
    fairness: float | None = None
    satisfied_ues: int = 0
    access_points: dict[str, Load] = Field(default_factory=dict)
    ues: dict[str, Figures] = Field(min_length=1)
    live: Live | None = None
    timing: Timing
    dropped_messages: dict[str, int]
    decisions_sha256: str

    @property
    def video_ues(self) -> dict[str, Figures]:
        """The UEs whose traffic has deadlines. The worst is first, and the undecided are last."""
        ues = [(name, ue) for name, ue in self.ues.items() if ue.late_causes]
        ues.sort(key=lambda item: (not item[1].video_frames.ended, item[1].on_time_share))
        return dict(ues)

    @property
    def causes(self) -> list[str]:
        """The causes that made some video frame late."""
        return [cause for cause, count in self.late_causes.items() if count]

    def model_post_init(self, _: object) -> None:
        """Give the cell the total of its UEs' missed reports, which summary.json lacks."""
        self.missed_reports = sum(ue.missed_reports or 0 for ue in self.ues.values())
