"""The JSON Schema of a message, from its type hints.

A trace needs one whenever a new type of message first comes, which may be in a real-time frame.
pydantic takes milliseconds to make it, and uses references, which Foxglove does not follow.
"""

import dataclasses
import json
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from common.protocol.events import Event
from common.protocol.messages import WireMessage

Schema = dict[str, Any]
_SCALARS = {bool: "boolean", int: "integer", float: "number", str: "string", NoneType: "null"}
ANY_MAP: Schema = {"type": "object", "properties": {}}


@cache
def message_types() -> dict[str, type]:
    """Each class of message or event, by its `type`."""
    return {kind.type: kind for kind in get_args(WireMessage | Event)}


@cache
def encoded_schema(kind: type) -> bytes:
    return json.dumps(schema_of(kind), separators=(",", ":")).encode()


def schema_of(hint: Any) -> Schema:
    """Names and types only. docs/reference/protocol.md gives ranges, and what is optional."""
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return schema_of(arguments[0])
    if origin is Literal:
        return {"type": _SCALARS[type(arguments[0])], "enum": list(arguments)}
    if origin in (Union, UnionType):
        return {"anyOf": [schema_of(argument) for argument in arguments]}
    if origin in (list, tuple):
        return {"type": "array", "items": schema_of(arguments[0])}
    if origin is dict:
        return ANY_MAP
    if hint in _SCALARS:
        return {"type": _SCALARS[hint]}
    hints: dict[str, Any]
    if isinstance(hint, type) and issubclass(hint, BaseModel):
        hints = {name: field.annotation for name, field in hint.model_fields.items()}
    elif dataclasses.is_dataclass(hint):
        hints = {field.name: field.type for field in dataclasses.fields(hint)}
    else:
        return {}  # Any value fits.
    return {"type": "object", "properties": {name: schema_of(h) for name, h in hints.items()}}
