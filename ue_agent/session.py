"""A UE's knowledge during one run: its channel, its motion, its beams and its V."""

from collections import deque
from collections.abc import Callable

from common.arrays import FloatArray
from common.protocol.codec import PeerError
from common.protocol.messages import Measurement, Plan, Report, Scsi, Welcome
from common.protocol.room import Offer
from common.rules import TODAY, Rules
from ue_agent.bidding import Bidder
from ue_agent.course import Course
from ue_agent.estimates import make_estimate
from ue_agent.estimates.estimate import ChannelForecast
from ue_agent.outlook import Outlook
from ue_agent.pacing import Pacer
from ue_agent.prediction import OrientationTracker

_LONGEST_DELAY_FRAMES = 100_001


class Session:
    """Answers each measurement, under the plan that it last adopted.

    The machine asks it to `predict` a course, has the planner make V for that, and gives both back
    to `adopt`. Until then the old course and V stay in force, so frames can go on while it plans.
    With `planned` beams, or a scheduler's own, the course fixes them. Otherwise each report names
    the best pair for the orientation predicted one frame ahead.
    """

    def __init__(self, welcome: Welcome, scsi: Scsi, rules: Rules = TODAY) -> None:
        self.welcome = welcome
        self._run, self._rules = welcome.run, rules
        self.frame = -1
        self.last_values: FloatArray | None = None  # the V(q) behind its latest bid
        self._cell = cell = welcome.cell
        self._capacity = cell.queue.capacity_packets
        self.pacer = Pacer(cell.timing.frame_s)
        self.tracker = OrientationTracker(cell.tracking.predictor, cell.timing.frame_s)
        self.tracker.observe(scsi)
        self._facing = self.tracker.orientation
        self._estimate = make_estimate(cell, scsi)
        self.beam_counts = self._estimate.beam_counts
        self._hides_yaw = rules.reports_no_yaw_without_a_sensor and not self._estimate.has_sensor
        self._makes_offers = self._estimate.makes_offers
        self._bidder = Bidder(cell)
        self._course = Course(0, [])
        self._values: FloatArray | None = None
        self._unchecked: deque[tuple[int, float]] = deque(maxlen=_LONGEST_DELAY_FRAMES)

    def predict(self, plan: Plan) -> Course:
        if plan.queue > self._capacity:
            raise PeerError("illegal")
        angles_rad = self.tracker.angles_rad(plan.first_frame, plan.frames)
        course = Course(plan.first_frame, angles_rad[:, 0].tolist())
        fixes_beams = self._cell.tracking.beams == "planned"
        if not fixes_beams and self.welcome.planner is None:
            return course
        channel = self._estimate.forecast(angles_rad)
        outlook = Outlook(
            cell=self._cell,
            ues=plan.ues or self.welcome.ues,
            arrival_rate=plan.arrival_rate or self.welcome.arrival_rate,
            queue=plan.queue,
            first_frame=plan.first_frame,
            frames=plan.frames,
            yaw_rad=angles_rad[:, 0],
            mean_gain=channel.mean_gain,
            knows_channel=self._estimate.knows_channel or not self._rules.admits_unknown_channel,
            _channel=channel,
            _newer_channel=self._revisions(plan),
            _frames_per_slice=10 if self.welcome.realtime else 100,
        )
        course.expect(channel, outlook, fixes_beams)
        return course

    def _revisions(self, plan: Plan) -> Callable[[], ChannelForecast | None]:
        """A function that forecasts again if there has been a reading since it last did."""
        known = self.tracker.read_at

        def revised() -> ChannelForecast | None:
            nonlocal known
            if known == self.tracker.read_at or not self._estimate.is_tabulated:
                return None
            known = self.tracker.read_at
            return self._estimate.forecast(self.tracker.angles_rad(plan.first_frame, plan.frames))

        return revised

    def adopt(self, course: Course, values: FloatArray | None) -> None:
        self._course, self._values = course, values

    def beams(self, frame: int) -> tuple[int, int]:
        """Return the pair for this frame, at the access point that serves the UE."""
        course = self._course
        row = frame - course.first_frame
        if not 0 <= row < len(course.beams):
            return self._estimate.beams(self.tracker.orientation(frame))
        if course.has_own_beams:
            self._estimate.follow(course.beams[row], self._facing, frame)
        return course.beams[row]

    def _offers(self, frame: int) -> list[Offer]:
        course = self._course
        row = frame - course.first_frame
        if not 0 <= row < len(course.beams):
            return self._estimate.offers(self.tracker.orientation(frame))
        return course.channel.offers(min(row, len(course.yaw_rad) - 1))

    def hear(self, measured: Measurement) -> Report:
        """Take in a measurement, and return the report. Raise PeerError if it does not fit."""
        frame, course, estimate = measured.frame, self._course, self._estimate
        if frame <= self.frame or measured.run != self._run:
            is_repeat = frame == self.frame and measured.run == self._run
            raise PeerError("repeated" if is_repeat else "stale")
        if measured.queue > self._capacity:
            raise PeerError("illegal")
        self.frame = frame
        row, error_rad = frame - course.first_frame, None
        mean_gain = estimate.last_gain()  # With no plan's forecast, it looked one frame ahead.
        self.tracker.observe(measured)
        estimate.observe(measured, self._facing)
        if not 0 <= row < len(course.yaw_rad):
            row = 0  # The last rows see no future, so a plan that has run out uses its first.
        else:
            mean_gain = course.mean_gain[row] if course.mean_gain else mean_gain
            if measured.sensor_frame == frame and not self._unchecked:
                error_rad = course.yaw_rad[row] - measured.yaw_rad
            else:
                self._unchecked.append((frame, course.yaw_rad[row]))
        if self._unchecked:
            error_rad = self._earlier_error_rad(measured)
        ue_beam, bs_beam = self.beams(frame + 1)
        report = Report(
            frame, 0.0, 0.0, 0, measured.gain, ue_beam, bs_beam,
            measured.yaw_rad, error_rad, estimate.listen_beam, mean_gain,
        )  # fmt: skip
        if self._hides_yaw:
            report.yaw_rad = report.prediction_error_rad = None
        if self._makes_offers:
            report.offers = self._offers(frame + 1)
            best = max(report.offers, key=lambda offer: offer.gain)
            report.ue_beam, report.bs_beam = best.ue_beam, best.bs_beam
        if self._values is not None:
            self.last_values = self._values[row]
            self._bidder.bid(report, self.last_values, measured.queue, measured.backoff)
        return report

    def _earlier_error_rad(self, measured: Measurement) -> float | None:
        """Return the error in the frame that the sensor has now read, which lies some way back."""
        unchecked = self._unchecked
        while unchecked and unchecked[0][0] <= measured.sensor_frame:
            frame, predicted_rad = unchecked.popleft()
            if frame == measured.sensor_frame:
                return predicted_rad - measured.yaw_rad
        return None
