"""One frame at the BS: the sounding, the reports, the decision and the books."""

import operator
from dataclasses import dataclass

from bs_service.downlink.decision import decide
from bs_service.downlink.queues import Queues
from bs_service.downlink.video import VideoQueues
from bs_service.roster import Roster
from bs_service.schedulers.scheduler import Frame, Grant, Scheduler
from bs_service.setup import BsSetup
from common.protocol.codec import PeerError
from common.protocol.events import FrameResult, Share
from common.protocol.messages import (
    Delivered,
    DeliveredSlots,
    Report,
    Sound,
    Transmit,
    TransmitSlots,
)
from common.protocol.room import Scene


@dataclass(slots=True)
class _Sent:
    """All of one UE's grants in a frame."""

    power_w: float
    slots: int = 0
    packets: int = 0  # the most that may be delivered


class Downlink:
    """Owns the queues and the frame number, and knows nothing of time or of who may have failed.

    For each frame the machine calls `sound`, then `take` for each report, then `choose`, then
    `check` on the emulator's answer, and last `settle`. It sends the messages that these return.
    """

    def __init__(self, setup: BsSetup, scheduler: Scheduler, roster: Roster) -> None:
        cell, sources = setup.cell, setup.sources
        self.frame = 0
        self.queues = Queues([s.initial_queue for s in sources], cell.queue.capacity_packets)
        self.video = VideoQueues(setup, self.queues.lengths)
        self.awaited: set[int] = set()
        self.reports: list[Report | None] = [None] * len(sources)
        self._roster, self._scheduler, self._label = roster, scheduler, setup.options.scheduler
        self._weights, self._link = cell.cost, cell.link
        self._slots = cell.timing.slots
        self._speaks_slots = setup.in_room or self._slots > 1
        self._arrivals = zip(*(s.arrivals(cell, setup.options.seed) for s in sources), strict=True)
        self._last_reported = [-1] * len(sources)
        self._last_sounded = -1
        self._ue_beams: list[int] = []  # of every UE, as sounded
        self._bs_beams: list[int] = []
        self._served: dict[int, _Sent] = {}  # by UE, in the order in which they are first served
        self._on_air = False

    def sound(self) -> Sound:
        roster = self._roster
        ues = sorted(roster.active)
        self.awaited, self._last_sounded = roster.active.copy(), self.frame
        self.reports = [None] * len(self.reports)
        self._ue_beams, self._bs_beams = roster.ue_beams[:], roster.bs_beams[:]
        ue_beams, bs_beams, queues = self._ue_beams, self._bs_beams, self.queues.lengths[:]
        listen_beams = roster.listen_beams and [roster.listen_beams[ue] for ue in ues]
        if len(ues) < len(queues):
            ue_beams, bs_beams, queues = (
                [by_ue[ue] for ue in ues] for by_ue in (ue_beams, bs_beams, queues)
            )
        return Sound(
            frame=self.frame,
            ues=ues,
            ue_beams=ue_beams,
            bs_beams=bs_beams,
            queues=queues,
            listen_beams=listen_beams,
        )

    def take(self, ue: int, report: Report) -> bool:
        """Take a report, and say whether it was in time to count."""
        frame, last = report.frame, self._last_reported[ue]
        if not last < frame <= self._last_sounded:
            raise PeerError("repeated" if frame == last else "stale")
        in_time = frame == self.frame and ue in self.awaited
        if report.power_w > self._link.max_power_w:
            raise PeerError("illegal")
        if in_time and report.packets > self.queues.lengths[ue]:
            raise PeerError("illegal")
        # Even a late report has the freshest beams there are.
        self._roster.steer(ue, report, report.listen_beam)
        self._last_reported[ue] = frame
        if in_time:
            self.awaited.remove(ue)
            self.reports[ue] = report
        return in_time

    def choose(self) -> Transmit | TransmitSlots | None:
        """Ask the scheduler. With None, nothing goes on the air, and the frame can be settled."""
        self.awaited.clear()
        waiting = self.video.waiting(self.frame) if self.video.deadlines_ms else None
        lengths = self.queues.lengths
        frame = Frame(self.frame, lengths, self.reports, self._link, self._slots, waiting)
        grants = decide(self._scheduler, self._label, frame, self.reports)
        self._served = served = self._load(grants)
        if not served and not self._speaks_slots:
            return None
        self._on_air = True
        if self._speaks_slots:
            return TransmitSlots(
                frame=self.frame,
                ue_beams=self._ue_beams,
                bs_beams=self._bs_beams,
                ues=list(served),
                slots=[sent.slots for sent in served.values()],
                powers_w=[sent.power_w for sent in served.values()],
                packets=[sent.packets for sent in served.values()],
            )
        ue, _, power_w, _ = grants[0]
        return Transmit(
            frame=self.frame,
            ue=ue,
            ue_beam=self._ue_beams[ue],
            bs_beam=self._bs_beams[ue],
            power_w=power_w,
            packets=served[ue].packets,
        )

    def _load(self, grants: list[Grant]) -> dict[int, _Sent]:
        served: dict[int, _Sent] = {}
        slot = self.frame * self._slots
        for grant in grants:
            ue = grant.ue
            sent = served[ue] = served.get(ue) or _Sent(grant.power_w)
            if ue in self.video.deadlines_ms and (report := self.reports[ue]):
                sent.packets += self.video.load(grant, slot, sent.slots, report.gain)
            else:
                sent.packets = self.queues.lengths[ue]
            sent.slots += grant.slots
            slot += grant.slots
        return served

    def check(self, answer: Delivered | DeliveredSlots) -> tuple[list[int], Scene | None]:
        """Return the packets delivered to each UE served, and the scene, if the answer fits."""
        if not self._on_air or answer.frame != self.frame:
            raise PeerError("stale")
        most, ues = [sent.packets for sent in self._served.values()], len(self.reports)
        if isinstance(answer, Delivered):
            packets, scene = [answer.packets], None
        else:
            packets, scene = answer.packets, answer.scene
        if len(packets) != len(most) or any(map(operator.gt, packets, most)):
            raise PeerError("illegal")
        if scene and not len(scene.beam_loss_db) == len(scene.blockage_db) == ues:
            raise PeerError("illegal")
        views = scene.views if scene else None
        if views and (len(views) != ues or any((view.blocker or 0) >= ues for view in views)):
            raise PeerError("illegal")
        return packets, scene

    def settle(
        self,
        delivered: list[int],
        scene: Scene | None,
        *,
        took_s: float,
        elapsed_s: float,
        late: bool,
        plans: int,
    ) -> FrameResult:
        """Close the frame: its cost g_t, the departures, then the arrivals."""
        frame, queues, video, reports = self.frame, self.queues, self.video, self.reports
        lengths = queues.lengths[:]
        shares: list[Share] = []
        all_delays: list[list[int]] = []
        mean_power_w = 0.0
        for (ue, sent), packets in zip(self._served.items(), delivered, strict=True):
            slots, power_w = sent.slots, sent.power_w
            delays = (video if ue in video.deadlines_ms else queues).depart(ue, packets, frame)
            shares.append(
                Share(ue=ue, slots=slots, power_w=power_w, delivered=packets, delays=delays)
            )
            all_delays += delays
            mean_power_w += power_w * (slots / self._slots)
        arrived = list(next(self._arrivals))
        dropped = queues.arrive(arrived, frame)
        gains = [report.gain if report else None for report in reports]
        ended = video.end_frame(frame, gains, scene, arrived, dropped) if video.deadlines_ms else []
        self.frame, self._on_air = frame + 1, False
        return FrameResult(
            frame=frame,
            served=shares[0].ue if shares else None,
            power_w=mean_power_w,
            delivered=sum(delivered),
            delays=all_delays,
            cost=self._weights.power_weight * mean_power_w
            + sum(lengths)
            + self._weights.full_buffer_weight * lengths.count(queues.capacity),
            queue=lengths,
            arrived=arrived,
            dropped=dropped,
            gain=gains,
            yaw_rad=[report.yaw_rad if report else None for report in reports],
            prediction_error_rad=[r.prediction_error_rad if r else None for r in reports],
            ue_beam=self._ue_beams,
            bs_beam=self._bs_beams,
            absent=self._roster.absent(),
            took_s=took_s,
            elapsed_s=elapsed_s,
            late=late,
            plans=plans,
            shares=shares,
            scene=scene,
            video_frames=ended,
        )
