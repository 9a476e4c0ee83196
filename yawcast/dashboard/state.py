"""The JSON of /state and /health. docs/reference/live-page.md lists the fields."""

import json
import math
from collections.abc import Iterator
from typing import Any

from bs_service.results.rows import snr_db
from bs_service.results.video_tally import VideoTally
from bs_service.setup import BsSetup
from common.cluster import Cluster
from common.protocol.events import LATE_CAUSES
from common.protocol.room import Scene
from yawcast.dashboard.feed import RECENT_FRAMES, Snapshot
from yawcast.dashboard.history import POINTS, frames_per_point
from yawcast.dashboard.texts import cell_texts, snr_text, video_texts, worst_ue
from yawcast.floor_plan import FloorPlan
from yawcast.notation import SHARE

STATE_FORMAT = 1
_SECTORS = 36
_SLOW_FIELDS_S = 1.0
_encode = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode


class StateWriter:
    """Writes in small pieces, between which the caller can give way to the frame thread."""

    def __init__(self, setup: BsSetup, plan: FloorPlan | None, scenario_name: str | None) -> None:
        self._scenario_name = scenario_name
        self._live = set(setup.uplinks_ms)
        self._setup, self._plan, self._link = setup, plan, setup.cell.link
        self._video_summaries: dict[int, tuple[float, dict[str, Any]]] = {}
        self._written_clusters: dict[int, tuple[list[Cluster] | None, str]] = {}

    def health(self, snapshot: Snapshot) -> Iterator[str]:
        statuses = zip(self._setup.sources, snapshot.ue_statuses(), strict=True)
        yield _encode(
            {
                "status": snapshot.status_now(self._setup.cell.timing.frame_s),
                "frames": snapshot.frames,
                "missing_ues": [source.name for source, status in statuses if status != "present"],
            }
        )

    def state(self, snapshot: Snapshot) -> Iterator[str]:
        yield f'{{{_members(self._cell(snapshot))},"recent":{{"window_frames":{RECENT_FRAMES}'
        recent = snapshot.recent
        served = [frame.shares[0].ue if frame.shares else None for frame in recent]
        yield f',"served":{_encode(served)}'
        yield f',"slots":{_encode([[(s.ue, s.slots) for s in frame.shares] for frame in recent])}'
        yield f',"queue_packets":{_encode([frame.queue_packets for frame in recent])}'
        yield f',"power_w":{_encode([frame.power_w for frame in recent])}'
        yield f',"frame_ms":{_encode([round(frame.frame_ms, 3) for frame in recent])}'
        yield '},"ues":['
        attachments, views = snapshot.attachments(), self._views(snapshot.scene)
        for ue, status in enumerate(snapshot.ue_statuses()):
            where = {"status": status, "access_point": attachments[ue], "view": next(views)}
            members = _members(self._ue(snapshot, ue) | where)
            clusters = self._clusters(ue, snapshot.clusters[ue])
            yield f'{"," if ue else ""}{{{members},"clusters":{clusters}}}'
        yield "]}"

    def _cell(self, snapshot: Snapshot) -> dict[str, Any]:
        options, cell, last = self._setup.options, self._setup.cell, snapshot.last
        video = self._video(snapshot)
        return {
            "format": STATE_FORMAT,
            "run": options.run,
            "scenario": self._scenario_name,
            "scheduler": options.scheduler,
            "seed": options.seed,
            "realtime": options.realtime,
            "paced": options.paced,
            "status": snapshot.status_now(cell.timing.frame_s),
            "error": snapshot.error,
            "warmup_s": cell.warmup_s,
            "frames": snapshot.frames,
            "planned_frames": cell.timing.frames,
            "late_frames": snapshot.late_frames,
            "wall_s": last.elapsed_s if last else 0.0,
            "shares": [
                {"ue": share.ue, "slots": share.slots, "power_w": share.power_w}
                for share in (last.shares if last else ())
            ],
            "served": last.served if last else None,
            "power_w": last.power_w if last else 0.0,
            "warnings": snapshot.warnings,
            "notes": snapshot.notes,
            "room": self._room(snapshot),
            "handovers": sum(totals.handovers for totals in snapshot.totals),
            "video": video,
            "worst": worst_ue(self._setup, snapshot),
            "text": cell_texts(self._setup, snapshot) | video_texts(video),
            "history": {
                "points": POINTS,
                "ues": snapshot.history.values.shape[1],
                "step_ms": frames_per_point(cell.timing.frame_s) * cell.timing.frame_ms,
            },
            "cell": {
                "frame_ms": cell.timing.frame_ms,
                "slots": cell.timing.slots,
                "link": cell.radio.link,
                "capacity_packets": cell.queue.capacity_packets,
                "max_power_w": self._link.max_power_w,
                "ue_antennas": cell.radio.ue_antennas,
                "ue_fov_deg": cell.radio.ue_fov_deg,
            },
        }

    def _room(self, snapshot: Snapshot) -> dict[str, Any] | None:
        if self._plan is None:
            return None
        room = self._plan.room
        mounts = [
            {"position_m": one.position_m, "yaw_deg": one.yaw_deg} for one in room.access_points
        ]
        loads = zip(snapshot.airtimes, self._recent_airtimes(snapshot), strict=True)
        return {
            "size_m": room.size_m,
            "bs": mounts[0],
            "access_points": [
                {
                    **mount,
                    "name": one.name,
                    "channel": one.channel,
                    "airtime_used": airtime,
                    "recent_airtime": recent,
                    "text": {"airtime": SHARE(airtime), "recent_airtime": SHARE(recent)},
                }
                for one, mount, (airtime, recent) in zip(
                    room.access_points, mounts, loads, strict=True
                )
            ],
            "obstacles": [{"name": o.name, "x_m": o.x_m, "y_m": o.y_m} for o in room.obstacles],
        }

    def _recent_airtimes(self, snapshot: Snapshot) -> list[float]:
        used = [0] * len(snapshot.airtimes)
        for frame in snapshot.recent:
            for share in frame.shares:
                used[share.access_point] += share.slots
        slots = max(len(snapshot.recent), 1) * self._setup.cell.timing.slots
        return [count / slots for count in used]

    def _video(self, snapshot: Snapshot) -> dict[str, Any] | None:
        """The cell's p99 latency is left out: merging every UE's would take too long a step."""
        if not (videos := [video for video in snapshot.videos if video]):
            return None
        shares = snapshot.on_time_shares()
        worst = min(shares, key=shares.__getitem__, default=None)
        return {
            **_video_counts(videos),
            "satisfied_ues": sum(bool(video.satisfied) for video in videos),
            "worst_ue": None if worst is None else self._setup.sources[worst].name,
        }

    def _views(self, scene: Scene | None) -> Iterator[dict[str, Any] | None]:
        if self._plan is None or scene is None or scene.views is None:
            yield from [None] * len(self._setup.sources)
            return
        panels_deg = self._plan.panels_deg(scene.views)
        for ue, view in enumerate(scene.views):
            yield {
                "position_m": _rounded(view.position_m),
                "angles_deg": _rounded(view.angles_deg),
                "panels_deg": _rounded(panels_deg[ue]),
                "panel": view.panel,
                "path_m": list(map(_rounded, view.path_m)),
                "blocker": view.blocker,
                "blockage_db": round(scene.blockage_db[ue], 2),
                "beam_loss_db": round(scene.beam_loss_db[ue], 2),
            }

    def _ue_video(self, snapshot: Snapshot, ue: int) -> dict[str, Any] | None:
        """A percentile is slow to find and to change, so while frames go on it is a second old."""
        video = snapshot.videos[ue]
        if video is None:
            return None
        taken_s, summary = self._video_summaries.get(ue, (-math.inf, {}))
        if snapshot.status != "running" or snapshot.taken_s > taken_s + _SLOW_FIELDS_S:
            summary = video.summary()
            self._video_summaries[ue] = snapshot.taken_s, summary
        return summary | _video_counts([video]) | {"satisfied": video.satisfied}

    def _ue(self, snapshot: Snapshot, ue: int) -> dict[str, Any]:
        source, last, yaw_rad = self._setup.sources[ue], snapshot.last, snapshot.yaw_rad[ue]
        totals = snapshot.totals[ue]
        gain = last.gain[ue] if last else None
        snr = snr_db(gain, self._link)
        known_snr = round(snr, 2) if math.isfinite(snr) else None
        video = self._ue_video(snapshot, ue)
        sounded = last if last and ue not in last.absent else None
        return {
            "name": source.name,
            "live": ue in self._live,
            "reported": gain is not None,
            "snr_db": known_snr,
            "yaw_deg": None if yaw_rad is None else _wrapped_deg(math.degrees(yaw_rad)),
            "ue_beam": sounded.ue_beam[ue] if sounded else None,
            "bs_beam": sounded.bs_beam[ue] if sounded else None,
            "missed_reports": totals.missed,
            "handovers": totals.handovers,
            "block_error_rate": totals.failed_blocks / max(totals.blocks, 1),
            "packets": {
                "initial": source.initial_queue,
                "arrived": totals.arrived,
                "delivered": totals.delivered,
                "dropped": totals.dropped,
                "queued": snapshot.queues[ue],
            },
            "cluster_count": len(snapshot.clusters[ue] or ()),
            "video": video,
            "text": {"snr": snr_text(known_snr, gain is not None), **video_texts(video)},
        }

    def _clusters(self, ue: int, clusters: list[Cluster] | None) -> str:
        """They change only when a UE joins, so they are written once."""
        written, text = self._written_clusters.get(ue, (None, "[]"))
        if written is not clusters:
            shown = _thinned(clusters or [])
            text = _encode([{"aoa_deg": _wrapped_deg(c.aoa_deg), "gain": _gain(c)} for c in shown])
            self._written_clusters[ue] = clusters, text
        return text


