"""A user's scheduler that brings its own V, and the planner that runs it at a UE."""

import numpy as np
from numpy.typing import ArrayLike

from bs_service.schedulers.scheduler import Bidding
from common.arrays import FloatArray
from common.blame import scheduler_failure
from common.errors import RunError
from ue_agent.forecast import Forecast, Outlook
from ue_agent.planners.planner import Work

_LARGEST_VALUE = 1e29


class ValueScheduler(Bidding):
    """Subclass this and write `values`. Each UE bids from them, and the lowest bid wins."""

    def __init_subclass__(cls) -> None:
        cls.planner = f"own:{cls.__name__}"

    def values(self, outlook: Outlook) -> ArrayLike:
        """V: the cost to come of each queue length, 0 to capacity, left after a frame's sending.

        It runs in each UE at the start of each plan. Return one row, or one for each frame.
        """
        raise NotImplementedError("the scheduler has no values(self, outlook) method")


class OwnPlanner:
    def __init__(self, scheduler: type[ValueScheduler], label: str, ue: str) -> None:
        self._class, self._label, self._ue = scheduler, label, ue
        self._scheduler: ValueScheduler | None = None

    def __call__(self, forecast: Forecast) -> Work[FloatArray]:
        yield None
        try:
            if self._scheduler is None or self._scheduler.cell is not forecast.cell:
                self._scheduler = self._class(forecast.cell, [self._ue])
            values = np.array(self._scheduler.values(forecast), dtype=float)
        except (Exception, SystemExit) as error:
            raise scheduler_failure(self._label, forecast.first_frame, error) from error
        shape = forecast.frames, forecast.cell.queue.capacity_packets + 1
        if values.shape not in (shape, shape[1:]):
            fault = f"have shape {values.shape}, not {shape[1:]} or {shape}"
        elif not (np.abs(values) < _LARGEST_VALUE).all():
            fault = f"must be finite and smaller than {_LARGEST_VALUE:g}"
        else:
            return np.broadcast_to(values, shape)
        raise RunError(
            f"The scheduler {self._label} failed in frame {forecast.first_frame}:"
            f" its values {fault}."
        )
