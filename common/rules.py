"""The behaviours of the state machines that a release has changed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rules:
    """Each default is what a machine does today, and every live run keeps to all of them.

    A trace holds a machine's outputs from before a change. To replay it, `common.releases`
    switches off the rules that its release did not have.
    """

    # A request that stays unanswered is sent again.
    repeats_requests: bool = True
    # A UE with no orientation sensor reports no yaw and no prediction error, in place of 0.
    reports_no_yaw_without_a_sensor: bool = True
    # A UE tells its planner when it has not yet searched for beams, so `priced` names no price.
    admits_unknown_channel: bool = True
    # Outside the paper's cell a tie goes by lot, and not by a UE's place in the scenario.
    draws_lots: bool = True
    # A UE's mean rate starts from its own first report, and not from 0 if that came late.
    means_start_at_first_report: bool = True
    # A turn of `round-robin` has the slots that one packet needs, and not always one slot.
    turns_carry_a_packet: bool = True
    # A video frame that no link could have carried in time has a cause of its own.
    names_short_deadlines: bool = True
    # In lockstep the step that ends a frame sounds the next, with no timer in between.
    sounds_at_once: bool = True


TODAY = Rules()
