"""One frame of the cell: the sounding, the reports, the transmission and the books."""

import operator

from bs_service.downlink.access_point import AccessPoint, Served
from bs_service.downlink.lateness import Lateness
from bs_service.downlink.lots import draw_lots
from bs_service.downlink.queues import Queues
from bs_service.roster import Roster
from bs_service.schedulers.scheduler import Bidding, Frame, Scheduler
from bs_service.setup import BsSetup
from common.protocol.codec import PeerError
from common.protocol.events import FrameResult, Share, VideoFrameEnd
from common.protocol.messages import DeliveredSlots, Report, Sound, TransmitSlots
from common.rules import Rules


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
        self.access_point = AccessPoint(0, setup, scheduler)
        self.awaited: set[int] = set()
        self._reports: list[Report | None] = [None] * len(sources)
        self._roster, self._rules = roster, rules
        self._weights, self._link, self._slots = cell.cost, cell.link, cell.timing.slots
        self._sends_silence = setup.in_room or self._slots > 1
        self._has_bids = issubclass(scheduler, Bidding)
        self._arrivals = [s.traffic.arrivals(setup.context(s.name)) for s in sources]
        self._lots = draw_lots(setup, rules)
        self._lateness = Lateness(setup, rules)
        self._last_reported = [-1] * len(sources)
        self._last_sounded = -1
        self._ue_beams: list[int] = []  # of every UE, as sounded
        self._bs_beams: list[int] = []
        self._served: dict[int, Served] = {}
        self._on_air = False

    def sound(self) -> Sound:
        roster = self._roster
        ues = sorted(roster.active)
        self.awaited, self._last_sounded = roster.active.copy(), self.frame
        self._reports = [None] * len(self._reports)
        self._ue_beams, self._bs_beams = roster.ue_beams[:], roster.bs_beams[:]

        def of_active(by_ue: list[int]) -> list[int]:
            return by_ue[:] if len(ues) == len(by_ue) else [by_ue[ue] for ue in ues]

        return Sound(
            frame=self.frame,
            ues=ues,
            ue_beams=of_active(self._ue_beams),
            bs_beams=of_active(self._bs_beams),
            queues=of_active(self.queues.lengths),
            listen_beams=roster.listen_beams and of_active(roster.listen_beams),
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
            self._reports[ue] = report
        return in_time

    def choose(self) -> TransmitSlots | None:
        """Return the frame's transmission, or None if the emulator need not hear of it."""
        self.awaited.clear()
        queues, reports = self.queues, self._reports
        sent = TransmitSlots(frame=self.frame, ue_beams=self._ue_beams, bs_beams=self._bs_beams)
        frame = Frame(
            self.frame, queues.lengths, reports, self._link, self._slots, queues.waiting(),
            lots=next(self._lots), rules=self._rules,
        )  # fmt: skip
        self._served = self.access_point.serve(frame, reports, queues, sent)
        self._on_air = bool(self._served) or self._sends_silence
        return sent if self._on_air else None

    def check(self, answer: DeliveredSlots) -> None:
        """Raise PeerError unless this answers the transmission that is on the air."""
        if not self._on_air or answer.frame != self.frame:
            raise PeerError("stale")
        most, ues = [one.packets for one in self._served.values()], len(self._reports)
        if len(answer.packets) != len(most) or any(map(operator.gt, answer.packets, most)):
            raise PeerError("illegal")
        scene = answer.scene
        if scene and not len(scene.beam_loss_db) == len(scene.blockage_db) == ues:
            raise PeerError("illegal")
        views = scene.views if scene else None
        if views and (len(views) != ues or any((view.blocker or 0) >= ues for view in views)):
            raise PeerError("illegal")

    def settle(
        self, answer: DeliveredSlots, *, took_s: float, elapsed_s: float, late: bool, plans: int
    ) -> FrameResult:
        """Close the frame: its cost g_t, the departures, then the arrivals."""
        queues, reports = self.queues, self._reports
        lengths = queues.lengths[:]
        shares = list(map(self._deliver, self._served, answer.packets))
        mean_power_w = sum([share.power_w * (share.slots / self._slots) for share in shares], 0.0)
        self._push_arrivals()
        books = queues.end_frame()
        gains = [report.gain if report else None for report in reports]
        self._lateness.record(gains, answer.scene)
        ends = [
            VideoFrameEnd(
                ue=burst.ue,
                arrived_s=burst.arrived_s,
                packets=burst.packets,
                latency_ms=latency_ms,
                cause=self._lateness.cause_of(burst) if latency_ms is None else None,
                burst=burst.id,
            )
            for burst, latency_ms in books.ended
        ]
        self.frame, self._on_air = self.frame + 1, False
        return FrameResult(
            frame=answer.frame,
            served=shares[0].ue if shares else None,
            power_w=mean_power_w,
            delivered=sum([share.delivered for share in shares]),
            delays=[pair for share in shares for pair in share.delays],
            cost=self._weights.power_weight * mean_power_w
            + sum(lengths)
            + self._weights.full_buffer_weight * lengths.count(queues.capacity),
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
            plans=plans,
            shares=shares,
            scene=answer.scene,
            video_frames=ends,
            predicted_gain=[r.predicted_gain if r else None for r in reports],
            bid=[r.bid if r else None for r in reports] if self._has_bids else [],
            bid_power_w=[r.power_w if r else None for r in reports] if self._has_bids else [],
        )

    def _deliver(self, ue: int, delivered: int) -> Share:
        """Less than was loaded arrives only if the link carried less than was expected."""
        served, left = self._served[ue], delivered
        delays: list[list[int]] = []
        for parcel in served.parcels:
            packets = min(parcel.packets, left)
            left -= packets
            delays += self.queues.depart(ue, parcel, packets)
        return Share(
            ue=ue, slots=served.slots, power_w=served.power_w, delivered=delivered, delays=delays
        )

    def _push_arrivals(self) -> None:
        """In the order of their arrival."""
        bursts = [
            (time_s, ue, packets)
            for ue, its_bursts in enumerate(map(next, self._arrivals))
            for time_s, packets in its_bursts
        ]
        bursts.sort(key=operator.itemgetter(0))
        push = self.queues.push
        for time_s, ue, packets in bursts:
            push(ue, time_s, packets)
