"""The UE halves of the schedulers, by the name that a BS asks for."""

from ue_agent.planners import drift_plus_penalty, priced, rollout
from ue_agent.planners.planner import Planner

PLANNERS: dict[str, Planner] = {
    "rollout": rollout.plan,
    "drift-plus-penalty": drift_plus_penalty.plan,
    "priced": priced.plan,
}
