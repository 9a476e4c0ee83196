"""The BS's state machine. `phases` has its theory of operation."""

from collections.abc import Callable

from bs_service.downlink.downlink import Downlink
from bs_service.emulator_link import EmulatorLink, Request
from bs_service.joining import Joining
from bs_service.liveness import Liveness
from bs_service.pacing import pacing_for
from bs_service.phases import TRANSITIONS, Phase, Step
from bs_service.planning import Planning
from bs_service.roster import Roster
from bs_service.schedulers.scheduler import Bidding, Scheduler
from bs_service.setup import BsSetup
from bs_service.warnings.opening import opening_remarks
from bs_service.warnings.reports import MissedReports
from common.names import BS, EMULATOR, listing
from common.protocol.events import DRIVER, Arrived, Joined
from common.protocol.machine import ANY_UE, TICK_S, Machine
from common.protocol.messages import (
    Attached,
    Busy,
    DeliveredSlots,
    Estimate,
    Finish,
    Hello,
    Lost,
    Planned,
    Pong,
    Ready,
    Report,
)
from common.rules import TODAY, Rules

FRAME_TIMER = "frame"  # of a frame's start, and in real time of its deadline for reports


class BaseStation(Machine):
    """Hands each message to the part that it concerns, and moves from phase to phase.

    Only `_take` changes the phase. It looks the step up in `TRANSITIONS`, and runs what the new
    phase starts with. The driver gets a `Began`, each `Joined`, and a `FrameResult` for each frame.
    """

    def __init__(self, setup: BsSetup, scheduler: type[Scheduler], rules: Rules = TODAY) -> None:
        super().__init__(BS, setup)
        self.rules = rules
        self._setup, self.realtime = setup, setup.options.realtime
        self.keeps_to_clock = setup.options.keeps_to_clock
        self._roster = roster = Roster(setup)
        self.downlink = Downlink(setup, scheduler, roster, rules)
        self.schedulers = [one.scheduler for one in self.downlink.access_points]
        planner = self.schedulers[0].planner if isinstance(self.schedulers[0], Bidding) else None
        self._joining = Joining(setup, roster, planner)
        self._liveness = Liveness(len(roster.names), setup.options.timeout_s)
        self._emulator = EmulatorLink(setup, self)
        self._planning = Planning(setup, self.downlink, roster, self)
        self._pacing = pacing_for(setup.cell, setup.options)
        self._waits_for_frames = self.keeps_to_clock or not rules.sounds_at_once
        self._missed = MissedReports(setup)
        self._frames = setup.cell.timing.frames
        self.is_endless = not self._frames
        self._began_s = self._sounded_s = 0.0
        self._phase = Phase.JOINING
        self._on_entry: dict[Phase, Callable[[], None]] = {
            Phase.PLANNING: self._plan,
            Phase.PACING: self._pace,
            Phase.SOUNDING: self._sound,
            Phase.TRANSMITTING: self._transmit,
            Phase.FINISHED: self._finish,
        }
        self.timers[FRAME_TIMER] = self._on_frame_timer
        self.handlers |= {
            (DRIVER, Arrived): lambda _, live: self.downlink.arrive(live),
            (ANY_UE, Hello): self._on_hello,
            (ANY_UE, Ready): self._on_ready,
            (ANY_UE, Estimate): self._on_estimate,
            (ANY_UE, Busy): self._on_busy,
            (ANY_UE, Planned): self._on_planned,
            (ANY_UE, Report): self._on_report,
            (EMULATOR, Attached): self._on_attached,
            (EMULATOR, DeliveredSlots): self._on_delivered,
            (EMULATOR, Pong): lambda *_: self._emulator.pong(),
        }

    # From phase to phase

    def _take(self, step: Step) -> None:
        self._phase = phase = TRANSITIONS[self._phase, step]
        self._on_entry[phase]()

    def _advance(self) -> None:
        """Take the step that is due, if the phase has nobody left to wait for."""
        self._planning.advance()
        attached = self._emulator.attached
        if self._phase is Phase.JOINING and attached and self._joining.is_over(self.now_s):
            if missing := self._joining.missing():
                self.notice(f"Starting without {missing}. A UE may join at any time.")
            self.send(DRIVER, opening_remarks(self._setup, attached))
            self._began_s = self.now_s
            self._take(Step.JOINED)
        elif self._phase is Phase.PLANNING and not self._planning.current:
            self._take(Step.PLANNED)
        elif self._phase is Phase.SOUNDING and not self.downlink.awaited:
            self._take(Step.REPORTED)

    def _on_frame_timer(self) -> None:
        if self._phase is Phase.PACING:
            self._take(Step.FRAME_DUE)
        elif self._phase is Phase.SOUNDING and self._emulator.attached:
            if self._emulator.seems_frozen:  # The UEs have had nothing to report.
                self.wake(FRAME_TIMER, self.now_s + TICK_S)
            else:
                self._take(Step.REPORTED)  # Whoever has not reported sits this frame out.

    def _end_frame(self, answer: DeliveredSlots) -> None:
        downlink, now_s = self.downlink, self.now_s
        result = downlink.settle(
            answer,
            took_s=now_s - self._sounded_s,
            elapsed_s=now_s - self._began_s,
            behind_s=self._pacing.behind_s(downlink.frame, now_s),
            late=self._pacing.is_late(downlink.frame, now_s),
            plans=self._planning.started,
        )
        self.send(DRIVER, result)
        self._emulator.request = None
        if self.realtime and (warning := self._missed.add(result)):
            self.notice(f"Warning: {warning}")
        if downlink.frame == self._frames:
            self._take(Step.STOPPED)
        elif self._pacing.stops_for_plan(downlink.frame):
            self._take(Step.PLAN_DUE)
        else:
            if not self._planning.current:
                lead_frames = self._pacing.plan_ahead(downlink.frame)
                if lead_frames is not None:
                    self._planning.start(lead_frames)
            self._take(Step.FRAME_ENDED)

    def stop(self) -> None:
        if self._phase is not Phase.FINISHED:
            self._take(Step.STOPPED)

    # What each phase starts with

    def _plan(self) -> None:
        self._planning.start()
        self._advance()

    def _pace(self) -> None:
        # An empty cell would run to its end in this one step, and could not be stopped.
        if self._waits_for_frames or not self._roster.active:
            due_s = self._pacing.due_s(self.downlink.frame, self.now_s)
            self.wake(FRAME_TIMER, max(due_s, self.now_s))
        else:
            self._take(Step.FRAME_DUE)

    def _sound(self) -> None:
        self._sounded_s = self.now_s
        self._ask_emulator(self.downlink.sound())
        if not self.downlink.awaited:
            self._take(Step.REPORTED)

    def _transmit(self) -> None:
        if request := self.downlink.choose():
            self._emulator.ask(request)
        else:
            self._end_frame(DeliveredSlots(frame=self.downlink.frame, packets=[]))

    def _finish(self) -> None:
        finish = Finish(frame=self.downlink.frame)
        for peer in (*self._roster.names, EMULATOR):
            self.send(peer, finish)
        super().stop()

    # The emulator

    def greet(self, peer: str) -> None:
        super().greet(peer)
        self._emulator.attach(self.downlink.frame)

    def ask_again(self) -> None:
        if not self._emulator.attached:
            self.greet(EMULATOR)

    def link_changed(self, peer: str) -> None:
        if self._emulator.attached and self._phase is not Phase.JOINING:
            self.notice(f"Lost the emulator in frame {self.downlink.frame}. The run waits for it.")
        self._emulator.attached = None

    def _on_attached(self, _: str, attached: Attached) -> None:
        if not self._emulator.accept(attached):
            return
        self._joining.last_join_s = self.now_s
        for ue in self._roster.active:
            self._liveness.silent_ticks[ue] = 0
        if self._emulator.request:
            self._ask_emulator(self._emulator.request)
        self._advance()

    def _ask_emulator(self, request: Request) -> None:
        deadline_s = self._pacing.report_deadline_s
        if self._emulator.ask(request) and deadline_s and self._phase is Phase.SOUNDING:
            self.wake(FRAME_TIMER, self.now_s + deadline_s)

    def _on_delivered(self, _: str, answer: DeliveredSlots) -> None:
        self.downlink.check(answer)
        self._end_frame(answer)

    # The UEs

    def _on_hello(self, name: str, _: Hello) -> None:
        ue = self._roster.indices[name]
        self.send(name, self._joining.welcome(ue))
        self._remove(ue)
        self._advance()

    def _on_ready(self, name: str, ready: Ready) -> None:
        ue = self._roster.indices[name]
        if not self._joining.admit(ue, ready, self.now_s):
            return
        self._liveness.silent_ticks[ue] = 0
        self.send(DRIVER, Joined(ue=ue, clusters=ready.clusters))
        if self._phase is not Phase.JOINING:
            self.notice(f"UE {name} joined in frame {self.downlink.frame}.")
        self._advance()

    def _on_estimate(self, name: str, estimate: Estimate) -> None:
        ue = self._planning.expect(name, estimate.plan)
        self._planning.take(ue, estimate)
        self._liveness.silent_ticks[ue] = 0
        self._advance()

    def _on_busy(self, name: str, busy: Busy) -> None:
        self._liveness.silent_ticks[self._planning.expect(name, busy.plan)] = 0

    def _on_planned(self, name: str, planned: Planned) -> None:
        ue = self._planning.expect(name, planned.plan)
        if self._phase is Phase.PLANNING:
            self._roster.steer(ue, planned)
        self._liveness.silent_ticks[ue] = 0
        self._planning.release(ue)
        self._advance()

    def _on_report(self, name: str, report: Report) -> None:
        ue, downlink = self._roster.member(name), self.downlink
        in_time = downlink.take(ue, report)
        # Reports alone must not keep a UE in the cell while everyone's plan waits for it.
        if ue not in self._planning.awaited:
            self._liveness.silent_ticks[ue] = 0
        if not in_time:
            self.dropped["late"] += 1
        elif not downlink.awaited:
            self._take(Step.REPORTED)

    def _remove(self, ue: int) -> None:
        self._roster.active.discard(ue)
        self.downlink.awaited.discard(ue)
        self._planning.release(ue)

    # Waiting

    def tick(self) -> None:
        frame = self.downlink.frame
        if self._emulator.answered_last_ping:
            if self.rules.repeats_requests:
                self._emulator.repeat_if_lost()
            for ue in self._liveness.overdue(self._awaited_ues()):
                name = self._roster.names[ue]
                self.notice(f"UE {name} is silent. The cell goes on without it from frame {frame}.")
                self.send(name, Lost(frame=frame))
                self._remove(ue)
        self._emulator.ping(frame)
        self._advance()

    def _awaited_ues(self) -> set[int]:
        # In real time nobody is awaited for long, but every UE owes a report each frame.
        frames_are_short = 2 * self._setup.cell.timing.frame_s < self._setup.options.timeout_s
        if self.realtime and frames_are_short and self.downlink.frame:
            return set(self._roster.active)
        return self.downlink.awaited | self._planning.awaited

    def waiting_for(self) -> str | None:
        if not self._emulator.attached:
            return "the emulator to answer" if self.linked else None
        if self._phase is Phase.PACING:
            return None
        if self._phase is Phase.JOINING:
            return self._joining.waiting_for()
        names = listing([self._roster.names[ue] for ue in sorted(self._awaited_ues())])
        if not names or self._emulator.seems_frozen:
            names = "the emulator"
        return f"{names} in frame {self.downlink.frame}"

    def has_time(self) -> bool:
        if self._phase is Phase.SOUNDING:  # With no gap between frames, the sounding is the gap.
            return not self._waits_for_frames and self._sounded_s == self.now_s
        return self._phase is not Phase.TRANSMITTING
