"""The phases of the BS, and the only ways from one to another.

Theory of operation
-------------------
The BS is always in one phase, and each phase waits for one thing. After every message and timer,
the machine checks whether that wait is over. If it is, it takes the step in the table below, and
does what the new phase starts with.

A run begins once the emulator and the UEs have joined. Plans and frames then alternate: a plan,
`replan_frames` frames, the next plan. Each frame goes round PACING, SOUNDING and TRANSMITTING.
In lockstep PACING takes no time: the step that ends a frame also sounds the next, so the driver
writes the last frame's results while the emulator and the UEs are at work.

In real time only the first plan has a phase. Later plans are made while frames go on.

Faults change no phase; they only change who is waited for. A silent UE is taken off the roster, and
so out of the frame or plan that waits for it. A UE can join in any phase, and takes part from the
next sounding. While the emulator is away the phase stands still, and its last request is sent
again when it is back.
"""

from enum import StrEnum, auto


class Phase(StrEnum):
    JOINING = auto()  # waits for the emulator and the UEs
    PLANNING = auto()  # has sent `plan`, and waits for every UE's `planned`
    PACING = auto()  # waits until the next frame is due
    SOUNDING = auto()  # has sent `sound`, and waits for the reports
    TRANSMITTING = auto()  # has sent `transmit`, and waits for `delivered`
    FINISHED = auto()


class Step(StrEnum):
    JOINED = auto()  # by all, or by some when the time to join is up
    PLANNED = auto()
    FRAME_DUE = auto()
    REPORTED = auto()  # by all, or in real time by some when the deadline passes
    FRAME_ENDED = auto()
    PLAN_DUE = auto()  # the frame has ended, and the next needs a new plan
    STOPPED = auto()  # after the last frame, or by the user


TRANSITIONS: dict[tuple[Phase, Step], Phase] = {
    (Phase.JOINING, Step.JOINED): Phase.PLANNING,
    (Phase.PLANNING, Step.PLANNED): Phase.PACING,
    (Phase.PACING, Step.FRAME_DUE): Phase.SOUNDING,
    (Phase.SOUNDING, Step.REPORTED): Phase.TRANSMITTING,
    (Phase.TRANSMITTING, Step.FRAME_ENDED): Phase.PACING,
    (Phase.TRANSMITTING, Step.PLAN_DUE): Phase.PLANNING,
    **{(phase, Step.STOPPED): Phase.FINISHED for phase in Phase if phase is not Phase.FINISHED},
}
