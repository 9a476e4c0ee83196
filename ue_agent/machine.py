"""A UE's state machine: joining, planning in slices, and reporting each frame."""

from collections.abc import Mapping

from pydantic import Field

from common.arrays import FloatArray
from common.names import BS, EMULATOR, first_difference
from common.protocol.codec import PeerError
from common.protocol.events import DRIVER, Exit
from common.protocol.machine import Machine
from common.protocol.messages import (
    Advice,
    Busy,
    Finish,
    Lost,
    Measurement,
    Plan,
    Planned,
    Ready,
    Scsi,
    Welcome,
)
from common.strict import StrictModel
from ue_agent.course import Course
from ue_agent.planners.built_in import PLANNERS
from ue_agent.planners.planner import Planner
from ue_agent.planning import PlanRun, UeHalf
from ue_agent.session import Session

_WORK = "work"
# Limits the work between two `busy` messages, so that the BS does not time this UE out.
# It counts a planner's slices, each weighed by the buffer size.
_WORK_AT_ONCE = 20_000


class UeSetup(StrictModel):
    name: str
    scheduler_sha256: str | None = None  # of a user's file
    scheduler_imports: dict[str, str] = Field(default_factory=dict)  # and of its local modules


class UeAgent(Machine):
    """One UE, as the BS and the emulator see it.

    It joins once it has the BS's `welcome` and the emulator's `scsi` of the same run, and then has
    a `Session`, which answers measurements. A `plan` starts a `PlanRun`, which the `work` timer
    advances in slices, so that measurements are answered in between. If the BS goes away or gives
    the UE up, it greets both servers and joins again.
    """

    def __init__(self, setup: UeSetup, own_planners: Mapping[str, UeHalf] | None = None) -> None:
        super().__init__(setup.name, setup)
        self._scheduler_sha256 = setup.scheduler_sha256
        self._scheduler_imports = setup.scheduler_imports
        self._planners = {name: UeHalf(name, planner) for name, planner in PLANNERS.items()}
        self._planners |= own_planners or {}
        self._planner: tuple[UeHalf, Planner] | None = None
        self._course: Course  # of the latest plan
        self._welcome: Welcome | None = None
        self._scsi: Scsi | None = None
        self._session: Session | None = None
        self._interrupted: Session | None = None
        self._planning: PlanRun | None = None
        self._ready: Ready | None = None
        self._emulator_answered = False  # on the present connection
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
            (EMULATOR, Finish): lambda *_: self.stop(),
        }

    @property
    def last_values(self) -> FloatArray | None:
        """The V(q) behind this UE's latest bid, or None if it has made none."""
        return self._session.last_values if self._session else None

    def tick(self) -> None:
        if self._planning and not self._planning.asked:
            self.send(BS, Busy(plan=self._planning.number))

    def link_changed(self, peer: str) -> None:
        if peer == BS:
            self._welcome = None
            self._leave()
        else:
            self._emulator_answered = False

    def waiting_for(self) -> str | None:
        if len(self.linked) < 2:
            return None  # The driver says so, with the address.
        if self._welcome is None:
            return "the BS to answer"
        if self._session is None:
            return "this UE's channel, which the emulator sends once the BS has reached it"
        return f"the BS to start frame {self._session.frame + 1}"

    def ask_again(self) -> None:
        if self._session and self._ready and self._emulator_answered:
            self.send(BS, self._ready)  # In case that was lost, or a `lost` from the BS was.
        else:
            self.greet(EMULATOR if self._welcome else BS)

    def _on_welcome(self, _: str, welcome: Welcome) -> None:
        if reason := self._cannot_plan(welcome):
            self.send(DRIVER, Exit(refused=reason))
            return
        self._welcome, self.realtime = welcome, welcome.realtime
        self.keeps_to_clock = welcome.realtime or welcome.paced
        self.is_endless = not welcome.cell.timing.frames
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
        if self._scheduler_sha256 is None or welcome.scheduler_imports is None:
            return None
        if module := first_difference(self._scheduler_imports, welcome.scheduler_imports):
            return (
                f"This UE's scheduler imports {module}, and its copy of that module differs from"
                " the BS's. Give both the same one."
            )
        return None

    def _on_scsi(self, _: str, scsi: Scsi) -> None:
        self._scsi, self._emulator_answered = scsi, True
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
        if self._interrupted and self._interrupted.welcome.run == welcome.run:
            self._session = self._interrupted
            self._session.tracker.observe(scsi)
        else:
            self._session = Session(welcome, scsi, self.rules)
            half = self._planners[welcome.planner] if welcome.planner else None
            self._planner = (half, half.start(welcome, self.name)) if half else None
        ue_beam, bs_beam = self._session.beams(scsi.sensor_frame)
        self._ready = Ready(
            run=welcome.run, ue_beam=ue_beam, bs_beam=bs_beam, clusters=scsi.clusters
        )
        self.send(BS, self._ready)

    def _on_measurement(self, _: str, measured: Measurement) -> None:
        session = self._session
        if session is None:
            raise PeerError("stale")
        self.send(BS, session.hear(measured))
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
        self._course = course = session.predict(plan)
        self._last_plan, self._planning = plan.plan, None
        if self._planner and course.outlook:
            half, planner = self._planner
            if (pairs := half.beams(planner, course.outlook, session.beam_counts)) is not None:
                course.fix_beams(pairs)
            self._planning = PlanRun(plan.plan, course.outlook, half, planner)
            self._on_work()
        else:
            self._adopt(session, None)

    def _on_advice(self, _: str, advice: Advice) -> None:
        if not self._planning:
            raise PeerError("stale")
        self._planning.take(advice)
        self._on_work()

    def _on_work(self) -> None:
        session, planning = self._session, self._planning
        if not session or not planning or planning.asked:
            return
        if session.pacer.next_work_s(self.now_s) <= self.now_s:
            session.pacer.worked()
            capacity = session.welcome.cell.queue.capacity_packets
            for _ in range(1 if self.realtime else _WORK_AT_ONCE // max(capacity, 200)):
                estimate = planning.advance()
                if planning.done:
                    self._planning = None
                    self._adopt(session, planning.values)
                    return
                if planning.values is not None:
                    session.adopt(self._course, planning.values)
                if estimate:
                    self.send(BS, estimate)
                    return
        self.wake(_WORK, session.pacer.next_work_s(self.now_s))

    def _adopt(self, session: Session, values: FloatArray | None) -> None:
        session.adopt(self._course, values)
        ue_beam, bs_beam = session.beams(self._course.first_frame)
        self.send(BS, Planned(plan=self._last_plan, ue_beam=ue_beam, bs_beam=bs_beam))
