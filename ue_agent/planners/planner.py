"""The UE half of a scheduler: it makes V, perhaps in a dialogue with the BS half."""

from collections.abc import Callable, Generator
from typing import TypeVar

from common.arrays import FloatArray
from ue_agent.forecast import Forecast

# A topic, and a number for each frame of the plan.
Series = tuple[str, FloatArray]
T = TypeVar("T")
# Yield a Series to send it to the BS and get the BS's answer. Yield None to let the UE attend
# to a frame: in real time, the work between two yields should be well under a millisecond.
# Yield a V to have the UE bid with it while the plan goes on.
Work = Generator[Series | FloatArray | None, Series, T]
# Returns V as [frames, capacity + 1]: the cost to come of each queue left after a frame's sending.
Planner = Callable[[Forecast], Work[FloatArray]]
