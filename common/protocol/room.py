"""The parts of messages that only a room uses. They came with protocol version 2."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from common.protocol.fields import Amount, Count, Many, Record, Signed, Triple
from common.scenario.room import MAX_ACCESS_POINTS, MAX_PANELS, Panel

NO_GAIN = 1e-30
_MAX_TOLD_PATHS = 300 * MAX_ACCESS_POINTS


@dataclass(kw_only=True)
class Equipment(Record):
    """What a UE knows of the radios at both ends. It tells nothing of where anything is."""

    panels: Annotated[list[Panel], Field(min_length=1, max_length=MAX_PANELS)]
    bs_panel: Panel  # its size only: the angles are 0
    rician_k_db: Annotated[Signed, Field(ge=-100, le=100)]
    # With several access points, each one's panel. BS beams are numbered on through them.
    bs_panels: Annotated[list[Panel], Field(min_length=1, max_length=MAX_ACCESS_POINTS)] | None = (
        None
    )


@dataclass(kw_only=True)
class ToldPaths(Record):
    """A UE's true paths, for `planned` and `tracked` beams. The lists have an entry a path."""

    kind: Literal["paths"] = "paths"
    gains: Annotated[Many[Amount], Field(max_length=_MAX_TOLD_PATHS)]  # linear, with blockage
    arrivals: Many[Triple]  # unit vectors from the UE, in the axes that its sensor refers to
    departures: Many[Triple]  # unit vectors from the BS, in its panel's axes
    access_points: Many[Count] | None = None  # with several, the one that each path leaves


@dataclass(kw_only=True)
class Sweep(Record):
    """What a UE heard on one of its beams while the BS swept all of its own."""

    kind: Literal["sweep"] = "sweep"
    ue_beam: Count
    gains: Many[Amount]  # by BS beam: linear, noisy, and with the noise floor in them
    noise_floor: Amount


ChannelUpdate = Annotated[ToldPaths | Sweep, Field(discriminator="kind")]


@dataclass(kw_only=True)
class Offer(Record):
    """A UE's best pair at one access point, for the next frame, and the mean gain it expects."""

    ue_beam: Count
    bs_beam: Count
    gain: Amount


@dataclass(kw_only=True)
class UeView(Record):
    """Where a UE truly is, and how its signal reaches it."""

    position_m: Triple
    angles_deg: Triple  # yaw, pitch and roll, in the room's axes
    panel: Count  # in use
    path_m: Many[Triple]  # the strongest path through the beams in use, from the BS; may be empty
    blocker: Count | None  # the UE whose body takes most from the path that would be best


@dataclass(kw_only=True)
class Scene(Record):
    """The truth about one frame, by UE. It goes to the results, and no scheduler sees it.

    A best pair is of the access point in use. Each gain has NO_GAIN added, to keep a ratio finite.
    """

    beam_loss_db: Many[Amount]  # mean gain of the best pair, over that of the pair in use
    blockage_db: Many[Amount]  # mean gain of the best pair with no bodies, over that with them
    obstacle_db: Many[Amount] | None = None  # that in the empty room, over that with no bodies
    views: Many[UeView] | None = None  # only in some frames
