"""What a UE believes about its channel.

Each kind is a `ChannelEstimate`: it names the best beams, and the distribution of Y, at a predicted
orientation. Only `make_estimate` knows which kind a UE has.

In the plane a UE is told its clusters. In a room it is told its paths, or it is a `listener` to
sweeps: `swept` keeps a gain for each of its beams, and `learned` fits a `power_map` of the room.
`steering` turns told or learned directions into beams. Among several `access_points` it has one
such estimate for each.
"""

from common.protocol.codec import PeerError
from common.protocol.messages import Scsi
from common.protocol.room import ChannelUpdate, Equipment
from common.scenario.cell import Cell
from ue_agent.estimates.access_points import AccessPoints
from ue_agent.estimates.estimate import ChannelEstimate
from ue_agent.estimates.learned import Learned
from ue_agent.estimates.room import RoomEstimate
from ue_agent.estimates.swept import Swept
from ue_agent.estimates.told_clusters import TabulatedClusters, ToldClusters
from ue_agent.estimates.told_paths import ToldPathsEstimate


def make_estimate(cell: Cell, scsi: Scsi) -> ChannelEstimate:
    """Return the kind that `tracking.beams` names. Raise PeerError if the SCSI does not suit it."""
    beams = cell.tracking.beams
    if scsi.equipment is None:
        if beams in ("swept", "learned"):
            raise PeerError("illegal")
        kind = TabulatedClusters if beams == "tracked" else ToldClusters
        return kind(scsi.clusters, cell.radio)

    def in_room(equipment: Equipment, paths: ChannelUpdate | None) -> RoomEstimate:
        if beams == "swept":
            return Swept(equipment, cell.timing.frame_s)
        if beams == "learned":
            return Learned(equipment, cell.timing.frame_s)
        return ToldPathsEstimate(equipment, paths)

    if len(scsi.equipment.bs_panels or ()) > 1:
        return AccessPoints(scsi.equipment, scsi.update, in_room)
    return in_room(scsi.equipment, scsi.update)
