"""The BS halves of the built-in schedulers, by name.

`scheduler` has what they are shown and what they may answer, and `sharing` helps those that share a
frame's slots. Every other module is one scheduler. To add one, write its class and list it here.
"""

from bs_service.schedulers.backpressure import Backpressure
from bs_service.schedulers.base import Base
from bs_service.schedulers.drift_plus_penalty import DriftPlusPenalty
from bs_service.schedulers.earliest_deadline import EarliestDeadline
from bs_service.schedulers.largest_rate import LargestRate
from bs_service.schedulers.longest_queue import LongestQueue
from bs_service.schedulers.m_lwdf import MLwdf
from bs_service.schedulers.on_time import OnTime
from bs_service.schedulers.priced import Priced
from bs_service.schedulers.proportional_fair import ProportionalFair
from bs_service.schedulers.rollout import Rollout
from bs_service.schedulers.round_robin import RoundRobin
from bs_service.schedulers.scheduler import Scheduler

SCHEDULERS: dict[str, type[Scheduler]] = {
    "priced": Priced,
    "rollout": Rollout,
    "drift-plus-penalty": DriftPlusPenalty,
    "base": Base,
    "backpressure": Backpressure,
    "largest-rate": LargestRate,
    "longest-queue": LongestQueue,
    "proportional-fair": ProportionalFair,
    "round-robin": RoundRobin,
    "on-time": OnTime,
    "earliest-deadline": EarliestDeadline,
    "m-lwdf": MLwdf,
}
DEADLINE_SCHEDULERS = ("on-time", "earliest-deadline", "m-lwdf")  # The others ignore deadlines.
