"""Reading a channel file as the clusters of a UE in the plane, or as a ray tracer's paths."""

from dataclasses import dataclass

import numpy as np
from pydantic import ValidationError

from common.arrays import FloatArray
from common.cluster import Cluster
from common.recordings import physics
from common.recordings.json_text import is_json
from common.recordings.options import ChannelFile
from common.recordings.paths import Paths, Step, TracedPaths, may_be_strongest
from common.recordings.rays.insite import is_insite, read_insite
from common.recordings.rays.json_paths import read_json_paths
from common.recordings.rays.qd_text import is_qd_text, read_qd_text
from common.recordings.rays.table import read_table_paths
from common.recordings.source import Reading, Source, listing, open_source


@dataclass(frozen=True)
class Channel(Reading):
    clusters: list[Cluster]  # in the file's order


def read_channel(spec: ChannelFile) -> Channel:
    source = open_source(spec.file)
    paths = _read_paths(source, spec)
    index, count = spec.step or 0, len(paths.steps)
    if index >= count:
        raise source.error(f"{paths.name} has {count} step(s). Set `step` from 0 to {count - 1}.")
    if count > 1:
        source.note(f"Read step {index} of {count} (`step`).")
    [step], skipped = _usable(source, {index: paths.steps[index]}, needs_zenith=False)
    if not len(step.gain_db):
        raise source.error(f"{paths.name} has no paths at step {index}. Choose another `step`.")
    gains = _gains(source, spec, step.gain_db)
    aoa_deg, aod_deg = step.aoa_azimuth_deg, step.aod_azimuth_deg
    if paths.are_azimuths:
        aoa_deg = _from_boresight(source, step, aoa_deg, spec.ue_heading_deg, "ue_heading_deg")
        aod_deg = _from_boresight(source, step, aod_deg, spec.bs_heading_deg, "bs_heading_deg")
    rays = spec.rays or paths.rays
    keys = {
        "aoa_deg": (aoa_deg + 180) % 360 - 180,
        "aod_deg": (aod_deg + 180) % 360 - 180,
        "ray_variance": gains / np.maximum(rays, 1),
        "rays": rays,
    }
    for key in ("aoa_spread_deg", "aod_spread_deg"):
        keys[key] = getattr(paths if getattr(spec, key) is None else spec, key)
    rows = np.column_stack(np.broadcast_arrays(*keys.values())).tolist()
    kept = np.sort(np.argsort(-gains, kind="stable")[: spec.max_paths])
    if len(kept) < len(gains):
        source.note(
            f"Kept the strongest {len(kept):,} of {len(gains):,} paths, with"
            f" {gains[kept].sum() / gains.sum():.1%} of the power (`max_paths`)."
        )
    clusters = [_cluster(source, i, dict(zip(keys, rows[i], strict=True))) for i in kept.tolist()]
    return Channel(source.sha256, tuple(source.notes), paths.skipped_rows + skipped, clusters)


def read_traced_paths(spec: ChannelFile, carrier_ghz: float | None = None) -> TracedPaths:
    """Return one link's paths at every step, checked against free space if there is a carrier."""
    source = open_source(spec.file)
    paths = _read_paths(source, spec)
    zeniths = [np.isfinite(x.aoa_zenith_deg + x.aod_zenith_deg) for x in paths.steps]
    if not any(map(len, zeniths)):
        raise source.error(f"{paths.name} has no paths. Choose another link.")
    if not any(known.any() for known in zeniths):
        raise source.error(
            "a room needs each path's azimuth and zenith at both ends, as from NIST Q-D, Wireless"
            " InSite, Sionna RT or a table with the columns zoa and zod."
        )
    if not paths.are_azimuths:
        raise source.error('a room needs azimuths. If these are, set `angles` = "azimuth".')
    steps, skipped = _usable(source, dict(enumerate(paths.steps)), needs_zenith=True)
    physics.check_paths(source, steps, carrier_ghz if spec.path_loss_db is None else None)
    return TracedPaths(source.sha256, tuple(source.notes), paths.skipped_rows + skipped, steps)


def _read_paths(source: Source, spec: ChannelFile) -> Paths:
    is_text = is_qd_text(source)
    source.refuse_options(spec, [] if is_text else ["tx_arrays", "rx_arrays"], "this format")
    if is_insite(source):
        return read_insite(source, spec)
    source.refuse_options(spec, ["tx_power_dbm"], "any format but Wireless InSite's")
    if is_json(source) or "json" in source.path.suffix.lower():
        return read_json_paths(source, spec)
    return read_qd_text(source, spec) if is_text else read_table_paths(source, spec)


def _usable(source: Source, steps: dict[int, Step], needs_zenith: bool) -> tuple[list[Step], int]:
    """The steps without the paths that lack a value, and how many those are."""
    kept, skipped, suspect = [], 0, []
    for index, step in steps.items():
        angles = [step.aoa_azimuth_deg, step.aod_azimuth_deg]
        angles += [step.aoa_zenith_deg, step.aod_zenith_deg] if needs_zenith else []
        usable = np.isfinite(angles).all(axis=0) & (step.gain_db < np.inf)
        kept.append(step.select(usable))
        skipped += int(np.count_nonzero(~usable))
        if may_be_strongest(step.gain_db[~usable], step.gain_db[usable]):
            suspect.append(index)
    if skipped:
        source.note(f"Skipped {skipped:,} path(s) with a missing value.")
    if suspect:
        source.doubt(f"A skipped path may be the strongest, at step {listing(suspect, most=5)}.")
    return kept, skipped


def _gains(source: Source, spec: ChannelFile, gain_db: FloatArray) -> FloatArray:
    strongest_db = float(gain_db.max())
    if strongest_db < -300:
        raise source.error("no path has any power.")
    relative = 10 ** ((gain_db - strongest_db) / 10)
    if spec.path_loss_db is not None:
        source.note(f"Scaled the paths to a total loss of {spec.path_loss_db:g} dB.")
        return np.asarray(relative / relative.sum() * 10 ** (-spec.path_loss_db / 10))
    if strongest_db + 10 * np.log10(relative.sum()) > -1:
        raise source.error(
            f"the strongest path has a gain of {strongest_db:.4g} dB, so the channel would lose"
            " next to nothing. If the powers are relative, set `path_loss_db`."
        )
    return 10 ** (gain_db / 10)


def _from_boresight(
    source: Source, step: Step, azimuth_deg: FloatArray, heading_deg: float | None, option: str
) -> FloatArray:
    """Azimuths run counter-clockwise and the model's angles clockwise, so left is negative."""
    reason = "as set"
    if heading_deg is None:
        heading_deg, reason = float(azimuth_deg[step.gain_db.argmax()]), "along the strongest path"
    who = "UE" if option.startswith("ue") else "base station"
    source.note(f"The {who} faces azimuth {heading_deg:.1f}°, {reason} (`{option}`).")
    return heading_deg - azimuth_deg


def _cluster(source: Source, index: int, keys: dict[str, float]) -> Cluster:
    try:
        return Cluster.model_validate(keys, strict=False)
    except ValidationError as error:
        first = error.errors()[0]
        raise source.error(f"path {index + 1}: {first['loc'][0]}: {first['msg']}.") from None
