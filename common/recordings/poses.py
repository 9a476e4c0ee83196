"""Choosing the columns of a motion file that say how the head turns."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import get_args

from common.recordings.options import MotionFile, MotionKind
from common.recordings.source import listing, quote
from common.recordings.tables.columns import ANGLE_UNITS, Column, squash
from common.recordings.tables.table import Table

COMPASS_NAMES = r"heading|azimuth|bearing|compass"
_GYROSCOPE_NAMES = r"gyr|omega|ang(ular)?(vel|rate|speed)|rot(ation)?(vel|rate|speed)|^[wω]\*$"
_RATE_NAMES = r"gyr|rate(?!d)|(?<!le)vel|speed|/ ?(s|min)|(dps|rp[ms])\b|per ?s|(rad|deg) s\b"
_NOT_MOTION = r"acc|bias|drift|std|error|covar"
_HEAD = r"head(?!ing)|hmd"
_NOT_HEAD = r"gaze|eye|hand|touch|controller|left|right"
_WIDTHS: dict[MotionKind, tuple[int, ...]] = {"quaternion": (4,), "yaw": (1,), "gyroscope": (1, 3)}


@dataclass(frozen=True)
class Pose:
    kind: MotionKind
    columns: list[Column]
    """In the order w, x, y, z, of those it has."""
    is_assumed: bool = False
    """Whether nothing names these columns as a gyroscope's."""

    def __str__(self) -> str:
        return f"{self.kind} in {listing(self.columns)}"

    def matches(self, pattern: str) -> bool:
        return self.columns[0].matches(pattern)


def choose_pose(table: Table, spec: MotionFile) -> Pose:
    if spec.columns:
        pose = _stated_pose(table, spec.columns, spec.kind)
        table.source.note(f"Read the {pose}, as set.")
        return pose
    found = list(_find_poses(table))
    poses = [pose for pose in found if spec.kind in (None, pose.kind)]
    if spec.pose:
        poses = [pose for pose in poses if squash(spec.pose) in squash(pose.columns[0].name)]
    if not poses:
        named = f" with {quote(spec.pose)} in its names (`pose`)" if spec.pose else ""
        raise table.error(
            f"found no {spec.kind or 'quaternion, yaw or gyroscope'}{named}. Set `columns` to a"
            " quaternion's w, x, y, z, a gyroscope's x, y, z, or one column of yaw."
        )
    reason = "as set" if len(poses) == 1 else "as an orientation does not drift"
    likely = [pose for pose in poses if pose.matches(_HEAD)] or [
        pose for pose in poses if not pose.matches(_NOT_HEAD)
    ]
    if 0 < len(likely) < len(poses):
        poses, reason = likely, "as the names point to the head"
    best = min((pose.kind for pose in poses), key=get_args(MotionKind).index)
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


def find_position(table: Table, pose: Pose) -> list[Column]:
    """The x, y and z of the position that goes with a pose, or nothing."""
    key = pose.columns[0].key
    found = [
        columns
        for stem, columns in _groups(table, "xyz")
        if "pos" in stem and bool(re.search(_NOT_HEAD, stem)) == pose.matches(_NOT_HEAD)
    ]
    return max(found, key=lambda xyz: SequenceMatcher(a=xyz[0].key, b=key).ratio(), default=[])


def _stated_pose(table: Table, names: list[str | int], kind: MotionKind | None) -> Pose:
    columns = [table.column(name, "columns") for name in names]
    if kind is None:
        kind = "quaternion" if len(columns) == 4 else "gyroscope"
        kind = _single_kind(columns[0]) if len(columns) == 1 else kind
    if len(set(columns)) != len(columns) or len(columns) not in _WIDTHS[kind]:
        counts = " or ".join(map(str, _WIDTHS[kind]))
        raise table.error(f"a {kind} takes {counts} different `columns`, not {listing(columns)}.")
    return Pose(kind, columns)


def _single_kind(column: Column) -> MotionKind:
    return "gyroscope" if column.says(_RATE_NAMES) else "yaw"


def _find_poses(table: Table) -> Iterator[Pose]:
    quaternions = [columns for _, columns in _groups(table, "wxyz")]
    quaternions += [xs for stem, xs in _groups(table, "0123") if re.search(r"q(uat.*)?\*", stem)]
    yield from (Pose("quaternion", columns) for columns in quaternions)
    taken = {column for columns in quaternions for column in columns}
    triples = list(_groups(table, "xyz"))
    stems = {stem for stem, _ in triples}
    for stem, columns in triples:
        first = columns[0]
        if first in taken or first.matches(_NOT_MOTION):
            continue
        is_angle_rate = first.unit(ANGLE_UNITS) is not None and _single_kind(first) == "gyroscope"
        # Beside an accelerometer's ax, gx is the gyroscope's; alone, it may be gravity's.
        if is_angle_rate or re.search(_GYROSCOPE_NAMES, stem) or (stem == "g*" and "a*" in stems):
            yield Pose("gyroscope", columns)
        elif stems in ({"*"}, {"*axis"}) and len(table.columns) <= 6 and not first.bracket:
            yield Pose("gyroscope", columns, is_assumed=True)
    for column in table.matching(f"yaw|{COMPASS_NAMES}"):
        if not column.matches(_NOT_MOTION):
            yield Pose(_single_kind(column), [column])


def _groups(table: Table, letters: str) -> Iterator[tuple[str, list[Column]]]:
    """Columns whose names differ only in one of the letters, with the name's stem: "gyro*"."""
    stems: defaultdict[tuple[str, str], dict[str, list[Column]]] = defaultdict(dict)
    for column in table.matching(""):
        key = column.key
        for place, letter in enumerate(key):
            if letter in letters:
                stem = (f"{key[:place]}*{key[place + 1 :]}", column.bracket)
                stems[stem].setdefault(letter, []).append(column)
    for (name, _), found in stems.items():
        if len(found) == len(letters):
            # Names may repeat, as when two devices are logged side by side.
            for columns in zip(*(found[letter] for letter in letters), strict=False):
                yield name, list(columns)
