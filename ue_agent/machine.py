"""A UE's state machine: joining, planning in slices, and reporting each frame."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from common.arrays import FloatArray
from common.model import Model
from common.names import BS, EMULATOR
from common.protocol.codec import PeerError
from common.protocol.events import DRIVER, Exit
from common.protocol.machine import Machine, ignore
from common.protocol.messages import (
    MAX_PLAN_STEPS,
    Advice,
    Busy,
    Delivered,
    Estimate,
    Finish,
    Lost,
    Measurement,
    Plan,
    Planned,
    Ready,
    Scsi,
    Welcome,
)
from ue_agent.forecast import Forecast
from ue_agent.planners import PLANNERS
from ue_agent.planners.planner import Planner, Work
from ue_agent.session import Session

_WORK = "work"
# In lockstep, slices times buffer size in one go. Between goes the UE can say that it is busy.
_WORK_AT_ONCE = 20_000


class UeSetup(Model):
    name: str
    scheduler_sha256: str | None = None  # of a user's file


@dataclass
class _Planning:
    number: int
    forecast: Forecast
    work: Work[FloatArray]
    step: int = 0
    answer: Any = None  # what the planner's next slice is resumed with
    asked: bool = False


class UeAgent(Machine):
    def __init__(self, setup: UeSetup, own_planners: Mapping[str, Planner] | None = None) -> None:
        super().__init__(setup.name, setup)
        self._scheduler_sha256 = setup.scheduler_sha256
        self._planners = {**PLANNERS, **(own_planners or {})}
        self._welcome: Welcome | None = None
        self._scsi: Scsi | None = None
        self._session: Session | None = None
        self._interrupted: Session | None = None
        self._planning: _Planning | None = None
        self._last_plan = -1
        self.timers[_WORK] = self._on_work
        self.handlers |= {
            (BS, Welcome): self._on_welcome,
            (BS, Plan): self._on_plan,
            (BS, Advice): self._on_advice,
            (BS, Lost): self._on_lost,
            (BS, Finish): lambda *_: self.stop(),
            (EMULATOR, Scsi): self._on_scsi,
            (EMULATOR, Measurement): self._on_measurement,
            (EMULATOR, Delivered): ignore,
            (EMULATOR, Finish): lambda *_: self.stop(),
        }

    def tick(self) -> None:
        if self._planning and not self._planning.asked:
            self.send(BS, Busy(plan=self._planning.number))

    def link_changed(self, peer: str) -> None:
        if peer == BS:
            self._welcome = None
            self._leave()

    def waiting_for(self) -> str | None:
        if len(self.linked) < 2:
            return None  # The driver says so, with the address.
        if self._welcome is None:
            return "the BS to answer"
        if self._session is None:
            return "this UE's channel, which the emulator sends once the BS has reached it"
        return f"the BS to start frame {self._session.frame + 1}"

    def _on_welcome(self, _: str, welcome: Welcome) -> None:
        if reason := self._cannot_plan(welcome):
            self.send(DRIVER, Exit(refused=reason))
            return
        self._welcome, self.realtime = welcome, welcome.realtime
        self.works_between_frames = welcome.realtime and welcome.planner is not None
        self._leave()
        self._join()

    def _cannot_plan(self, welcome: Welcome) -> str | None:
        if welcome.planner is None or welcome.planner in PLANNERS:
            return None
        if welcome.planner not in self._planners:
            return (
                f"The BS runs the scheduler {welcome.planner!r}, which has a UE half. Start this"
                " UE with the same --scheduler FILE.py:Class."
            )
        if self._scheduler_sha256 not in (None, welcome.scheduler_sha256):
            return "This UE's --scheduler file differs from the BS's. Give both the same file."
        return None

    def _on_scsi(self, _: str, scsi: Scsi) -> None:
        self._scsi = scsi
        self._join()

    def _on_lost(self, _: str, lost: Lost) -> None:
        self.notice(f"The BS went on without this UE at frame {lost.frame}. Joining again.")
        # Both must answer afresh, or a UE that cannot hear the emulator would stall every plan.
        self._welcome = self._scsi = None
        self._leave()
        self.greet(BS)
        self.greet(EMULATOR)

    def _leave(self) -> None:
        self._interrupted = self._session or self._interrupted
        self._session = self._planning = None
        self._last_plan = -1

    def _join(self) -> None:
        welcome, scsi = self._welcome, self._scsi
        if self._session or not welcome or not scsi or welcome.run != scsi.run:
            return
        # Back in the same run, the last V is better than none until the next plan.
        old = self._interrupted
        self._session = old if old and old.welcome.run == welcome.run else Session(welcome, scsi)
        self._session.observe(scsi)
        ue_beam, bs_beam = self._session.beams(scsi.sensor_frame)
        self.send(
            BS, Ready(run=welcome.run, ue_beam=ue_beam, bs_beam=bs_beam, clusters=scsi.clusters)
        )

    def _on_measurement(self, _: str, measured: Measurement) -> None:
        session = self._session
        if session is None or measured.run != session.welcome.run:
            raise PeerError("stale")
        self.send(BS, session.report(measured))
        if not self.realtime:
            return
        session.pacer.measured(measured.frame, self.now_s)
        if self._planning and not self._planning.asked:
            session.pacer.has_work()
            self.wake(_WORK, session.pacer.next_work_s(self.now_s))

    def _on_plan(self, _: str, plan: Plan) -> None:
        session = self._session
        if session is None or plan.plan <= self._last_plan:
            raise PeerError("stale")
        forecast = session.forecast(plan)
        self._last_plan, self._planning = plan.plan, None
        if session.welcome.planner is None:
            self._adopt(session, plan.plan, forecast, None)
        else:
            work = self._planners[session.welcome.planner](forecast)
            self._planning = _Planning(plan.plan, forecast, work)
            self._on_work()

    def _on_advice(self, _: str, advice: Advice) -> None:
        planning = self._planning
        if not planning or not planning.asked:
            raise PeerError("stale")
        if (advice.plan, advice.step) != (planning.number, planning.step):
            raise PeerError("stale")
        if len(advice.values) != planning.forecast.frames or advice.step == MAX_PLAN_STEPS:
            raise PeerError("illegal")
        planning.answer = advice.topic, np.array(advice.values, dtype=float)
        planning.step += 1
        planning.asked = False
        self._on_work()

    def _on_work(self) -> None:
        session, planning = self._session, self._planning
        if not session or not planning or planning.asked:
            return
        if session.pacer.next_work_s(self.now_s) <= self.now_s:
            capacity = session.welcome.cell.queue.capacity_packets
            for _ in range(1 if self.realtime else _WORK_AT_ONCE // max(capacity, 200)):
                if not self._work_slice(session, planning):
                    return
        self.wake(_WORK, session.pacer.next_work_s(self.now_s))

    def _work_slice(self, session: Session, planning: _Planning) -> bool:
        """Do one slice, and say whether there is more to do before the BS answers."""
        session.pacer.worked()
        answer, planning.answer = planning.answer, None
        try:
            series = planning.work.send(answer)
        except StopIteration as done:
            self._planning = None
            self._adopt(session, planning.number, planning.forecast, done.value)
            return False
        if isinstance(series, np.ndarray):
            session.adopt(planning.forecast, series)
        elif series:
            topic, values = series
            planning.asked = True
            self.send(
                BS,
                Estimate(
                    plan=planning.number, step=planning.step, topic=topic, values=values.tolist()
                ),
            )
        return not planning.asked

    def _adopt(
        self, session: Session, number: int, forecast: Forecast, values: FloatArray | None
    ) -> None:
        session.adopt(forecast, values)
        ue_beam, bs_beam = session.beams(forecast.first_frame)
        self.send(BS, Planned(plan=number, ue_beam=ue_beam, bs_beam=bs_beam))
