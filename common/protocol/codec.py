"""Messages to and from msgpack: alone as a map, or several in an envelope, which is a list."""

import threading
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any

import msgpack
from pydantic import Field, TypeAdapter

from common.protocol.events import Event
from common.protocol.fields import Many, Record, Word
from common.protocol.messages import Message, WireMessage
from common.strict import StrictModel

MAX_MESSAGE_BYTES = 2**20
MAX_LETTERS = 256

# A message in an envelope, and the name of the UE that it is from or for.
Letter = tuple[str, Message]


class PeerError(Exception):
    """A peer's message cannot be used. The argument is the word under which it is counted."""


def _fields(inner: StrictModel | Record) -> dict[str, Any]:
    return inner.__dict__ if isinstance(inner, Record) else inner.model_dump()


class _Packing(threading.local):
    """A new Packer allocates a large buffer, and one Packer cannot serve two threads."""

    def __init__(self) -> None:
        self.packer = msgpack.Packer(default=_fields)


_PACKING = _Packing()


def encode(message: StrictModel | Record) -> bytes:
    return _PACKING.packer.pack(message.__dict__)


def encode_envelopes(letters: list[Letter]) -> list[bytes]:
    """Return the letters in one envelope, or in several if they are too many or too long."""
    data = _PACKING.packer.pack([(name, message.__dict__) for name, message in letters])
    half = len(letters) // 2
    if half and (len(data) > MAX_MESSAGE_BYTES or len(letters) > MAX_LETTERS):
        return encode_envelopes(letters[:half]) + encode_envelopes(letters[half:])
    return [data]


def unpack(data: bytes) -> Any:
    return msgpack.unpackb(data, max_ext_len=0)


def open_envelope(data: bytes) -> list[tuple[str | None, Any]]:
    """Return the name and the unchecked fields of each message that a peer sent as `data`.

    A message that came with no envelope has the name None. Raises PeerError.
    """
    if len(data) > MAX_MESSAGE_BYTES:
        raise PeerError("oversized")
    try:
        content = unpack(data)
        return _envelope_validator()(content) if type(content) is list else [(None, content)]
    except (ValueError, TypeError):
        raise PeerError("malformed") from None


def peer_message(fields: Any) -> Message:
    """Return the message with these fields, ignoring unknown ones. Raises PeerError."""
    try:
        return _validator(False)(fields, extra="ignore")
    except (ValueError, TypeError):
        raise PeerError("malformed") from None


def decode(data: bytes) -> Message:
    """Return the message from a peer that may send no envelopes. Raises PeerError."""
    name, fields = open_envelope(data)[0]
    if name is not None:
        raise PeerError("malformed")
    return peer_message(fields)


def traced_message(fields: Any) -> Message:
    """An unpacked message from a trace, where the driver's events are allowed too."""
    return _validator(True)(fields)


@cache
def _validator(with_events: bool) -> Callable[..., Message]:
    kinds: Any = WireMessage | Event if with_events else WireMessage
    return TypeAdapter(Annotated[kinds, Field(discriminator="type")]).validator.validate_python


@cache
def _envelope_validator() -> Callable[[Any], list[tuple[str | None, Any]]]:
    envelope: Any = Annotated[Many[tuple[Word, Any]], Field(min_length=1, max_length=MAX_LETTERS)]
    return TypeAdapter(envelope).validator.validate_python
