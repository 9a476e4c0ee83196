"""The BS's side of a plan: gather every UE's estimate, answer, and repeat."""

from dataclasses import replace
from typing import Any

import numpy as np

from bs_service.downlink.downlink import Downlink
from bs_service.roster import Roster
from bs_service.schedulers.scheduler import Bidding, PlanStart
from bs_service.setup import BsSetup
from common.arrays import FloatArray
from common.blame import scheduler_failure
from common.errors import RunError
from common.protocol.codec import PeerError
from common.protocol.fields import MAX_MAGNITUDE
from common.protocol.machine import Machine
from common.protocol.messages import MAX_PLAN_STEPS, Advice, Estimate, Plan

_MAX_TOPIC_LETTERS = 200


class Planning:
    """Runs one plan at a time, in steps.

    `start` asks every active UE to plan. In each step a UE either sends an estimate or says that
    it has finished. When none is `awaited` any more, `advance` gives the estimates to the scheduler
    and sends its advice, which opens the next step. A step with no estimates ends the plan.
    Each access point's scheduler advises the UEs that it had when the plan started.
    """

    def __init__(
        self, setup: BsSetup, downlink: Downlink, roster: Roster, machine: Machine
    ) -> None:
        self.started = 0  # plans so far
        self.current: PlanStart | None = None
        self.awaited: set[int] = set()
        self._setup, self._downlink = setup, downlink
        self._live = setup.uplinks_ms.keys()
        self._members: list[int] = []  # each UE's access point, as the plan started
        self._roster, self._machine = roster, machine
        self._step = 0
        self._estimates: dict[int, list[float]] = {}

    def start(self, lead_frames: int = 0) -> None:
        """`lead_frames` will pass before the plan is needed, so it must reach that much further."""
        cell, frame, queues = self._setup.cell, self._downlink.frame, self._downlink.queues.lengths
        self._members = self._downlink.association.of_ue[:]
        frames = max(cell.timing.period_frames, lead_frames + cell.replan_frames)
        rates = np.array(self._downlink.arrival_rates)
        self.current = PlanStart(frame, frames, np.array(queues), rates)
        self.awaited, self._step = set(self._roster.active), 0
        for ue in sorted(self.awaited):
            plan = Plan(
                plan=self.started,
                first_frame=frame,
                frames=frames,
                queue=queues[ue],
                ues=self._ues_of(self._members[ue]),
                arrival_rate=rates.item(ue) if ue in self._live else None,
            )
            self._machine.send(self._roster.names[ue], plan)
        self.started += 1

    def expect(self, name: str, plan: int) -> int:
        """Return the UE's index, if that plan is waiting for it."""
        ue = self._roster.member(name)
        if self.current is None or plan != self.started - 1:
            raise PeerError("stale")
        if ue not in self.awaited:
            raise PeerError("repeated")
        return ue

    def take(self, ue: int, estimate: Estimate) -> None:
        if self.current is None or estimate.step != self._step:
            raise PeerError("stale")
        if (
            not isinstance(self._downlink.access_points[0].scheduler, Bidding)
            or self._step == MAX_PLAN_STEPS
        ):
            raise PeerError("unexpected")
        if len(estimate.values) != self.current.frames:
            raise PeerError("illegal")
        self.awaited.remove(ue)
        self._estimates[ue] = estimate.values

    def release(self, ue: int) -> None:
        """The UE has finished its plan, or has gone."""
        self.awaited.discard(ue)
        self._estimates.pop(ue, None)

    def advance(self) -> None:
        if self.current is None or self.awaited:
            return
        if not self._estimates:
            self.current = None
            return
        for access_point in sorted({self._members[ue] for ue in self._estimates}):
            ues = sorted(ue for ue in self._estimates if self._members[ue] == access_point)
            topic, rows = self._advice(self.current, access_point, ues)
            for ue, values in zip(ues, rows.tolist(), strict=True):
                advice = Advice(plan=self.started - 1, step=self._step, topic=topic, values=values)
                self._machine.send(self._roster.names[ue], advice)
        self.awaited, self._estimates = set(self._estimates), {}
        self._step += 1

    def _ues_of(self, access_point: int) -> int | None:
        """How many UEs share it. With one access point, everyone knows that already."""
        return self._members.count(access_point) if len(self._setup.bs_beams) > 1 else None

    def _advice(self, plan: PlanStart, access_point: int, ues: list[int]) -> tuple[str, FloatArray]:
        """The scheduler's topic, and its row for each of `ues`."""
        scheduler = self._downlink.access_points[access_point].scheduler
        assert isinstance(scheduler, Bidding)
        plan = replace(plan, ues=self._ues_of(access_point))
        label, shape = self._setup.options.scheduler, (len(plan.queue), plan.frames)
        estimates = np.full(shape, np.nan)
        estimates[ues] = [self._estimates[ue] for ue in ues]
        try:
            answer = scheduler.advise(plan, self._step, estimates)
        except (Exception, SystemExit) as error:
            raise scheduler_failure(label, plan.first_frame, error) from error
        try:
            return _checked_advice(answer, shape, ues)
        except ValueError as fault:
            raise RunError(
                f"The scheduler {label} gave illegal advice in frame {plan.first_frame}: {fault}."
            ) from None


def _checked_advice(answer: Any, shape: tuple[int, int], ues: list[int]) -> tuple[str, FloatArray]:
    try:
        topic, given = answer
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"advise returned {answer!r:.80}, not (topic, array of numbers)") from None
    if not isinstance(topic, str) or len(topic) > _MAX_TOPIC_LETTERS:
        raise ValueError(
            f"the topic must be text of up to {_MAX_TOPIC_LETTERS} letters, not {topic!r:.80}"
        )
    if values.shape != shape:
        raise ValueError(f"the values have shape {values.shape}, and [UEs, frames] is {shape}")
    rows = values[ues]  # The row of a UE that takes no part may hold anything.
    if not (np.abs(rows) <= MAX_MAGNITUDE).all():
        raise ValueError(f"the values must be finite, and within ±{MAX_MAGNITUDE:g}")
    return str(topic), rows
