"""One viewer's socket: a single HTTP request and its answer, bounded in size and time."""

import asyncio
import re
import socket
from http import HTTPStatus
from typing import NamedTuple

PATIENCE_S = 5.0
_MAX_REQUEST_BYTES = 16_384
# A small buffer keeps a slow viewer near the present, and shows up a stuck one soon.
_SEND_BUFFER_BYTES = 65_536
_REQUEST_LINE = re.compile(r"(\S+) (/[^\s?]*)(?:\?\S*)? HTTP/1\.[01]\r\n")
_HOST_LINE = re.compile(r"\r\nhost:([^\r]*)", re.IGNORECASE)
_HEADERS = (
    "Allow: GET, HEAD",
    "Cache-Control: no-store",
    "Connection: close",
    "Content-Security-Policy: default-src 'self'; img-src data:",
    "X-Content-Type-Options: nosniff",
)


class RefusalError(Exception):
    def __init__(self, status: HTTPStatus, advice: str) -> None:
        self.status, self.advice = status, advice


class Request(NamedTuple):
    method: str
    path: str
    hosts: list[str]


class Connection:
    def __init__(self, viewer: socket.socket) -> None:
        viewer.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
        self._socket, self._loop = viewer, asyncio.get_running_loop()
        self._wants_body = True

    async def request(self) -> Request:
        received = b""
        async with asyncio.timeout(PATIENCE_S):
            while b"\r\n\r\n" not in received:
                if len(received) > _MAX_REQUEST_BYTES:
                    raise RefusalError(HTTPStatus(431), "The request's headers are too long.")
                await asyncio.sleep(0)  # A socket that is always ready would never yield.
                if not (more := await self._loop.sock_recv(self._socket, _MAX_REQUEST_BYTES)):
                    raise ConnectionResetError
                received += more
        head = received.partition(b"\r\n\r\n")[0].decode("latin-1") + "\r\n"
        if not (line := _REQUEST_LINE.match(head)):
            raise RefusalError(HTTPStatus.BAD_REQUEST, "This server speaks plain HTTP/1.1.")
        self._wants_body = line[1] != "HEAD"
        return Request(line[1], line[2], _HOST_LINE.findall(head))

    async def answer(
        self, media_type: str, body: bytes | None, status: HTTPStatus = HTTPStatus.OK
    ) -> None:
        """With no `body`, what `send` is given later is the body."""
        lines = [f"HTTP/1.1 {status.value} {status.phrase}", f"Content-Type: {media_type}"]
        lines += [] if body is None else [f"Content-Length: {len(body)}"]
        head = "\r\n".join([*lines, *_HEADERS, "", ""]).encode()
        await self.send(head + body if body and self._wants_body else head)

    async def send(self, data: bytes) -> None:
        async with asyncio.timeout(PATIENCE_S):
            await self._loop.sock_sendall(self._socket, data)
