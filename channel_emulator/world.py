"""What the emulator may ask of a world. The kinds are the paper's plane, and a room."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from channel_emulator.sensor import Readings
from common.arrays import FloatArray
from common.cluster import Cluster
from common.protocol.room import ChannelUpdate, Equipment, Scene
from common.radio.codebook import Codebook


class Briefing(NamedTuple):
    """What a UE is told when it joins."""

    clusters: list[Cluster]
    equipment: Equipment | None = None
    update: ChannelUpdate | None = None


class World(ABC):
    """Every answer follows from the seed and the arguments, whatever was asked before.

    Lists are by UE, in scenario order. BS beams are numbered on through the access points. Frames
    mostly come in order, or a little behind, so a world may work out a block of them at once.
    """

    ue_codebooks: Sequence[Codebook]
    bs_codebook: Codebook

    @abstractmethod
    def gains(self, frame: int, ue_beams: list[int], bs_beams: list[int]) -> list[float]:
        """The power gain Y of each UE's beam pair, with this frame's fading."""

    @abstractmethod
    def readings(self, frame: int) -> Readings:
        """What each UE's orientation sensor says in this frame."""

    @abstractmethod
    def briefing(self, frame: int, ue: int) -> Briefing: ...

    @abstractmethod
    def typical_gains(self, frames: int) -> list[tuple[list[float], float]]:
        """Each UE's best mean gain at some moments of a run that long, and the best of its life.

        It need only be rough: the BS uses it to warn of a hopeless cell.
        """

    def mean_gains(self, frame: int, ue_beams: list[int], bs_beams: list[int]) -> FloatArray:
        """[UEs, `bs_beams`]: the gain with no fading from each of those to each UE's own beam.

        It gives the interference between access points, so a world with only one is never asked.
        """
        raise NotImplementedError

    def warnings(self, frames: int) -> list[str]:
        """What the user should know about a run that long."""
        return []

    def updates(self, frame: int, listen_beams: list[int]) -> Mapping[int, ChannelUpdate]:
        """What some UEs hear of their channel in this frame, beyond the gain of their pair."""
        return {}

    def scene(self, frame: int, ue_beams: list[int], bs_beams: list[int]) -> Scene | None:
        """The truth behind this frame's gains, for the results."""
        return None

    def draw_ahead(self, frame: int) -> None:  # noqa: B027
        """In real time, do a share of the next block's work, so that no one frame pays for it."""
