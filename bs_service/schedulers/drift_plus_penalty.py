"""The lowest bid wins, on a V that needs nothing from the BS."""

from bs_service.schedulers.scheduler import Bidding


class DriftPlusPenalty(Bidding):
    planner = "drift-plus-penalty"
