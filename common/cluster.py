"""One scattering cluster: the unit of a UE's statistical channel state (SCSI)."""

from pydantic import Field

from common.strict import StrictModel

MAX_CLUSTERS = 1000
MAX_RAYS = 200


class Cluster(StrictModel):
    """Angles are clockwise from the boresight; `aoa_deg` holds at yaw 0, and yaw adds to it.

    The cluster's mean power gain, before array gain, is `rays * ray_variance`.
    """

    aoa_deg: float = Field(ge=-360, le=360)
    aod_deg: float = Field(ge=-360, le=360)
    ray_variance: float = Field(ge=0, le=1)
    rays: int = Field(default=20, ge=1, le=MAX_RAYS)
    aoa_spread_deg: float = Field(default=5.0, ge=0, le=180)
    aod_spread_deg: float = Field(default=5.0, ge=0, le=180)