def _video_counts(videos: list[VideoTally]) -> dict[str, Any]:
    """Return those of the summary's video fields that are quick to find."""
    on_time, late = sum(v.on_time for v in videos), sum(v.late for v in videos)
    return {
        "video_frames": {"on_time": on_time, "late": late},
        "on_time_share": on_time / (on_time + late) if on_time or late else None,
        "mean_latency_ms": sum(v.latency_sum_ms for v in videos) / on_time if on_time else None,
        "late_causes": {cause: sum(v.causes[cause] for v in videos) for cause in LATE_CAUSES},
    }


def _members(document: dict[str, Any]) -> str:
    return _encode(document)[1:-1]


def _rounded(numbers: list[float]) -> list[float]:
    return [round(number, 2) for number in numbers]


def _wrapped_deg(angle_deg: float) -> float:
    return round(math.remainder(angle_deg, 360), 2)


def _gain(cluster: Cluster) -> float:
    return cluster.rays * cluster.ray_variance


def _thinned(clusters: list[Cluster]) -> list[Cluster]:
    """Of too many to draw, the strongest in each direction, as those are where a beam goes."""
    if len(clusters) <= _SECTORS:
        return clusters
    by_sector = {c.aoa_deg * _SECTORS // 360 % _SECTORS: c for c in sorted(clusters, key=_gain)}
    return list(by_sector.values())
