"""The scenario tables that name a recording and say how to read it."""

from typing import Literal

from pydantic import Field

from common.model import Model


class RecordingFile(Model):
    file: str = Field(min_length=1, description="path, relative to the scenario file")


class PlayedFile(RecordingFile):
    """A recording that is played along the run."""

    start_s: float = Field(default=0.0, ge=0, description="where playing starts, in seconds")
    loop: bool = Field(default=False, description="play again from start_s at the end")


class MotionFile(PlayedFile):
    up_axis: Literal["x", "y", "z"] | None = Field(default=None, description="the vertical axis")


class TrafficFile(PlayedFile):
    pass


class ChannelFile(RecordingFile):
    pass
