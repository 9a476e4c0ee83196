"""The environment: an in-process cell, paused before each of the scheduler's decisions."""

import contextlib
from collections.abc import Sequence
from typing import Any, cast

import gymnasium
import numpy as np
from numpy.typing import NDArray

from bs_service.machine import BaseStation
from bs_service.schedulers.scheduler import Action, Frame, Scheduler
from common.cluster import Cluster
from common.errors import InputError, RunError
from common.names import BS
from common.protocol.events import FrameResult, Joined, Result
from common.protocol.messages import Report
from common.protocol.room import Scene
from yawcast.cell.in_process import LocalCell, local_cell
from yawcast.cell.running import ScenarioLike, finite_scenario
from yawcast.cell.station import Inputs, Job
from yawcast.gym.encoding import Actions, Observation, Observer
from yawcast.own_schedulers import Choice


class _Agent(Scheduler):
    action: Action | None = None

    def choose(self, frame: Frame) -> Action | None:
        return self.action


class _Episode:
    """One run. Between steps its cell is paused, with a frame's reports on their way to the BS.

    A cell holds generators, which cannot be copied. It follows from its seed and the actions,
    though, so a copy keeps only those, and plays them again when it is first used.
    """

    def __init__(self, job: Job, inputs: Inputs, actions: list[Action | None]) -> None:
        self._job, self._inputs, self._actions = job, inputs, actions
        self._stack = contextlib.ExitStack()
        self._cell: LocalCell | None = None
        self.clusters: dict[int, list[Cluster]] = {}  # by UE
        self.scene: Scene | None = None  # the latest that has views

    def __reduce__(self) -> tuple[Any, ...]:
        return _Episode, (self._job, self._inputs, self._actions)

    def cell(self) -> LocalCell:
        if self._cell is None:
            opening = local_cell(self._job, self._inputs, [self._keep_for_drawing])
            self._cell = self._stack.enter_context(opening)
            self._agent = cast(_Agent, _station(self._cell).schedulers[0])
            self._cell.run(until=Report)
            earlier, self._actions = self._actions, []
            for action in earlier:
                self.play(action)
        return self._cell

    def play(self, action: Action | None) -> None:
        cell = self.cell()
        self._actions.append(action)
        self._agent.action = action
        cell.run(until=Report)

    def close(self) -> None:
        self._stack.close()

    def _keep_for_drawing(self, result: Result) -> None:
        if type(result) is FrameResult:
            if result.scene and result.scene.views:
                self.scene = result.scene
        elif type(result) is Joined:
            self.clusters[result.ue] = result.clusters


class CellEnv(gymnasium.Env[Observation, Any]):
    """One step is one frame, and one episode is one run. The rewards add up to minus its cost.

    An action is [UE, level]: the UE's index in the scenario, and an index into `powers_w`.
    With `discrete` it is the one number UE · len(powers_w) + level.
    An observation holds each UE's queue over the capacity, each UE's bit/s/Hz at the base power,
    the sine and then the cosine of each UE's yaw, and the share of the run that is done.
    With deadlines, the size and the time left of each UE's oldest video frame follow, as
    shares of the buffer and of its deadline.

    `info` has the episode's `seed` after `reset`, and after a step the packets `delivered`. With
    deadlines, its `video_frames` counts those that ended `on_time` and `late` in the frame. The
    last step adds the run's `summary`. Gymnasium knows the ids `yawcast/Cell-v0` and
    `yawcast/CellDiscrete-v0` after `import yawcast.gym`, or with the prefix `yawcast.gym:`.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 25}  # noqa: RUF012

    def __init__(
        self,
        scenario: ScenarioLike = "paper",
        powers_w: Sequence[float] | None = None,
        render_mode: str | None = None,
        *,
        discrete: bool = False,
    ) -> None:
        """The default powers are 0, the base power over 32, 16, 8, 4, 2 and 1, and the maximum."""
        if render_mode not in (None, "rgb_array"):
            raise InputError(f'render_mode must be None or "rgb_array", not {render_mode!r}.')
        self.render_mode, self._discrete = render_mode, bool(discrete)
        self._scenario = finite_scenario(scenario, None)
        if len(self._scenario.bs_beam_counts) > 1:
            raise InputError("An action serves one UE, so the cell may have only one access point.")
        self._inputs = Inputs.load(self._scenario)
        ues = len(self._scenario.names)
        self._observer = Observer(self._scenario, ues)
        self._actions = Actions(self._scenario, ues, powers_w)
        self.powers_w = self._actions.powers_w
        self._has_deadlines = any(table.deadline_ms for table in self._scenario.ue)
        self.observation_space = self._observer.space(self._has_deadlines)
        self.action_space = self._actions.space(self._discrete)
        self._episode: _Episode | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """A seed gives the cell of `yawcast run --seed`. With none, one is drawn from the last."""
        super().reset(seed=seed)
        self.close()
        seed = int(self.np_random.integers(2**62)) if seed is None else seed
        job = Job(self._scenario, Choice("gymnasium", _Agent), seed)
        self._episode = _Episode(job, self._inputs, [])
        return self._observe(self._episode.cell()), {"seed": seed}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Carry out an action for one frame. Raise `RunError` if no episode is running."""
        episode = self._episode
        if episode is None or (cell := episode.cell()).nodes[BS].exited:
            raise RunError("No episode is running. Call reset() first.")
        episode.play(self._actions.decode(action, self._discrete))
        tally = cell.tally
        assert tally.last is not None
        cost, over = tally.last.cost, cell.nodes[BS].exited
        info: dict[str, Any] = {"delivered": tally.last.delivered}
        if self._has_deadlines:
            late = [end.latency_ms is None for end in tally.last.video_frames]
            info["video_frames"] = {"on_time": late.count(False), "late": late.count(True)}
        if over:
            cost += sum(tally.queues())
            info["summary"] = tally.summary()
            del info["summary"]["timing"]  # The same seed must give the same info.
        return self._observe(cell), -cost, over, False, info

    def render(self) -> NDArray[np.uint8] | None:
        """The cell after the last step, as [height, width, RGB]. It takes a `render_mode`."""
        if self.render_mode is None:
            return None
        if self._episode is None:
            raise RunError("There is no cell to draw. Call reset() first.")
        import yawcast.reports.figures  # noqa: F401  It shields matplotlib from a bad MPLBACKEND.
        from yawcast.gym.drawing import draw_cell

        tally = self._episode.cell().tally
        return draw_cell(self._scenario, tally, self._episode.clusters, self._episode.scene)

    def close(self) -> None:
        """End the episode, and finish its folder if it has one."""
        if self._episode:
            self._episode.close()
        self._episode = None

    def _observe(self, cell: LocalCell) -> Observation:
        queues = cell.tally.queues()
        reports = cast("list[tuple[Any, str, Report]]", cell.in_flight)
        after_the_end = [0.0] * len(queues)
        gains = [report.gain for _, _, report in reports] or after_the_end
        gains = _station(cell).downlink.link.usable_gains(gains)
        yaws_rad = [report.yaw_rad or 0.0 for _, _, report in reports] or after_the_end
        frame = cell.tally.frames
        waiting = _station(cell).downlink.queues.waiting()
        return self._observer.observe(frame, queues, gains, yaws_rad, waiting)


def _station(cell: LocalCell) -> BaseStation:
    return cast(BaseStation, cell.nodes[BS].machine)
