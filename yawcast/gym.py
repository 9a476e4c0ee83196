"""A Gymnasium environment in which the agent is the scheduler. It needs the `gym` extra."""

import contextlib
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from bs_service.machine import BaseStation
from bs_service.schedulers.scheduler import Action, Frame, Scheduler
from common.errors import InputError, RunError
from common.names import BS
from common.protocol.messages import Report
from common.radio.link import LinkBudget
from yawcast.cell.in_process import LocalCell, local_cell
from yawcast.cell.running import ScenarioLike, finite_scenario
from yawcast.cell.station import Inputs, Job
from yawcast.own_schedulers import Choice

try:
    import gymnasium
except ImportError:
    raise ImportError("yawcast.gym needs Gymnasium. In the clone: pip install '.[gym]'") from None

__all__ = ["CellEnv"]

Observation = NDArray[np.float32]
_MAX_BITS_PER_HZ = 40


class _Agent(Scheduler):
    action: Action | None = None

    def choose(self, frame: Frame) -> Action | None:
        return self.action


class CellEnv(gymnasium.Env[Observation, NDArray[np.integer[Any]]]):
    """One step is one frame, and one episode is one run. The rewards add up to minus its cost.

    An action is [UE, level]: the UE's place in the scenario, and a place in `powers_w`.
    An observation holds each UE's queue over the capacity, each UE's bits/s/Hz at the base power,
    the sine and then the cosine of each UE's yaw, and the share of the run that is done.
    """

    def __init__(
        self,
        scenario: ScenarioLike = "paper",
        powers_w: list[float] | None = None,
        render_mode: str | None = None,
    ) -> None:
        """The default powers are 0, the base power over 32, 16, 8, 4, 2 and 1, and the maximum."""
        if render_mode is not None:
            raise InputError(f"render_mode must be None, not {render_mode!r}: nothing is drawn.")
        self._scenario = finite_scenario(scenario, None)
        self._inputs = Inputs.load(self._scenario)
        self._link = link = LinkBudget.of(self._scenario)
        if powers_w is None:
            powers_w = [
                0.0,
                *(link.base_power_w / 2**n for n in range(5, -1, -1)),
                link.max_power_w,
            ]
        self.powers_w = _numbers(powers_w)
        if not self.powers_w or not all(0 <= power <= link.max_power_w for power in self.powers_w):
            raise InputError(f"powers_w needs one or more powers from 0 to {link.max_power_w:g} W.")
        self._ues = ues = len(self._scenario.names)
        self.action_space = gymnasium.spaces.MultiDiscrete([ues, len(powers_w)])
        low = np.repeat([0, -1, 0], [2 * ues, 2 * ues, 1]).astype(np.float32)
        high = np.ones_like(low)
        high[ues : 2 * ues] = _MAX_BITS_PER_HZ
        self.observation_space = gymnasium.spaces.Box(low, high)
        self._stack = contextlib.ExitStack()
        self._cell: LocalCell | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """A seed gives the cell of `yawcast run --seed`. Without one, the last seed leads on."""
        super().reset(seed=seed)
        self.close()
        seed = int(self.np_random.integers(2**62)) if seed is None else seed
        job = Job(self._scenario, Choice("gymnasium", _Agent), seed)
        self._cell = self._stack.enter_context(local_cell(job, self._inputs))
        self._cell.run(until=Report)
        return self._observe(self._cell), {"seed": seed}

    def step(
        self, action: NDArray[np.integer[Any]]
    ) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        cell = self._cell
        if cell is None or cell.nodes[BS].exited:
            raise RunError("No episode is running. Call reset() first.")
        pair = _numbers(action)
        ue, level = pair if len(pair) == 2 else (-1, -1)
        if ue not in range(self._ues) or level not in range(len(self.powers_w)):
            raise InputError(
                f"The action {action!r} is not in {self.action_space}. Give [UE, level]: whole"
                f" numbers from 0 to {self._ues - 1} and from 0 to {len(self.powers_w) - 1}."
            )
        power_w = self.powers_w[int(level)]
        cast(_Agent, _station(cell).scheduler).action = (
            Action(int(ue), power_w) if power_w else None
        )
        for _ in range(self._ues):
            cell.deliver(*cell.in_flight.popleft())
        cell.run(until=Report)
        assert cell.tally.last is not None
        cost, over = cell.tally.last.cost, cell.nodes[BS].exited
        info: dict[str, Any] = {"delivered": cell.tally.last.delivered}
        if over:
            cost += sum(cell.tally.queues())
            info["summary"] = cell.tally.summary()
            del info["summary"]["timing"]  # The same seed must give the same info.
        return self._observe(cell), -cost, over, False, info

    def close(self) -> None:
        self._stack.close()
        self._cell = None

    def _observe(self, cell: LocalCell) -> Observation:
        """The cell is paused with all of a frame's reports on their way to the BS."""
        downlink = _station(cell).downlink
        reports = [cast(Report, message) for _, _, message in cell.in_flight]
        measured = [(report.gain, report.yaw_rad) for report in reports] or [(0, 0)] * self._ues
        gain, yaw_rad = np.array(measured, dtype=float).T
        parts = (
            np.array(downlink.queues.lengths) / self._scenario.queue.capacity_packets,
            np.minimum(self._link.bits_per_hz(self._link.base_power_w, gain), _MAX_BITS_PER_HZ),
            np.sin(yaw_rad),
            np.cos(yaw_rad),
            [downlink.frame / self._scenario.timing.frames],
        )
        return np.concatenate(parts, dtype=np.float32)


def _numbers(given: Any) -> list[float]:
    """Empty unless `given` is a flat list of numbers."""
    try:
        array = np.asarray(given)
    except (TypeError, ValueError):
        return []
    return list(map(float, array)) if array.ndim == 1 and array.dtype.kind in "iuf" else []


def _station(cell: LocalCell) -> BaseStation:
    return cast(BaseStation, cell.nodes[BS].machine)


gymnasium.register("yawcast/Cell-v0", entry_point="yawcast.gym:CellEnv")
