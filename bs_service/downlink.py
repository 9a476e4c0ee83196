"""The work of one frame at the BS: sounding, reports, the decision and the books."""

from bs_service.decision import decide
from bs_service.queues import Queues
from bs_service.roster import Roster
from bs_service.schedulers.scheduler import Frame, Scheduler
from bs_service.setup import BsSetup
from common.protocol.codec import PeerError
from common.protocol.events import FrameResult
from common.protocol.messages import Report, Sound, Transmit
from common.radio.link import LinkBudget


class Downlink:
    def __init__(self, setup: BsSetup, scheduler: Scheduler, roster: Roster) -> None:
        self.frame = 0
        self.queues = Queues(
            [source.initial_queue for source in setup.sources], setup.cell.queue.capacity_packets
        )
        self.awaited: set[int] = set()
        self.reports: list[Report | None] = [None] * len(setup.sources)
        self._roster, self._scheduler, self._label = roster, scheduler, setup.options.scheduler
        self._weights, self._link = setup.cell.cost, LinkBudget.of(setup.cell)
        self._arrivals = [s.arrivals(setup.cell, setup.options.seed) for s in setup.sources]
        self._last_reported = [-1] * len(setup.sources)
        self._last_sounded = -1
        self._ue_beams: list[int] = []
        self._bs_beams: list[int] = []
        self._transmit: Transmit | None = None

    def sound(self) -> Sound:
        ues = sorted(self._roster.active)
        self.awaited, self._last_sounded = set(ues), self.frame
        self.reports, self._transmit = [None] * len(self.reports), None
        self._ue_beams, self._bs_beams = self._roster.ue_beams[:], self._roster.bs_beams[:]
        return Sound(
            frame=self.frame,
            ues=ues,
            ue_beams=[self._ue_beams[ue] for ue in ues],
            bs_beams=[self._bs_beams[ue] for ue in ues],
            queues=[self.queues.lengths[ue] for ue in ues],
        )

    def take(self, ue: int, report: Report) -> bool:
        """Take a report, and say whether it was in time to count."""
        last = self._last_reported[ue]
        if report.frame <= last or report.frame > self._last_sounded:
            raise PeerError("repeated" if report.frame == last else "stale")
        in_time = report.frame == self.frame and ue in self.awaited
        if report.power_w > self._link.max_power_w:
            raise PeerError("illegal")
        if in_time and report.packets > self.queues.lengths[ue]:
            raise PeerError("illegal")
        self._roster.steer(ue, report)  # Even a late report has the freshest beams there are.
        self._last_reported[ue] = report.frame
        if in_time:
            self.awaited.remove(ue)
            self.reports[ue] = report
        return in_time

    def choose(self) -> Transmit | None:
        self.awaited.clear()
        frame = Frame(self.frame, self.queues.lengths, self.reports, self._link)
        present = [report is not None for report in self.reports]
        if action := decide(self._scheduler, self._label, frame, present):
            self._transmit = Transmit(
                frame=self.frame,
                ue=action.ue,
                ue_beam=self._ue_beams[action.ue],
                bs_beam=self._bs_beams[action.ue],
                power_w=action.power_w,
                packets=self.queues.lengths[action.ue],
            )
        return self._transmit

    def settle(
        self, delivered: int, took_s: float, elapsed_s: float, late: bool, plans: int
    ) -> FrameResult:
        """Close the frame: its cost g_t, the departures, then the arrivals."""
        queues, sent, reports = self.queues, self._transmit, self.reports
        lengths, power_w = queues.lengths[:], sent.power_w if sent else 0.0
        cost = (
            self._weights.power_weight * power_w
            + sum(lengths)
            + self._weights.full_buffer_weight * queues.full()
        )
        delays = queues.depart(sent.ue, delivered, self.frame) if sent else []
        arrived = list(map(next, self._arrivals))
        result = FrameResult(
            frame=self.frame,
            served=sent.ue if sent else None,
            power_w=power_w,
            delivered=delivered,
            delays=delays,
            cost=cost,
            queue=lengths,
            arrived=arrived,
            dropped=queues.arrive(arrived, self.frame),
            gain=[report.gain if report else None for report in reports],
            yaw_rad=[report.yaw_rad if report else None for report in reports],
            prediction_error_rad=[r.prediction_error_rad if r else None for r in reports],
            ue_beam=self._ue_beams,
            bs_beam=self._bs_beams,
            absent=[ue for ue in range(len(reports)) if ue not in self._roster.active],
            took_s=took_s,
            elapsed_s=elapsed_s,
            late=late,
            plans=plans,
        )
        self.frame += 1
        return result
