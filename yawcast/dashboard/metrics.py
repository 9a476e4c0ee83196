"""The text of /metrics, in Prometheus format."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import accumulate

from prometheus_client import generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    InfoMetricFamily,
    Metric,
    SummaryMetricFamily,
)
from prometheus_client.registry import Collector

from bs_service.results.rows import snr_db
from bs_service.setup import BsSetup
from common.protocol.events import LATE_CAUSES
from yawcast.dashboard.feed import FRAME_TIME_BOUNDS_S, Snapshot

METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"


@dataclass
class _OneFamily(Collector):
    family: Metric

    def collect(self) -> list[Metric]:
        return [self.family]


def write_metrics(setup: BsSetup, snapshot: Snapshot) -> Iterator[str]:
    """A family at a time, between which the caller can give way to the frame thread."""
    for families in (_of_cell, _of_ues, _of_room, _of_links, _of_video):
        for family in families(setup, snapshot):
            yield generate_latest(_OneFamily(family)).decode() if family else ""


def _of_cell(setup: BsSetup, snapshot: Snapshot) -> Iterator[Metric]:
    run = {"scheduler": setup.options.scheduler, "seed": str(setup.options.seed)}
    running = snapshot.status_now(setup.cell.timing.frame_s) == "running"
    power_w = snapshot.last.power_w if snapshot.last else 0
    yield InfoMetricFamily("yawcast_run", "The run's scheduler and seed.", run)
    yield GaugeMetricFamily("yawcast_running", "1 while frames go on.", running)
    yield GaugeMetricFamily("yawcast_paced", "1 in a run with --paced.", setup.options.paced)
    yield CounterMetricFamily("yawcast_frames", "Frames completed.", snapshot.frames)
    yield CounterMetricFamily(
        "yawcast_late_frames",
        "Real-time frames that the host ran late. Not late video.",
        snapshot.late_frames,
    )
    yield GaugeMetricFamily("yawcast_transmit_power_watts", "Power in the last frame.", power_w)
    yield CounterMetricFamily(
        "yawcast_transmit_energy_joules", "Power times frame length, summed.", snapshot.energy_j
    )
    yield GaugeMetricFamily(
        "yawcast_lost_ues", "UEs that joined and fell silent.", snapshot.ue_statuses().count("lost")
    )
    bounds = [*map(str, FRAME_TIME_BOUNDS_S), "+Inf"]
    yield HistogramMetricFamily(
        "yawcast_frame_duration_seconds",
        "The host's time for a frame, from sounding to delivery.",
        list(zip(bounds, accumulate(snapshot.frame_time_counts), strict=True)),
        snapshot.frame_time_s,
    )


def _by_ue(setup: BsSetup, name: str, meaning: str, values: Iterable[float | None]) -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"yawcast_{name}", meaning, labels=["ue"])
    for source, value in zip(setup.sources, values, strict=True):
        if value is not None:
            family.add_metric([source.name], value)
    return family


def _of_ues(setup: BsSetup, snapshot: Snapshot) -> Iterator[Metric]:
    by_ue = partial(_by_ue, setup)
    link = setup.cell.link
    arrived, delivered, dropped, missed, *_ = zip(*snapshot.totals, strict=True)
    present = (status == "present" for status in snapshot.ue_statuses())
    gains = snapshot.last.gain if snapshot.last else [None] * len(setup.sources)
    snrs_db = (snr_db(gain, link) if gain else None for gain in gains)
    yield by_ue("ue_present", "1 while the UE is in the cell.", present)
    yield by_ue("queue_packets", "Packets waiting after the last frame.", snapshot.queues)
    yield by_ue("snr_decibels", "SNR at the base power in the last frame.", snrs_db)
    yield by_ue("arrived_packets_total", "Packets that arrived at the BS.", arrived)
    yield by_ue("delivered_packets_total", "Packets delivered.", delivered)
    yield by_ue("dropped_packets_total", "Packets dropped at a full buffer.", dropped)
    yield by_ue("missed_reports_total", "Frames without a report in time.", missed)


def _of_room(setup: BsSetup, snapshot: Snapshot) -> Iterator[Metric]:
    if scene := snapshot.scene:
        by_ue = partial(_by_ue, setup)
        yield by_ue("beam_loss_decibels", "Best beam pair over that in use.", scene.beam_loss_db)
        yield by_ue("blockage_decibels", "What bodies take from the best pair.", scene.blockage_db)


def _of_links(setup: BsSetup, snapshot: Snapshot) -> Iterator[Metric]:
    by_ue = partial(_by_ue, setup)
    *_, blocks, failed, handovers = zip(*snapshot.totals, strict=True)
    if setup.cell.radio.link != "ideal":
        yield by_ue("blocks_total", "Blocks sent, one in each slot.", blocks)
        yield by_ue("failed_blocks_total", "Blocks that failed.", failed)
    if len(setup.access_points) < 2:
        return
    yield by_ue("handovers_total", "Moves to another access point.", handovers)
    labels = ["access_point"]
    airtime = GaugeMetricFamily("yawcast_airtime_ratio", "Slots used, over the run.", labels=labels)
    ues = GaugeMetricFamily("yawcast_attached_ues", "UEs attached now.", labels=labels)
    attached = snapshot.attachments()
    for number, name in enumerate(setup.access_points):
        airtime.add_metric([name], snapshot.airtimes[number])
        ues.add_metric([name], attached.count(number))
    yield airtime
    yield ues


def _of_video(setup: BsSetup, snapshot: Snapshot) -> Iterator[Metric | None]:
    if not any(snapshot.videos):
        return
    by_ue, shares = partial(_by_ue, setup), snapshot.on_time_shares()
    satisfied = sum(bool(video.satisfied) for video in snapshot.videos if video)
    yield GaugeMetricFamily("yawcast_satisfied_ues", "UEs with over 99% on time.", satisfied)
    if shares:
        yield GaugeMetricFamily(
            "yawcast_worst_video_on_time_ratio", "The worst UE's share.", min(shares.values())
        )
    on_time = (video.on_time if video else None for video in snapshot.videos)
    yield by_ue("on_time_video_frames_total", "Video frames delivered by their deadline.", on_time)
    ratios = map(shares.get, range(len(setup.sources)))
    yield by_ue("video_on_time_ratio", "Share of video frames on time, over the run.", ratios)
    late = CounterMetricFamily(
        "yawcast_late_video_frames", "Video frames past their deadline.", labels=["ue", "cause"]
    )
    latency = SummaryMetricFamily(
        "yawcast_video_latency_seconds", "Latency of the video frames on time.", labels=["ue"]
    )
    for source, video in zip(setup.sources, snapshot.videos, strict=True):
        if video:
            for cause in LATE_CAUSES:
                late.add_metric([source.name, cause], video.causes[cause])
            if (p99_ms := video.summary()["p99_latency_ms"]) is not None:
                labels = {"ue": source.name, "quantile": "0.99"}
                latency.add_sample(latency.name, labels, p99_ms / 1000)
            latency.add_metric([source.name], video.on_time, video.latency_sum_ms / 1000)
            yield None  # A percentile is a whole step's work.
    yield late
    yield latency
