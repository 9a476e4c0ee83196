"""A scheduler with both halves in one class."""

from bs_service.schedulers.scheduler import Bidding
from ue_agent.planners.planner import Planner


class ValueScheduler(Bidding, Planner):
    """Subclass this and write `values`. Each UE bids from them, and the lowest bid wins.
    Write `beams(self, outlook)` too, and it chooses each UE's beams.

    The BS has one object of the class, on which it calls `choose` and `advise`. Each UE has
    another, on which it calls `values`. They share nothing but what `Ask` and `advise` exchange.
    """

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if cls.__module__ != "yawcast.schedulers":  # A UE needs this class; a built-in will not do.
            cls.planner = f"own:{cls.__name__}"
