"""The BS's state machine: who has joined, when to plan, and when a frame starts and ends."""

from enum import Enum, auto

import numpy as np

from bs_service.clock import FrameClock
from bs_service.downlink import Downlink
from bs_service.planning import Dialogue
from bs_service.roster import Roster
from bs_service.schedulers.scheduler import Bidding, PlanStart, Scheduler
from bs_service.setup import BsSetup
from bs_service.warnings import cell_warnings, file_warnings
from common.blame import scheduler_failure
from common.names import BS, EMULATOR, listing
from common.protocol.codec import PeerError
from common.protocol.events import DRIVER, Began, Joined
from common.protocol.machine import ANY_UE, TICK_S, Machine
from common.protocol.messages import (
    Attach,
    Attached,
    Busy,
    Delivered,
    Estimate,
    Finish,
    Hello,
    Lost,
    Ping,
    Plan,
    Planned,
    Pong,
    Ready,
    Report,
    Sound,
    Transmit,
    Welcome,
)

_FRAME = "frame"
_PATIENT_PINGS = 4


class _Phase(Enum):
    JOINING = auto()
    PLANNING = auto()  # frames wait for the plan
    PACING = auto()  # the next frame is not due yet
    SOUNDING = auto()
    TRANSMITTING = auto()
    FINISHED = auto()


