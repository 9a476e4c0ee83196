"""The stage after reading: could a head, a stream or a radio path be like this?

A wrong unit, axis or column nearly always gives something impossible, whatever the format. So
these checks look at the result alone, and change nothing. Each warns with the likely cause and the
option. Only what cannot be played is refused. A jump or a gap before `start_s` does not count.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from common.arrays import BoolArray, FloatArray
from common.recordings.options import TrafficFile
from common.recordings.paths import Step
from common.recordings.source import Source, listing
from common.recordings.tables.table import Rows

if TYPE_CHECKING:  # They import SciPy, which only motion needs.
    from common.recordings.poses.orientation import Head
    from common.recordings.poses.samples import Samples

# The most that a head turns, there and back, in so many seconds. Players in the public recordings
# reach 174° in one and 601° in ten.
_MOST_TURN_DEG = {1: 540, 10: 1800}
_RUNNING_M_S = 5.0
_TRACKER_RATES_HZ = (0.2, 10_000)
_SCRAMBLED_RAD_S = math.radians(2000)
# The least jump, and the least time that a head needs for that much: 1000°/s, and 15 m/s.
_JUMP_RAD, _JUMP_M, _JUMP_S = math.radians(20), 0.3, 0.02
_GLANCE_S = 0.25  # A head may start to turn and stop again in this time.
_WIDEST_NOD_DEG = 115
# Level public recordings seem to lean by up to 8.6°. A true lean also explains much of the roll.
_LEAN_DEG, _LEAN_ROLL_DEG, _CHANCE_S = 9.0, 4.0, 15.0
_STREAM_BIT_RATES = (2e5, 2e10)
_MOST_FPS = 250
_FEW_ROWS = 20
_ABOVE_FREE_SPACE_DB = 3.0


def most_travel(time_s: FloatArray, values: FloatArray, window_s: float) -> float:
    """Return the furthest that `values` go, there and back, in any window of that length."""
    # Twenty readings a second follow a head, and add up little of a sensor's noise.
    kept = np.flatnonzero(np.diff(np.floor(time_s * 20), prepend=-1))
    time_s, travel = time_s[kept], np.cumsum(np.abs(np.diff(values[kept], prepend=values[0])))
    return float((np.interp(time_s + window_s, time_s, travel) - travel).max())


def keeps_growing(values: FloatArray) -> bool:
    """Return whether they rise as a clock or a running total does, and no chance would."""
    with np.errstate(all="ignore"):
        return len(values) > _FEW_ROWS and np.corrcoef(np.arange(len(values)), values)[0, 1] > 0.95


def check_motion(samples: "Samples", head: "Head", position_m: FloatArray | None) -> None:
    """Warn of a head that turns or moves too fast, jumps, or lives in a leaning world."""
    source, spec, time_s = samples.table.source, samples.spec, samples.time_s
    steps_s, yaw_steps_rad = np.diff(time_s), np.diff(head.yaw_rad)
    lines = samples.rows.lines[1:][np.abs(yaw_steps_rad) > 0.1 + _SCRAMBLED_RAD_S * steps_s]
    if len(lines) > max(3, 0.05 * len(time_s)):
        raise source.error(
            f"the yaw jumps by more than 2000°/s, here and in {len(lines) - 1:,} more rows. Check"
            " `time_unit` and `angle_unit`; if rows of several devices are mixed, set `where`.",
            int(lines[0]),
        )
    rate_hz, (slowest, fastest) = 1 / np.median(steps_s), _TRACKER_RATES_HZ
    is_set = spec.time_unit or spec.sample_rate_hz
    if not slowest < rate_hz < fastest and len(time_s) > _FEW_ROWS and not is_set:
        source.doubt(f"No tracker gives {rate_hz:,.5g} samples a second. Set `time_unit`.")
    jumps = _jumps(head.turns_rad(), steps_s, _JUMP_RAD)
    steady_deg = np.degrees(np.cumsum(np.append(0, yaw_steps_rad * ~jumps)))
    for window_s, most_deg in _MOST_TURN_DEG.items():
        if (turn_deg := most_travel(time_s, steady_deg, window_s)) > most_deg:
            source.doubt(
                f"The head turns {turn_deg:,.0f}° within {window_s} s, and no head turns so fast."
                " Check `angle_unit`, `time_unit` and `kind`."
            )
            return
    if position_m is not None:
        later_m = [np.interp(time_s + 1, time_s, axis) - axis for axis in position_m.T]
        speed_m_s = np.percentile(np.linalg.norm(later_m, axis=0), 95)
        if speed_m_s > _RUNNING_M_S and not spec.position_unit and not spec.position_scale:
            source.doubt(
                f"The head moves at {speed_m_s:.3g} m/s. Set `position_unit` or `position_scale`,"
                " or `position_columns` if these are no position."
            )
        else:
            jumps |= _jumps(np.linalg.norm(np.diff(position_m, axis=0), axis=1), steps_s, _JUMP_M)
    if len(rows := np.flatnonzero(jumps & (time_s[:-1] >= spec.start_s)) + 1):
        source.doubt(
            f"The head jumps at {source.row_word} {listing(samples.rows.lines[rows], most=5)}, as"
            " when tracking begins or is recentred. To play from after the first jump, set"
            f" `start_s` to {math.ceil(time_s[rows[0]] * 1000) / 1000:.10g}."
        )
    if samples.pose.kind != "gyroscope" and spec.level is not False:
        _check_vertical(samples, head, position_m)


def _jumps(moves: FloatArray, steps_s: FloatArray, least: float) -> BoolArray:
    """Return which moves from row to row are too fast, or come out of rest and end in it."""
    speeds = np.pad(moves / steps_s, 1)
    beside = np.maximum(speeds[:-2], speeds[2:])
    is_sudden = (moves > least + 4 * beside * steps_s) & (steps_s < _GLANCE_S)
    return np.asarray(is_sudden | (moves > least * (1 + steps_s / _JUMP_S)))


def _check_vertical(samples: "Samples", head: "Head", position_m: FloatArray | None) -> None:
    source, spec, ears = samples.table.source, samples.spec, head.ear_line()
    # The ears sweep a plane, which is level if the world is. A device worn askew sweeps a cone.
    squares, axes = np.linalg.eigh(ears.T @ ears / len(ears))
    normals_z = abs(axes[2, 0]), abs(np.linalg.eigh(np.cov(ears.T))[1][2, 0])
    lean_deg, cone_lean_deg = np.degrees(np.arccos(np.minimum(normals_z, 1)))
    explained = np.mean(ears[:, 2] ** 2) - squares[0]
    noise_deg, sweep_deg, roll_deg = np.degrees(np.sqrt(np.abs([*squares[:2], explained])))
    is_clear = sweep_deg > max(10, 2 * noise_deg)
    if spec.level and not is_clear:
        raise source.error("the head turns too little to show the vertical. Remove `level`.")
    # In a short recording, the head's own roll may go with its heading by chance.
    chance_deg = max(_LEAN_ROLL_DEG, noise_deg * math.sqrt(_CHANCE_S / samples.time_s[-1]))
    if is_clear and min(lean_deg, cone_lean_deg) > _LEAN_DEG and roll_deg > chance_deg:
        source.doubt(
            f"The file's world seems to lean by {lean_deg:.0f}°, so the head tilts as it turns and"
            " climbs as it walks. If `up_axis` is right, set `level` to turn it upright."
        )
    # With z up, a nod is about y too. Only a wider turn, or a walk along z, rules that out.
    is_guessed_y = head.world[2, 1] == 1 and not (spec.up_axis or samples.table.format.up_axis)
    span_deg = math.degrees(np.ptp(head.yaw_rad))
    if is_guessed_y and span_deg < _WIDEST_NOD_DEG and samples.pose.kind != "yaw":
        _, y_m, z_m = (1, 1, 0) if position_m is None else np.ptp(position_m @ head.world, axis=0)
        if y_m > z_m:
            source.doubt(
                f"The up axis is a guess: a turn of {span_deg:.0f}° about y would be a nod if z"
                " were up. Set `up_axis` to y or z."
            )


def check_traffic(source: Source, spec: TrafficFile, rows: Rows, duration_s: float) -> None:
    """Warn of a gap or a rate that no stream has. `rows` hold seconds and bytes."""
    time_s, sizes = rows.numbers.T
    gaps_s = np.diff(np.maximum(time_s, spec.start_s), prepend=spec.start_s, append=duration_s)
    row, gap_s = int(gaps_s.argmax()), float(gaps_s.max())
    usual_s = (duration_s - spec.start_s - gap_s) / max(len(rows) - 1, 1)
    bit_rate, (slowest, fastest) = 8 * sizes.sum() / duration_s, _STREAM_BIT_RATES
    is_slow = bit_rate < slowest and len(rows) > _FEW_ROWS and not source.is_capture
    if len(rows) > 2 and gap_s > max(10 * usual_s, 1, min(10, duration_s / 2)):
        where = f"{source.row_word} {rows.lines[min(row, len(rows) - 1)]}"
        advice = f"at the end, by {where}. Mend or delete that row"
        if row < len(rows) - 1:
            start_s = math.floor(time_s[row] * 1e3) / 1e3
            advice = f"before {where}. To play from after it, set `start_s` to {start_s:.10g}"
        source.doubt(f"Nothing arrives in a gap of {gap_s:.4g} s {advice}.")
    elif keeps_growing(sizes):
        source.doubt("The size keeps growing, like a time or a running total. Check `size_column`.")
    elif (is_slow or bit_rate > fastest) and not spec.size_unit:
        source.doubt(
            f"No video stream has a rate of {bit_rate / 1e6:.3g} Mb/s. Check the columns and"
            " `time_unit`, and set `size_unit`."
        )
    if spec.deadline_ms and len(rows) > max(_MOST_FPS * duration_s, _FEW_ROWS):
        source.doubt(
            "With `deadline_ms` each row is a video frame, and there are"
            f" {len(rows) / duration_s:,.0f} a second. If they are packets, give whole frames."
        )


def check_paths(source: Source, steps: list[Step], carrier_ghz: float | None) -> None:
    """Refuse zeniths that are none, and warn of a path stronger than free space at the carrier."""
    zeniths_deg = np.concatenate([[x.aod_zenith_deg, x.aoa_zenith_deg] for x in steps], axis=1)
    if len(wrong := zeniths_deg[np.abs(zeniths_deg - 90) > 90.5]):
        raise source.error(
            f"a zenith is from 0° (up) to 180°, and one here is {wrong[0]:.4g}°. If these are"
            " elevations, give 90° minus each; otherwise check `angle_unit`."
        )
    if zeniths_deg.size and zeniths_deg.max() < 45:
        source.doubt(
            "Every path points up at both ends. If the zeniths are in radians, put _rad in their"
            " columns' names; if they are elevations, give 90° minus each."
        )
    timed = [(x.gain_db, x.delay_s) for x in steps if x.delay_s is not None]
    if carrier_ghz and timed:
        gain_db, delay_s = np.concatenate(timed, axis=1)
        # Free space loses (4π·d/λ)², and d/λ is the delay times the frequency.
        loss_db = 20 * np.log10(4 * np.pi * np.fmax(delay_s * carrier_ghz * 1e9, 1e-9))
        if (excess_db := (gain_db + loss_db).max(initial=0)) > _ABOVE_FREE_SPACE_DB:
            source.doubt(
                f"A path is {excess_db:.1f} dB stronger than free space allows over its delay at"
                f" {carrier_ghz:g} GHz. Trace at that frequency (room.carrier_ghz) with isotropic"
                " antennas, or set `path_loss_db`."
            )


def check_steps_follow(source: Source, steps: list[Step]) -> None:
    """Warn if steps are more like those a few before than like their neighbours."""
    strongest = np.full((len(steps), 3), -300.0)
    for row, x in zip(strongest, steps, strict=True):
        if len(x.gain_db):
            best = x.gain_db.argmax()
            row[:] = x.gain_db[best], x.aod_azimuth_deg[best], x.aoa_azimuth_deg[best]
    lags = range(1, min(len(steps) // 2, 64) + 1)
    changes = [np.abs(strongest[lag:] - strongest[:-lag]).max(axis=1).mean() for lag in lags]
    if period := next((lag for lag in lags if 4 * changes[lag - 1] + 0.1 < changes[0]), 0):
        source.doubt(
            f"The blocks alternate in groups of {period}, as those of several antenna arrays do,"
            " but are played as time steps. Set `tx_arrays` and `rx_arrays`."
        )
