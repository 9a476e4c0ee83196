"""Choosing the columns of a motion file that say how the head turns."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import product
from typing import get_args

import numpy as np

from common.arrays import BoolArray, FloatArray
from common.recordings.options import MotionFile, MotionKind
from common.recordings.source import listing, quote
from common.recordings.tables.columns import ANGLE_UNITS, Column, squash
from common.recordings.tables.table import Table

COMPASS_NAMES = r"heading|azimuth|bearing|compass"
YAW_NAMES = f"yaw|{COMPASS_NAMES}"
_GYROSCOPE_NAMES = (
    r"gyr|omega|ang(ular)?(vel|rate|speed)|rot(ation)?(vel|rate|speed)|^(wrss|[wω])\*$|twistangular"
)
_RATE_NAMES = r"gyr|rate(?!d)|(?<!le)vel|speed|/ ?(s|min)|(dps|rp[ms])\b|per ?s|(rad|deg) s\b"
_EULER_NAMES = r"euler|orient|attitude|angle"
_ACCELEROMETER_NAMES = r"acc|grav|^a(rss)?\*$"
_POSITION_NAMES = r"pos(?!e)|translat|loc(ation)?\*|^(pose|[tp]|prs.)?\*([cm]?m)?$"
_NOT_POSITION = r"orient|rot|quat|euler|ang|vel|acc"
_NOT_MOTION = r"acc|bias|drift|std|error|covar|^dq|oriinc|^bwrs"
_HEAD = r"head(?!ing|er)|hmd"
_NOT_HEAD = r"gaze|eye|hand|touch|controller|left|right"
_WIDTHS: dict[MotionKind, tuple[int, ...]] = {
    "quaternion": (4,),
    "yaw": (1,),
    "gyroscope": (1, 3),
    "matrix": (9,),
    "euler": (3,),
}
_COLUMNS_ADVICE = (
    "Set `columns` to a quaternion's w, x, y, z, to the x, y, z of a gyroscope or of Euler angles,"
    " to a matrix row by row, or to one column of yaw."
)


@dataclass(frozen=True)
class Pose:
    kind: MotionKind
    columns: list[Column]  # in the order w, x, y, z, of those it has; a matrix row by row
    is_assumed: bool = False  # whether nothing names these columns as a gyroscope's
    tilt: tuple[Column | None, Column | None] = (None, None)  # the pitch and roll beside a yaw
    translation: tuple[Column, ...] = ()  # the position that a matrix holds

    def __str__(self) -> str:
        kind = "Euler angles" if self.kind == "euler" or any(self.tilt) else self.kind
        return f"{kind} in {listing([*self.columns, *filter(None, self.tilt)])}"

    def matches(self, pattern: str) -> bool:
        return self.columns[0].matches(pattern)

    def is_lost(self, values: FloatArray) -> BoolArray:
        """Which rows hold no rotation. A tracker that has lost its pose writes zeros."""
        if self.kind == "quaternion":
            return np.asarray(np.abs(np.linalg.norm(values, axis=1) - 1) > 0.05)
        if self.kind == "matrix":
            matrices = values.reshape(-1, 3, 3)
            skew = np.abs(matrices @ matrices.mT - np.eye(3)).max(axis=(1, 2), initial=0)
            return np.asarray((skew > 0.1) | (np.linalg.det(matrices) < 0))
        return np.zeros(len(values), dtype=bool)


def choose_pose(table: Table, spec: MotionFile) -> Pose:
    if spec.columns:
        pose = _stated_pose(table, [table.column(name, "columns") for name in spec.columns], spec)
        table.source.note(f"Read the {pose}, as set.")
        return pose
    found = list(_find_poses(table))
    poses = [x for x in found if spec.kind in (None, x.kind, "euler" if any(x.tilt) else None)]
    if spec.pose:
        poses = [pose for pose in poses if squash(spec.pose) in squash(pose.columns[0].name)]
    if not poses:
        named = f" with {quote(spec.pose)} in its names (`pose`)" if spec.pose else ""
        raise table.error(
            f"found no {spec.kind or 'orientation or gyroscope'}{named}. {_COLUMNS_ADVICE}"
        )
    reason = "as set" if len(poses) == 1 else "as the kind most to be trusted"
    heads = [pose for pose in poses if pose.matches(_HEAD)]
    likely = heads or [pose for pose in poses if not pose.matches(_NOT_HEAD)]
    if 0 < len(likely) < len(poses):
        poses, reason = likely, "as the names point to the head"
    filled = [pose for pose in poses if len(poses) > 1 and _is_filled(table, pose)]
    if 0 < len(filled) < len(poses):
        poses, reason = filled, "as another pose is empty or never changes"
    kinds = list(get_args(MotionKind))
    # A known format settles the axes of any orientation, and an orientation does not drift.
    if table.format.up_axis:
        kinds.sort(key="gyroscope".__eq__)
    best = min((pose.kind for pose in poses), key=kinds.index)
    poses = [pose for pose in poses if pose.kind == best]
    if len(poses) > 1:
        raise table.source.error(
            "it holds several poses. Set `pose` to part of one's names, or set `columns`:"
            + "".join(f"\n  {pose}" for pose in poses[:8])
        )
    others = listing(pose.columns[0] for pose in found if pose != poses[0])
    passed = f", {reason}; the other poses start at {others} (`pose`, `kind`)" if others else ""
    table.source.note(f"Read the {poses[0]}{passed}.")
    return poses[0]


def find_position(table: Table, spec: MotionFile, pose: Pose) -> list[Column]:
    """The x, y and z of the position that goes with a pose, or nothing."""
    if spec.position_columns is not None:
        columns = [table.column(name, "position_columns") for name in spec.position_columns]
        if columns and len(set(columns) - set(pose.columns)) != 3:
            raise table.error("`position_columns` takes three columns of its own, or none.")
        return columns
    found = _positions(table, pose.columns)
    alike = [xyz for xyz in found if xyz[0].matches(_NOT_HEAD) == pose.matches(_NOT_HEAD)]
    return list(pose.translation) or max(alike, key=lambda xyz: _likeness(pose, xyz), default=[])


def find_accelerometers(table: Table, pose: Pose) -> list[list[Column]]:
    """The x, y and z of each sensor that may feel gravity, those named most like the pose first."""
    found = [xs for stem, xs in _groups(table, "xyz") if re.search(_ACCELEROMETER_NAMES, stem)]
    return sorted(found, key=lambda xyz: -_likeness(pose, xyz))


def _likeness(pose: Pose, xyz: list[Column]) -> float:
    return SequenceMatcher(a=xyz[0].key, b=pose.columns[0].key).ratio()


def _positions(table: Table, taken: list[Column]) -> list[list[Column]]:
    return [
        xyz
        for stem, xyz in _groups(table, "xyz")
        if re.search(_POSITION_NAMES, stem)
        and not (re.search(_NOT_POSITION, stem) or xyz[0] in taken or "/" in xyz[0].bracket)
    ]


def _is_filled(table: Table, pose: Pose) -> bool:
    """A message with no estimate of the orientation still has its fields."""
    values = table.values(pose.columns, table.lines[:: len(table.lines) // 5000 | 1])
    values = values[np.isfinite(values).all(axis=1)]
    values = values[~pose.is_lost(values)]
    return bool(len(values) and np.ptp(values, axis=0).any())


def _stated_pose(table: Table, columns: list[Column], spec: MotionFile) -> Pose:
    kind = spec.kind
    if len(columns) == 3 and kind in (None, "euler"):
        named = [[x for x in columns if _is_angle(x, y)] for y in (YAW_NAMES, "pitch", "roll")]
        if all(len(found) == 1 for found in named):
            return Pose("yaw", named[0], tilt=(named[1][0], named[2][0]))
        kind = kind or _kind_of_three(table, columns)
    kinds: dict[int, MotionKind] = {1: _single_kind(columns[0]), 4: "quaternion", 9: "matrix"}
    kind = kind or kinds.get(len(columns), "gyroscope")
    if len(set(columns)) != len(columns) or len(columns) not in _WIDTHS[kind]:
        counts = " or ".join(map(str, _WIDTHS[kind]))
        raise table.error(
            f"the kind {kind} takes {counts} different `columns`, not {listing(columns)}."
        )
    return Pose(kind, columns)


def _kind_of_three(table: Table, xyz: list[Column]) -> MotionKind:
    if _are_euler_angles(table, xyz):
        return "euler"
    if xyz[0].matches(r"pos(?!e)|acc|grav|magn") and not xyz[0].says(_RATE_NAMES):
        raise table.error(
            f"by their names, {listing(xyz)} are not angles or a gyroscope's. {_COLUMNS_ADVICE}"
            " If they are, set `kind`."
        )
    if not (xyz[0].says(_RATE_NAMES) or xyz[0].matches("omega|^[gwω].$") or table.format.rate_unit):
        advice = "Set `kind` to euler if they are angles, or to gyroscope if they are rates."
        # "Ang" is short for angle and for angular. A head's rates change sign.
        if xyz[0].matches("ang") and (np.abs(np.sign(table.sample(xyz)).mean(axis=0)) == 1).any():
            raise table.source.error(f"{listing(xyz)} may be angles or rates. {advice}")
        table.source.doubt(f"{listing(xyz)} are read as a gyroscope's rates. {advice}")
    return "gyroscope"


def _are_euler_angles(table: Table, xyz: list[Column]) -> bool:
    """By their names, by a position beside them, or because they wrap round."""
    first = xyz[0]
    if first.says(_RATE_NAMES) or first.matches(r"omega|^[gwω].(deg|rad)?$"):
        return False
    if first.matches(_EULER_NAMES) or first.unit(ANGLE_UNITS) in ("deg", "rad"):
        return True
    if first.matches("rot") and _positions(table, xyz):
        return True
    values = table.values(xyz, table.lines)
    steps = np.abs(np.diff(values[np.isfinite(values).all(axis=1)], axis=0))
    leaps = ((steps[steps > turn / 2] / turn) for turn in (360, 2 * np.pi))
    return any(len(turns) and np.all((turns > 0.9) & (turns <= 1.001)) for turns in leaps)


def _single_kind(column: Column) -> MotionKind:
    return "gyroscope" if column.says(_RATE_NAMES) else "yaw"


def _is_angle(column: Column, pattern: str) -> bool:
    return column.matches(pattern) and _single_kind(column) == "yaw"


def _find_poses(table: Table) -> Iterator[Pose]:
    quaternions = [columns for _, columns in _groups(table, "wxyz")]
    quaternions += [xs for stem, xs in _groups(table, "0123") if re.search(r"q(uat.*)?\*", stem)]
    yield from (Pose("quaternion", xs) for xs in quaternions if not xs[0].matches(_NOT_MOTION))
    yield from _find_matrices(table)
    taken = {column for columns in quaternions for column in columns}
    triples = list(_groups(table, "xyz"))
    stems = {stem for stem, _ in triples}
    is_one_sensor = table.format.is_phone or (len(stems) == 1 and len(table.columns) <= 6)
    for stem, columns in triples:
        first = columns[0]
        if first in taken or first.matches(_NOT_MOTION):
            continue
        is_angle_rate = first.unit(ANGLE_UNITS) is not None and _single_kind(first) == "gyroscope"
        # Beside an accelerometer's ax, gx is the gyroscope's; alone, it may be gravity's.
        is_named = re.search(_GYROSCOPE_NAMES, stem)
        if is_angle_rate or is_named or (stem == "g*" and "a*" in stems):
            yield Pose("gyroscope", columns)
        elif re.search(f"rot|{_EULER_NAMES}", stem) and _are_euler_angles(table, columns):
            yield Pose("euler", columns)
        elif stem in ("*", "*axis") and not first.bracket and is_one_sensor:
            yield Pose("gyroscope", columns, is_assumed=True)
    for column in table.matching(YAW_NAMES):
        if _is_angle(column, YAW_NAMES) and not column.matches(_NOT_MOTION):
            stem = re.sub("(deg|rad)[a-z]*$", "", column.key)
            keys = (f"^{re.sub(YAW_NAMES, x, stem)}((deg|rad)[a-z]*)?$" for x in ("pitch", "roll"))
            pitch, roll = (next(iter(table.matching(key)), None) for key in keys)
            yield Pose("yaw", [column], tilt=(pitch, roll))
        elif not column.matches(_NOT_MOTION):
            yield Pose("gyroscope", [column])


def _find_matrices(table: Table) -> Iterator[Pose]:
    """Names that end in a row and a column, from 0 or from 1: m00, r11 or Mat[1][1]."""
    stems: defaultdict[str, dict[tuple[int, int], Column]] = defaultdict(dict)
    for column in table.matching(""):
        name = re.fullmatch(r"(\D*)([0-4])([0-4])", squash(column.name))
        if name and not column.matches(_NOT_MOTION):
            stems[name[1]][int(name[2]), int(name[3])] = column
    for cells in stems.values():
        first = min(cells)[0]
        inner, last = range(first, first + 3), first + 3
        if not set(product(inner, inner)) <= set(cells):
            continue
        # Some libraries multiply row vectors, and so keep the translation in the last row.
        if table.sample([cells[last, i] for i in inner if (last, i) in cells]).any():
            cells = {(j, i): column for (i, j), column in cells.items()}
        translation = tuple(cells[i, last] for i in inner if (i, last) in cells)
        rotation = [cells[index] for index in product(inner, inner)]
        pose = Pose("matrix", rotation, translation=translation if len(translation) == 3 else ())
        # Other numbered columns, such as ch11 to ch33, have such names too.
        if not pose.is_lost(table.sample(rotation)).all():
            yield pose


def _groups(table: Table, letters: str) -> Iterator[tuple[str, list[Column]]]:
    """Columns whose names differ only in one of the letters, with the name's stem: "gyro*"."""
    stems: defaultdict[tuple[str, str], dict[str, list[Column]]] = defaultdict(dict)
    for column in table.matching(""):
        key = column.key
        for index, letter in enumerate(key):
            if letter in letters:
                stem = (f"{key[:index]}*{key[index + 1 :]}", column.bracket)
                stems[stem].setdefault(letter, []).append(column)
    for (name, _), found in stems.items():
        if len(found) == len(letters):
            # Names may repeat, as when two devices are logged side by side.
            for columns in zip(*(found[letter] for letter in letters), strict=False):
                yield name, list(columns)
