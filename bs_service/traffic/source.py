"""One UE's traffic, as its table in the scenario asks for it."""

from typing import Annotated

from pydantic import Field

from bs_service.traffic.files import Recordings
from bs_service.traffic.kind import Context
from bs_service.traffic.live import LiveTraffic
from bs_service.traffic.poisson import Poisson
from bs_service.traffic.recorded import RecordedBytes, RecordedVideo
from bs_service.traffic.video import VideoTraffic
from bs_service.traffic.xr import XrTraffic
from common.errors import InputError
from common.scenario.cell import MAX_PACKETS
from common.scenario.ue import DEFAULT_ARRIVAL_RATE, UeTable
from common.strict import StrictModel

AnyTraffic = Poisson | VideoTraffic | XrTraffic | RecordedBytes | RecordedVideo | LiveTraffic


class Source(StrictModel):
    name: str
    initial_queue: int
    arrival_rate: float  # mean packets a frame
    deadline_ms: float | None
    traffic: Annotated[AnyTraffic, Field(discriminator="kind")]


def source_of(ue: UeTable, files: Recordings, context: Context) -> Source:
    """`ue` has its ranges drawn. Raise InputError if its traffic is past the limit."""
    traffic = _traffic(ue, files)
    rate = traffic.packets_per_frame(context)
    if rate > MAX_PACKETS:
        raise InputError(
            f"ue.{ue.name} gets {rate:,.0f} packets a frame, past the limit of"
            f" {MAX_PACKETS:,}. Raise queue.packet_bytes."
        )
    return Source(
        name=ue.name,
        initial_queue=ue.initial_queue[0],
        arrival_rate=rate,
        deadline_ms=ue.deadline_ms,
        traffic=traffic,
    )


def _traffic(ue: UeTable, files: Recordings) -> AnyTraffic:
    if ue.xr:
        return XrTraffic(**dict(ue.xr))
    if ue.video:
        return VideoTraffic(**dict(ue.video))
    if ue.live:
        return LiveTraffic(uplink_ms=ue.live.uplink_ms)
    if ue.traffic:
        return files.played[ue.name]
    return Poisson(rate=ue.arrival_rate[0] if ue.arrival_rate else DEFAULT_ARRIVAL_RATE)
