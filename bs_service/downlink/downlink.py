"""One frame of the cell: the sounding, the reports, the transmission and the books."""

import math
from itertools import compress, count

from bs_service.downlink.access_point import AccessPoint
from bs_service.downlink.association import Association
from bs_service.downlink.lateness import Lateness
from bs_service.downlink.links import Sending, link_for
from bs_service.downlink.lots import draw_lots
from bs_service.downlink.queues import ROUNDING_PACKETS, Queues
from bs_service.roster import Roster
from bs_service.schedulers.scheduler import Bidding, Scheduler
from bs_service.setup import BsSetup
from bs_service.traffic.kind import by_frame
from common.protocol.codec import PeerError
from common.protocol.events import Arrived, FrameResult, Share, VideoFrameEnd
from common.protocol.messages import DeliveredSlots, Report, Sound, TransmitSlots
from common.rules import Rules

# Ours to choose: a live UE's mean rate covers some video frames, and follows a change soon.
_LIVE_MEAN_S = 0.25


class Downlink:
    """Owns the queues and the frame number, and knows nothing of time or of who may have failed.

    For each frame the machine calls `sound`, then `take` for each report, then `choose`, then
    `check` on the emulator's answer, and last `settle`. It sends the messages that these return.
    """

    def __init__(
        self, setup: BsSetup, scheduler: type[Scheduler], roster: Roster, rules: Rules
    ) -> None:
        cell, sources = setup.cell, setup.sources
        self.frame = 0
        self.queues = Queues(setup)
        self.link = link_for(cell, len(sources))
        self.arrival_rates = [source.arrival_rate for source in sources]  # packets a frame
        self.association = Association(setup, roster, self.arrival_rates)
        self.access_points = [
            AccessPoint(number, setup, scheduler, self.queues, self.link, rules)
            for number in range(len(setup.bs_beams))
        ]
        self.awaited: set[int] = set()
        self._reports: list[Report | None] = [None] * len(sources)
        self._roster = roster
        self._slots = cell.timing.slots
        self._power_weight, self._full_weight = cell.cost.power_weight, cell.cost.full_buffer_weight
        self._max_power_w = cell.link.max_power_w
        self._sends_silence = not setup.has_whole_frames
        self._has_bids = issubclass(scheduler, Bidding)
        self._arrivals = by_frame([s.traffic.arrivals(setup.context(s.name)) for s in sources])
        self._burst_ids = count()
        self._live = list(setup.uplinks_ms)
        self._frame_s = cell.timing.frame_s
        self._lots = draw_lots(setup, rules)
        self._lateness = Lateness(setup, rules)
        self._last_reported = [-1] * len(sources)
        self._last_sounded = -1
        self._ue_beams: list[int] = []  # of every UE, as sounded
        self._bs_beams: list[int] = []
        self._gains: list[float] = []  # by which this frame's rates were chosen
        self._sendings: list[Sending] = []
        self._sent = TransmitSlots(frame=-1, ue_beams=[], bs_beams=[])  # the latest

    def arrive(self, live: Arrived) -> None:
        """A live burst's packets came all through this frame. Its deadline runs from the first."""
        self.queues.push(
            live.ue, live.burst, self.frame * self._frame_s, live.packets, live.refused
        )

    def sound(self) -> Sound:
        roster = self._roster
        self.association.steer(self.frame)
        for ue in self.association.handovers:
            self.link.restart(ue)
        ues = sorted(roster.active)
        self.awaited, self._last_sounded = roster.active.copy(), self.frame
        self._reports = [None] * len(self._reports)
        self._ue_beams, self._bs_beams = roster.ue_beams[:], roster.bs_beams[:]
        sound = Sound(self.frame, ues, self._ue_beams, self._bs_beams, self.queues.lengths[:])
        if len(ues) < len(self._reports):
            sound.ue_beams = [sound.ue_beams[ue] for ue in ues]
            sound.bs_beams = [sound.bs_beams[ue] for ue in ues]
            sound.queues = [sound.queues[ue] for ue in ues]
        if listen_beams := roster.listen_beams:
            sound.listen_beams = [listen_beams[ue] for ue in ues]
        self.link.brief(sound)
        return sound

    def take(self, ue: int, report: Report) -> bool:
        """Take a report, and say whether it was in time to count."""
        frame, last = report.frame, self._last_reported[ue]
        if not last < frame <= self._last_sounded:
            raise PeerError("repeated" if frame == last else "stale")
        in_time = frame == self.frame and ue in self.awaited
        if report.power_w > self._max_power_w:
            raise PeerError("illegal")
        if in_time and report.packets > self.queues.lengths[ue]:
            raise PeerError("illegal")
        # Even a late report has the freshest beams there are.
        self._roster.steer(ue, report, report.listen_beam, report.offers)
        self._last_reported[ue] = frame
        if in_time:
            self.awaited.remove(ue)
            self._reports[ue] = report
        return in_time

    def choose(self) -> TransmitSlots | None:
        """Return the frame's transmission, or None if the emulator need not hear of it."""
        self.awaited.clear()
        frame, reports = self.frame, self._reports
        self._gains = self.link.usable_gains([report.gain if report else 0.0 for report in reports])
        waiting, lots = self.queues.waiting(), next(self._lots)
        self._sendings = []
        for number, access_point in enumerate(self.access_points):
            others = self.association.others(number, frame)
            self._sendings += access_point.serve(frame, others, reports, self._gains, waiting, lots)
        self._sent = sent = TransmitSlots(frame, self._ue_beams, self._bs_beams)
        for sending in self._sendings:
            ue, slots, power_w, _ = sending.grant
            packets = math.ceil(sending.packets - ROUNDING_PACKETS)
            sent.add(sending.share.access_point, ue, slots, power_w, packets)
        self.link.describe(self._sendings, sent)
        return sent if sent.ues or self._sends_silence else None

    def check(self, answer: DeliveredSlots) -> None:
        """Raise PeerError unless this answers the transmission that is on the air."""
        if not answer.frame == self._sent.frame == self.frame:
            raise PeerError("stale")
        self.link.check(self._sent, answer)
        ues = len(self._reports)
        scene = answer.scene
        if scene and not len(scene.beam_loss_db) == len(scene.blockage_db) == ues:
            raise PeerError("illegal")
        if scene and scene.obstacle_db and len(scene.obstacle_db) != ues:
            raise PeerError("illegal")
        views = scene.views if scene else None
        if views and (len(views) != ues or any((view.blocker or 0) >= ues for view in views)):
            raise PeerError("illegal")

    def settle(
        self,
        answer: DeliveredSlots,
        *,
        took_s: float,
        elapsed_s: float,
        behind_s: float,
        late: bool,
        plans: int,
    ) -> FrameResult:
        """Close the frame: its cost g_t, the departures, then the arrivals."""
        queues, reports = self.queues, self._reports
        lengths = queues.lengths[:]
        shares = self._deliver(answer)
        mean_power_w, delivered, delays = 0.0, 0, []
        for share in shares:
            mean_power_w += share.power_w * (share.slots / self._slots)
            delivered += share.delivered
            delays += share.delays
        self._push_arrivals()
        books = queues.end_frame()
        for ue in self._live:
            news = min(books.arrived[ue], queues.capacity) - self.arrival_rates[ue]
            self.arrival_rates[ue] += news * min(self._frame_s / _LIVE_MEAN_S, 1)
        gains = [report.gain if report else None for report in reports]
        self._lateness.record(gains, self._gains, answer.scene)
        ends = []
        for burst, latency_ms in books.ended:
            cause = self._lateness.cause_of(burst) if latency_ms is None else None
            ends.append(
                VideoFrameEnd(burst.ue, burst.arrived_s, burst.packets, latency_ms, cause, burst.id)
            )
        self.frame += 1
        return FrameResult(
            frame=answer.frame,
            served=shares[0].ue if shares else None,
            power_w=mean_power_w,
            delivered=delivered,
            delays=delays,
            cost=self._power_weight * mean_power_w
            + sum(lengths)
            + self._full_weight * lengths.count(queues.capacity),
            queue=lengths,
            arrived=books.arrived,
            dropped=books.dropped,
            gain=gains,
            yaw_rad=[report.yaw_rad if report else None for report in reports],
            prediction_error_rad=[r.prediction_error_rad if r else None for r in reports],
            ue_beam=self._ue_beams,
            bs_beam=self._bs_beams,
            absent=self._roster.absent(),
            took_s=took_s,
            elapsed_s=elapsed_s,
            late=late,
            behind_s=behind_s,
            plans=plans,
            shares=shares,
            scene=answer.scene,
            video_frames=ends,
            predicted_gain=[r.predicted_gain if r else None for r in reports],
            bid=[r.bid if r else None for r in reports] if self._has_bids else [],
            bid_power_w=[r.power_w if r else None for r in reports] if self._has_bids else [],
            access_point=self.association.of_ue[:],
            handovers=self.association.handovers,
            grants=[sending.grant for sending in self._sendings],
        )

    def _deliver(self, answer: DeliveredSlots) -> list[Share]:
        """Take what got through off the queues. Return each UE's share, by its first grant."""
        sendings, ues = self._sendings, self._sent.ues
        self.link.take_losses(sendings, self._sent, answer)
        if len(set(ues)) < len(ues):
            sendings = sorted(sendings, key=lambda sending: ues.index(sending.share.ue))
        shares: dict[int, Share] = {}
        for sending in sendings:
            share = shares[sending.share.ue] = sending.share
            for parcel in sending.parcels:
                self.queues.depart(parcel, share)
        return list(shares.values())

    def _push_arrivals(self) -> None:
        by_ue = next(self._arrivals)
        for ue, bursts in compress(enumerate(by_ue), by_ue):
            for time_s, packets in bursts:
                self.queues.push(ue, next(self._burst_ids), time_s, packets)
