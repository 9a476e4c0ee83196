"""Paths from NIST Q-D ray tracing and from 3GPP TR 38.901 CDL tables."""

from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat, ValidationError

from common.arrays import FloatArray
from common.recordings.json_text import json_values
from common.recordings.options import ChannelFile
from common.recordings.paths import CSV_OPTIONS, LINK_OPTIONS, Paths, Step
from common.recordings.source import Source, listing
from common.recordings.tables.columns import squash

_CDL_RAYS = 20
_FIELDS = "Q-D has TX, RX, Gain, AOAAZ and AODAZ; a CDL table los, cASA, cASD, powers, aoa and aod."
Record = TypeVar("Record", bound=BaseModel)


class _Link(BaseModel):
    """The arrays are [step][path]."""

    tx: int
    rx: int
    tx_array: int = Field(default=0, alias="paatx")
    rx_array: int = Field(default=0, alias="paarx")
    gain: Any
    aoaaz: Any
    aodaz: Any
    aoael: Any = None
    aodel: Any = None
    delay: Any = None


class _Cdl(BaseModel):
    los: bool
    casa: FiniteFloat
    casd: FiniteFloat
    powers: list[FiniteFloat] = Field(min_length=1)
    aoa: list[FiniteFloat]
    aod: list[FiniteFloat]


def read_json_paths(source: Source, spec: ChannelFile) -> Paths:
    source.refuse_options(spec, CSV_OPTIONS, "a JSON file")
    records = _records(source)
    if not records:
        raise source.error("the file is empty.")
    if "powers" in records[0][1]:
        if len(records) > 1:
            raise source.error("it holds several CDL tables. Keep one in a file.")
        return _cdl_paths(source, spec, _validate(source, _Cdl, *records[0]))
    links = [_validate(source, _Link, line, record) for line, record in records]
    return _link_paths(source, _choose_link(source, spec, links))


def _records(source: Source) -> list[tuple[int, dict[str, Any]]]:
    """The objects and the line of each. Keys are squashed: Q-D writes both PAA_TX and paaTx."""
    records = []
    for line, value in json_values(source):
        for item in value if isinstance(value, list) and value else [value]:
            if not isinstance(item, dict):
                raise source.error("expected a Q-D link or a CDL table: a JSON object.", line)
            records.append((line, {squash(key): entry for key, entry in item.items()}))
    return records


def _validate(source: Source, model: type[Record], line: int, record: dict[str, Any]) -> Record:
    try:
        return model.model_validate(record)
    except ValidationError as error:
        first = error.errors()[0]
        problem = f"{'.'.join(map(str, first['loc']))}: {first['msg']}."
        raise source.error(f"{problem} {_FIELDS}", line) from None


def _choose_link(source: Source, spec: ChannelFile, links: list[_Link]) -> _Link:
    keys = ["tx", "rx", "tx_array", "rx_array"]
    found = [x for x in links if all(getattr(spec, k) in (None, getattr(x, k)) for k in keys)]
    if len(found) == 1:
        return found[0]
    if not any(link.tx_array or link.rx_array for link in links):
        keys = keys[:2]
    offered = (tuple(getattr(link, key) for key in keys) for link in found or links)
    raise source.error(
        f"{len(found) or 'no'} links fit. Set {listing(f'`{key}`' for key in keys)} to one of"
        f" {listing(offered)}; tx is the base station."
    )


def _steps(value: Any) -> list[Any]:
    """MATLAB writes a single step, or a single path, without its brackets."""
    is_nested = isinstance(value, list) and any(isinstance(step, list) for step in value)
    return list(value) if is_nested else [value]


def _link_paths(source: Source, link: _Link) -> Paths:
    name = f"the link from {link.tx} to {link.rx}"
    fields = link.gain, link.aodaz, link.aoaaz, link.aodel, link.aoael, link.delay
    series = list(map(_steps, fields))
    steps = []
    for index in range(min(map(len, series[:3]))):
        try:
            gain, aod, aoa = np.array([x[index] for x in series[:3]], np.float64).reshape(3, -1)
        except (TypeError, ValueError, OverflowError):
            raise source.error(
                f"Gain, AOAAZ and AODAZ of {name} are not equally many numbers at step {index}."
            ) from None
        # Q-D's "elevation" is the zenith angle.
        zod, zoa, delay = (_optional(x[index : index + 1], len(gain)) for x in series[3:])
        steps.append(Step(gain, aod, zod, aoa, zoa, None if link.delay is None else delay))
    source.note(f"The format is NIST Q-D's JSON. Read {name} (`tx`, `rx`).")
    return Paths(steps, name)


def _optional(values: list[Any], count: int) -> FloatArray:
    try:
        return np.array(values, dtype=np.float64).reshape(count)
    except (TypeError, ValueError, OverflowError):
        return np.full(count, np.nan)


def _cdl_paths(source: Source, spec: ChannelFile, table: _Cdl) -> Paths:
    source.refuse_options(spec, LINK_OPTIONS, "a CDL table")
    if spec.path_loss_db is None:
        raise source.error("a CDL table's powers are relative. Set `path_loss_db`, such as 110.")
    if not len(table.powers) == len(table.aoa) == len(table.aod):
        raise source.error("powers, aoa and aod must be equally long.")
    is_spread = np.arange(len(table.powers)) >= table.los
    sight = " and a line-of-sight ray" if table.los else ""
    source.note(f"Read a CDL table of {is_spread.sum()} clusters{sight}.")
    gain_db, aod_deg, aoa_deg = np.array([table.powers, table.aod, table.aoa])
    step = Step(gain_db, aod_deg, gain_db * np.nan, aoa_deg, gain_db * np.nan, None)
    aoa_spread_deg, aod_spread_deg = (np.where(is_spread, x, 0.0) for x in (table.casa, table.casd))
    rays = np.where(is_spread, _CDL_RAYS, 1.0)
    return Paths([step], "the table", rays, aoa_spread_deg, aod_spread_deg)
