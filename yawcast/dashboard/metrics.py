"""The text of /metrics, in Prometheus format."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate

from prometheus_client import generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    InfoMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from bs_service.results.rows import snr_db
from bs_service.setup import BsSetup
from common.radio.link import LinkBudget
from yawcast.dashboard.feed import FRAME_TIME_BOUNDS_S, Snapshot

METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"


@dataclass
class _OneFamily(Collector):
    family: Metric

    def collect(self) -> list[Metric]:
        return [self.family]


def write_metrics(setup: BsSetup, snapshot: Snapshot) -> Iterator[str]:
    """A family at a time, between which the caller can give way to the frame thread."""
    for families in (_of_cell(setup, snapshot), _of_ues(setup, snapshot)):
        for family in families:
            yield generate_latest(_OneFamily(family)).decode()


def _of_cell(setup: BsSetup, snapshot: Snapshot) -> Iterator[Metric]:
    run = {"scheduler": setup.options.scheduler, "seed": str(setup.options.seed)}
    running = snapshot.status_now(setup.cell.timing.frame_s) == "running"
    power_w = snapshot.last.power_w if snapshot.last else 0
    yield InfoMetricFamily("yawcast_run", "The run's scheduler and seed.", run)
    yield GaugeMetricFamily("yawcast_running", "1 while frames go on.", running)
    yield CounterMetricFamily("yawcast_frames", "Frames completed.", snapshot.frames)
    yield CounterMetricFamily(
        "yawcast_late_frames", "Real-time frames that missed their deadline.", snapshot.late_frames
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
        "Time from sounding to delivery.",
        list(zip(bounds, accumulate(snapshot.frame_time_counts), strict=True)),
        snapshot.frame_time_s,
    )


def _of_ues(setup: BsSetup, snapshot: Snapshot) -> Iterator[Metric]:
    def by_ue(name: str, meaning: str, values: Iterable[float | None]) -> Metric:
        kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
        family = kind(f"yawcast_{name}", meaning, labels=["ue"])
        for source, value in zip(setup.sources, values, strict=True):
            if value is not None:
                family.add_metric([source.name], value)
        return family

    link = LinkBudget.of(setup.cell)
    arrived, delivered, dropped, missed = zip(*snapshot.totals, strict=True)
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