class BaseStation(Machine):
    def __init__(self, setup: BsSetup, scheduler: type[Scheduler]) -> None:
        super().__init__(BS, setup)
        self._setup, self._options, self._cell = setup, setup.options, setup.cell
        names = [source.name for source in setup.sources]
        try:
            self.scheduler = scheduler(setup.cell, names[:])
        except Exception as error:
            raise scheduler_failure(setup.options.scheduler, 0, error) from error
        self._roster = Roster(names, setup.cell.radio, setup.options.timeout_s)
        self.downlink = Downlink(setup, self.scheduler, self._roster)
        self.realtime = setup.options.realtime
        self._clock = FrameClock(setup.cell) if self.realtime else None
        self._phase = _Phase.JOINING
        self._dialogue: Dialogue | None = None
        self._plans = self._planned_for = 0
        self._attached: Attached | None = None
        self._unanswered: Sound | Transmit | None = None  # sent again if the emulator restarts
        self._pings_unanswered = 0
        self._last_join_s = self._began_s = self._sounded_s = 0.0
        self.timers[_FRAME] = self._on_frame_timer
        self.handlers |= {
            (ANY_UE, Hello): self._on_hello,
            (ANY_UE, Ready): self._on_ready,
            (ANY_UE, Estimate): self._on_estimate,
            (ANY_UE, Busy): self._on_busy,
            (ANY_UE, Planned): self._on_planned,
            (ANY_UE, Report): self._on_report,
            (EMULATOR, Attached): self._on_attached,
            (EMULATOR, Delivered): self._on_delivered,
            (EMULATOR, Pong): self._on_pong,
        }

    # The emulator

    def greet(self, peer: str) -> None:
        super().greet(peer)
        attach = Attach(
            run=self._options.run,
            seed=self._options.seed,
            frame=self.downlink.frame,
            frames=self._cell.timing.frames,
            scenario=self._setup.fingerprint,
            realtime=self._options.realtime,
        )
        self.send(peer, attach)

    def link_changed(self, peer: str) -> None:
        if self._attached and self._phase is not _Phase.JOINING:
            self.notice(f"Lost the emulator in frame {self.downlink.frame}. The run waits for it.")
        self._attached = None

    def _on_attached(self, _: str, attached: Attached) -> None:
        if self._attached or attached.run != self._options.run:
            raise PeerError("stale")
        if not len(attached.mean_packets) == len(attached.best_packets) == len(self._roster.names):
            raise PeerError("illegal")
        self._attached, self._last_join_s, self._pings_unanswered = attached, self.now_s, 0
        for ue in self._roster.active:
            self._roster.heard(ue)
        if self._unanswered:
            self._ask_emulator(self._unanswered)
        self._advance()

    def _ask_emulator(self, request: Sound | Transmit) -> None:
        self._unanswered = request
        if self._attached:
            self.send(EMULATOR, request)
            if self._clock and self._phase is _Phase.SOUNDING:
                self.wake(_FRAME, self.now_s + self._clock.deadline_s)

    def _on_pong(self, _: str, pong: Pong) -> None:
        self._pings_unanswered = 0

    # UEs coming and going

    def _on_hello(self, name: str, _: Hello) -> None:
        ue = self._roster.places[name]
        welcome = Welcome(
            run=self._options.run,
            cell=self._cell,
            planner=self.scheduler.planner if isinstance(self.scheduler, Bidding) else None,
            arrival_rate=self._setup.sources[ue].arrival_rate,
            ues=len(self._roster.names),
            realtime=self._options.realtime,
            scheduler_sha256=self._options.scheduler_sha256,
        )
        self.send(name, welcome)
        self._remove(ue)
        self._advance()

    def _on_ready(self, name: str, ready: Ready) -> None:
        ue = self._roster.places[name]
        if ready.run != self._options.run or ue in self._roster.active:
            raise PeerError("repeated" if ready.run == self._options.run else "stale")
        self._roster.steer(ue, ready)
        self._roster.heard(ue)
        self._roster.active.add(ue)
        self._last_join_s = self.now_s
        self.send(DRIVER, Joined(ue=ue, clusters=ready.clusters))
        if self._phase is not _Phase.JOINING:
            self.notice(f"UE {name} joined in frame {self.downlink.frame}.")
        self._advance()

    def _remove(self, ue: int) -> None:
        self._roster.active.discard(ue)
        self.downlink.awaited.discard(ue)
        if self._dialogue:
            self._dialogue.release(ue)

    def tick(self) -> None:
        frame = self.downlink.frame
        # Measurements come through the emulator, so a UE's silence counts only while that is alive.
        if self._attached and not self._pings_unanswered:
            for ue in self._roster.overdue(self._awaited_ues()):
                name = self._roster.names[ue]
                self.notice(f"UE {name} is silent. The cell goes on without it from frame {frame}.")
                self.send(name, Lost(frame=frame))
                self._remove(ue)
        if self._attached:
            self.send(EMULATOR, Ping(frame=frame))
            self._pings_unanswered += 1
        self._advance()

    def _awaited_ues(self) -> set[int]:
        # In real time nobody is awaited for long, but every UE owes a report each frame.
        frames_are_short = 2 * self._cell.timing.frame_s < self._options.timeout_s
        if self._clock and frames_are_short and self.downlink.frame:
            return set(self._roster.active)
        return self.downlink.awaited | (self._dialogue.awaited if self._dialogue else set())

    def waiting_for(self) -> str | None:
        if not self._attached:
            return "the emulator to answer" if self.linked else None
        if self._phase is _Phase.PACING:
            return None
        if self._phase is _Phase.JOINING:
            patience_s = self._options.join_timeout_s
            limit = f" (it starts without them after {patience_s:g} s)" if patience_s else ""
            return f"UEs to join: {listing(self._roster.missing())}{limit}"
        names = listing([self._roster.names[ue] for ue in sorted(self._awaited_ues())])
        if not names or self._pings_unanswered > _PATIENT_PINGS:
            names = "the emulator"
        return f"{names} in frame {self.downlink.frame}"

    # Plans

    def _start_plan(self, lead_frames: int) -> None:
        queues = self.downlink.queues.lengths
        start = PlanStart(
            first_frame=self.downlink.frame,
            frames=max(self._cell.timing.period_frames, lead_frames + self._cell.replan_frames),
            queue=np.array(queues),
            arrival_rate=np.array([source.arrival_rate for source in self._setup.sources]),
        )
        self._dialogue = Dialogue(self._plans, start, self.scheduler, self._roster.active)
        for ue in sorted(self._roster.active):
            plan = Plan(
                plan=self._plans,
                first_frame=start.first_frame,
                frames=start.frames,
                queue=queues[ue],
            )
            self.send(self._roster.names[ue], plan)
        self._plans += 1

    def _planning(self, name: str, plan: int) -> tuple[int, Dialogue]:
        ue = self._roster.member(name)
        if self._dialogue is None:
            raise PeerError("stale")
        self._dialogue.expect(ue, plan)
        return ue, self._dialogue

    def _on_estimate(self, name: str, estimate: Estimate) -> None:
        ue, dialogue = self._planning(name, estimate.plan)
        dialogue.take(ue, estimate)
        self._roster.heard(ue)
        self._advance()

    def _on_busy(self, name: str, busy: Busy) -> None:
        self._roster.heard(self._planning(name, busy.plan)[0])

    def _on_planned(self, name: str, planned: Planned) -> None:
        ue, dialogue = self._planning(name, planned.plan)
        if self._phase is _Phase.PLANNING:
            self._roster.steer(ue, planned)
        self._roster.heard(ue)
        dialogue.release(ue)
        self._advance()

    # Frames

    def _advance(self) -> None:
        """Take every step for which nobody is awaited any more."""
        if self._phase is _Phase.JOINING and self._attached and self._joining_is_over():
            self._begin(self._attached)
        if self._dialogue and not self._dialogue.awaited:
            for ue, advice in self._dialogue.answer().items():
                self.send(self._roster.names[ue], advice)
            if not self._dialogue.awaited:
                self._dialogue = None
        if self._phase is _Phase.PLANNING and not self._dialogue:
            self._pace()
        elif self._phase is _Phase.SOUNDING and not self.downlink.awaited:
            self._transmit()

    def _joining_is_over(self) -> bool:
        missing, patience_s = self._roster.missing(), self._options.join_timeout_s
        if not missing:
            return True
        if not self._roster.active or not patience_s or self.now_s < self._last_join_s + patience_s:
            return False
        self.notice(f"Starting without {listing(missing)}. A UE may join at any time.")
        return True

    def _begin(self, attached: Attached) -> None:
        files = [*attached.files, *self._setup.files]
        warnings = file_warnings(files) + cell_warnings(self._setup.sources, attached)
        self.send(DRIVER, Began(files=files, warnings=warnings))
        self._began_s, self._phase = self.now_s, _Phase.PLANNING
        self._start_plan(0)

    def between_frames(self) -> bool:
        return self._phase not in (_Phase.SOUNDING, _Phase.TRANSMITTING)

    def _pace(self) -> None:
        """Sound the next frame when it is due, and after the driver has written the last one."""
        self._phase = _Phase.PACING
        due_s = self._clock.due_s(self.downlink.frame, self.now_s) if self._clock else self.now_s
        self.wake(_FRAME, max(due_s, self.now_s))

    def _on_frame_timer(self) -> None:
        if self._phase is _Phase.PACING:
            self._sound()
        elif self._phase is _Phase.SOUNDING and self._attached:
            if self._pings_unanswered > _PATIENT_PINGS:  # The UEs have had nothing to report.
                self.wake(_FRAME, self.now_s + TICK_S)
            else:
                self._transmit()  # The deadline: whoever has not reported sits this frame out.

    def _sound(self) -> None:
        self._phase, self._sounded_s = _Phase.SOUNDING, self.now_s
        self._ask_emulator(self.downlink.sound())
        if not self.downlink.awaited:
            self._transmit()

    def _on_report(self, name: str, report: Report) -> None:
        ue = self._roster.member(name)
        in_time = self.downlink.take(ue, report)
        # Reports alone must not keep a UE in the cell while everyone's plan waits for it.
        if not self._dialogue or ue not in self._dialogue.awaited:
            self._roster.heard(ue)
        if not in_time:
            self.dropped["late"] += 1
        elif not self.downlink.awaited:
            self._transmit()

    def _transmit(self) -> None:
        self._phase = _Phase.TRANSMITTING
        if transmit := self.downlink.choose():
            self._ask_emulator(transmit)
        else:
            self._end_frame(0)

    def _on_delivered(self, _: str, delivered: Delivered) -> None:
        transmit = self._unanswered
        if not isinstance(transmit, Transmit) or delivered.frame != transmit.frame:
            raise PeerError("stale")
        if delivered.packets > transmit.packets:
            raise PeerError("illegal")
        self._end_frame(delivered.packets)

    def _end_frame(self, delivered: int) -> None:
        clock, now_s = self._clock, self.now_s
        late = clock is not None and clock.is_late(self.downlink.frame, now_s)
        result = self.downlink.settle(
            delivered, now_s - self._sounded_s, now_s - self._began_s, late, self._plans
        )
        self.send(DRIVER, result)
        self._unanswered = None
        frame, frames = self.downlink.frame, self._cell.timing.frames
        if frame == frames:
            self.stop()
            return
        to_next_plan = -frame % self._cell.replan_frames
        if clock is None and to_next_plan == 0:
            self._phase = _Phase.PLANNING
            self._start_plan(0)
            self._advance()
            return
        # In real time a plan is made while frames go on, and starts early enough to be ready.
        if clock and to_next_plan <= clock.lead_frames and not self._dialogue:
            needed_at = frame + to_next_plan
            if self._planned_for < needed_at != frames:
                self._planned_for = needed_at
                self._start_plan(to_next_plan)
        self._pace()

    def stop(self) -> None:
        if self._phase is _Phase.FINISHED:
            return
        self._phase = _Phase.FINISHED
        finish = Finish(frame=self.downlink.frame)
        for peer in (*self._roster.names, EMULATOR):
            self.send(peer, finish)
        super().stop()
