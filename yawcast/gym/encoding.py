"""What an agent sees and what its actions mean, the same in training as in a scheduler."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from bs_service.schedulers.scheduler import Action, VideoFrame
from common.errors import InputError
from common.scenario.cell import Cell

Observation = NDArray[np.float32]
_MAX_BITS_PER_HZ = 40


class Observer:
    """Packs what the BS knows at a frame's start into one vector. `CellEnv` gives the layout."""

    def __init__(self, cell: Cell, ues: int) -> None:
        self._ues, self._link = ues, cell.link
        self._capacity, self._frames = cell.queue.capacity_packets, cell.timing.frames

    def space(self, has_deadlines: bool) -> spaces.Space[Any]:
        ues = self._ues
        low = np.repeat([0, -1, 0], [2 * ues, 2 * ues, 1 + 2 * ues * has_deadlines])
        high = np.ones(len(low), np.float32)
        high[ues : 2 * ues] = _MAX_BITS_PER_HZ
        return spaces.Box(low.astype(np.float32), high)

    def observe(
        self,
        frame: int,
        queues: ArrayLike,
        gains: ArrayLike,
        yaws_rad: ArrayLike,
        video_frames: Sequence[Sequence[VideoFrame]] | None,
    ) -> Observation:
        """`video_frames` is None in a cell with no deadlines."""
        queue, gain, yaw_rad = np.array((queues, gains, yaws_rad), dtype=float)
        parts: list[ArrayLike] = [
            queue / self._capacity,
            np.minimum(self._link.bits_per_hz(self._link.base_power_w, gain), _MAX_BITS_PER_HZ),
            np.sin(yaw_rad),
            np.cos(yaw_rad),
            [frame / self._frames if self._frames else 0.0],
        ]
        if video_frames is not None:
            oldest = [waiting[0] if waiting else None for waiting in video_frames]
            parts.append([video.packets / self._capacity if video else 0 for video in oldest])
            time_left = [1 - video.age_ms / video.deadline_ms if video else 0 for video in oldest]
            parts.append(np.clip(time_left, 0, 1))
        return np.concatenate(parts, dtype=np.float32)


class Actions:
    """An action names a UE and a power level: as [UE, level], or as UE · levels + level."""

    def __init__(self, cell: Cell, ues: int, powers_w: Sequence[float] | None) -> None:
        link = cell.link
        if powers_w is None:
            powers_w = [0, *(link.base_power_w / 2**n for n in range(5, -1, -1)), link.max_power_w]
        given = _plain(powers_w)
        self.powers_w = list(map(float, given)) if isinstance(given, list) else []
        if not self.powers_w or not all(0 <= power <= link.max_power_w for power in self.powers_w):
            raise InputError(f"powers_w needs one or more powers from 0 to {link.max_power_w:g} W.")
        self._ues = ues

    def space(self, discrete: bool) -> spaces.Space[Any]:
        if discrete:
            return spaces.Discrete(self._ues * len(self.powers_w))
        return spaces.MultiDiscrete([self._ues, len(self.powers_w)])

    def decode(self, action: Any, discrete: bool | None = None) -> Action | None:
        """None is silence. Unless `discrete` says which form is wanted, either will do."""
        given, levels = _plain(action), len(self.powers_w)
        ue: float = -1
        level: float = -1
        if isinstance(given, list):
            if len(given) == 2 and not discrete:
                ue, level = given
        elif given is not None and discrete is not False:
            ue, level = divmod(given, levels)
        if ue in range(self._ues) and level in range(levels):
            power_w = self.powers_w[int(level)]
            return Action(int(ue), power_w) if power_w else None
        pair = f"[UE, level]: whole numbers from 0 to {self._ues - 1} and from 0 to {levels - 1}"
        number = f"one whole number from 0 to {self._ues * levels - 1}: UE · {levels} + level"
        wanted = {False: pair, True: number, None: f"{pair}; or {number}"}[discrete]
        raise InputError(f"The action {action!r} is not in the action space. Give {wanted}.")


def _plain(given: Any) -> float | list[float] | None:
    """A number or a flat list of numbers, as Python's own. Anything else gives None."""
    try:
        array = np.asarray(given)
    except (TypeError, ValueError):
        return None
    plain: float | list[float] = array.tolist()
    return plain if array.ndim <= 1 and array.dtype.kind in "iuf" else None
