"""The behaviours of the state machines that a release has corrected."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rules:
    """Each default is what a machine does today, and every live run keeps to all of them.

    A trace holds a machine's outputs from before a correction. To replay it, `common.releases`
    switches off the rules that its release did not have.
    """

    # A request that stays unanswered is sent again.
    repeats_requests: bool = True
    # A UE with no orientation sensor reports no yaw and no prediction error, in place of 0.
    reports_no_yaw_without_a_sensor: bool = True
    # A UE tells its planner when it has not yet searched for beams, so `priced` names no price.
    admits_unknown_channel: bool = True


TODAY = Rules()
