"""A UE's knowledge during one run: its channel, its motion, its beams and its V."""

from collections import deque

from common.arrays import FloatArray
from common.protocol.codec import PeerError
from common.protocol.messages import Measurement, Plan, Report, Scsi, Welcome
from common.radio.statistics import ChannelStatistics
from ue_agent.bidding import NO_BID, Bidder
from ue_agent.forecast import Forecast, YawTable
from ue_agent.pacing import Pacer
from ue_agent.prediction import YawTracker

_LONGEST_DELAY_FRAMES = 100_001


class Session:
    def __init__(self, welcome: Welcome, scsi: Scsi) -> None:
        self.welcome = welcome
        self.frame = -1
        self._cell = cell = welcome.cell
        self._statistics = ChannelStatistics(scsi.clusters, cell.radio)
        tracked = cell.tracking.beams == "tracked"
        self._table = YawTable(self._statistics) if tracked else None
        self.pacer = Pacer(cell.timing.frame_s)
        self._bidder = Bidder(cell)
        self._tracker = YawTracker(cell.tracking.predictor, cell.timing.frame_s)
        self.observe(scsi)
        self._predicted: deque[tuple[int, float]] = deque(maxlen=_LONGEST_DELAY_FRAMES)
        self._forecast: Forecast | None = None
        self._values: FloatArray | None = None

    def observe(self, reading: Scsi | Measurement) -> None:
        self._tracker.observe(reading.sensor_frame, reading.yaw_rad, reading.yaw_rate_rad_s)

    def forecast(self, plan: Plan) -> Forecast:
        if plan.queue > self._cell.queue.capacity_packets:
            raise PeerError("illegal")
        yaw_rad, table = self._tracker.path_rad(plan.first_frame, plan.frames), self._table
        steering = (
            table.steering.at(table.rows(yaw_rad)) if table else self._statistics.steer(yaw_rad)
        )
        return Forecast(
            cell=self._cell,
            ues=self.welcome.ues,
            arrival_rate=self.welcome.arrival_rate,
            queue=plan.queue,
            first_frame=plan.first_frame,
            frames=plan.frames,
            yaw_rad=yaw_rad,
            mean_gain=steering.mean_gain,
            steering=steering,
            statistics=self._statistics,
            table=table,
            yaws_per_slice=10 if self.welcome.realtime else 100,
            newer_yaw_rad=self._tracker.revisions(plan.first_frame, plan.frames),
        )

    def adopt(self, forecast: Forecast, values: FloatArray | None) -> None:
        self._forecast, self._values = forecast, values

    def beams(self, frame: int) -> tuple[int, int]:
        if self._table:
            return self._table.beams(self._tracker.yaw_rad(frame))
        forecast = self._forecast
        # The next plan names the beams of its first frame, so the last row may stand for those.
        if forecast and 0 <= frame - forecast.first_frame <= forecast.frames:
            steering, row = (
                forecast.steering,
                min(frame - forecast.first_frame, forecast.frames - 1),
            )
        else:  # There is no plan yet, or the next one is late.
            steering, row = self._statistics.steer(self._tracker.path_rad(frame, 1)), 0
        return steering.ue_beam.item(row), steering.bs_beam.item(row)

    def report(self, measured: Measurement) -> Report:
        frame = measured.frame
        if frame <= self.frame:
            raise PeerError("repeated" if frame == self.frame else "stale")
        if measured.queue > self._cell.queue.capacity_packets:
            raise PeerError("illegal")
        self.frame = frame
        self.observe(measured)
        bid, power_w, packets = NO_BID
        if forecast := self._forecast:
            row = frame - forecast.first_frame
            if self._values is not None:
                # The last rows see no future, so a plan that has run out falls back on its first.
                value = self._values[row if 0 <= row < forecast.frames else 0]
                bid, power_w, packets = self._bidder.bid(value, measured.queue, measured.gain)
            if 0 <= row < forecast.frames:
                self._predicted.append((frame, forecast.yaw_rad.item(row)))
        ue_beam, bs_beam = self.beams(frame + 1)
        return Report(
            frame=frame,
            bid=bid,
            power_w=power_w,
            packets=packets,
            gain=measured.gain,
            ue_beam=ue_beam,
            bs_beam=bs_beam,
            yaw_rad=measured.yaw_rad,
            prediction_error_rad=self._prediction_error_rad(measured),
        )

    def _prediction_error_rad(self, measured: Measurement) -> float | None:
        """Of the frame that the sensor has now read, which may lie some way back."""
        while self._predicted and self._predicted[0][0] <= measured.sensor_frame:
            frame, predicted_rad = self._predicted.popleft()
            if frame == measured.sensor_frame:
                return predicted_rad - measured.yaw_rad
        return None
