"""What each path answers."""

import asyncio
import contextlib
from functools import partial
from http import HTTPStatus
from importlib.resources import files

from yawcast.dashboard.address import Listening
from yawcast.dashboard.connection import Connection, RefusalError, Request
from yawcast.dashboard.feed import Feed
from yawcast.dashboard.metrics import METRICS_TYPE, write_metrics
from yawcast.dashboard.pacing import Cached
from yawcast.dashboard.state import StateWriter

MAX_STREAMS = 16
_REFRESH_S = 0.1
_MEDIA_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}


class Routes:
    def __init__(self, feed: Feed, listening: Listening, ended: asyncio.Event) -> None:
        self.streams: set[asyncio.Task[None]] = set()
        self._listening, self._ended = listening, ended
        writer = StateWriter(feed.setup)
        self._state = Cached(feed, writer.state, _REFRESH_S)
        self._documents = {
            "/state": ("application/json", self._state),
            "/health": ("application/json", Cached(feed, writer.health, _REFRESH_S)),
            "/metrics": (METRICS_TYPE, Cached(feed, partial(write_metrics, feed.setup), 0.5)),
        }
        self._files = {
            f"/{file.name}".removesuffix("index.html"): (
                f"{kind}; charset=utf-8",
                file.read_bytes(),
            )
            for file in (files(__package__) / "page").iterdir()
            if (kind := _MEDIA_TYPES.get(file.name.rpartition(".")[2]))
        }

    async def serve(self, connection: Connection) -> None:
        try:
            await self._answer(connection, await connection.request())
        except RefusalError as refusal:
            await connection.answer("text/plain", f"{refusal.advice}\n".encode(), refusal.status)

    async def _answer(self, connection: Connection, request: Request) -> None:
        if len(request.hosts) > 1 or not all(map(self._listening.answers_to, request.hosts)):
            raise RefusalError(HTTPStatus.FORBIDDEN, "On loopback, ask for localhost or 127.0.0.1.")
        if request.method not in ("GET", "HEAD"):
            raise RefusalError(HTTPStatus.METHOD_NOT_ALLOWED, "The live page is read-only.")
        if request.path in self._files:
            await connection.answer(*self._files[request.path])
        elif request.path in self._documents:
            media_type, document = self._documents[request.path]
            await connection.answer(media_type, await document.body())
        elif request.path != "/events":
            raise RefusalError(HTTPStatus.NOT_FOUND, "Try /, /state, /events, /metrics or /health.")
        elif request.method == "HEAD":
            await connection.answer("text/event-stream", None)
        else:
            await self._stream(connection)

    async def _stream(self, connection: Connection) -> None:
        """Unlike one that polls, a viewer of the stream is there to be told that the run ended."""
        if len(self.streams) >= MAX_STREAMS:
            raise RefusalError(HTTPStatus.SERVICE_UNAVAILABLE, "Too many live pages are open.")
        task = asyncio.current_task()
        assert task is not None
        self.streams.add(task)
        task.add_done_callback(self.streams.discard)
        await connection.answer("text/event-stream", None)
        while True:
            is_last = self._ended.is_set()
            await connection.send(b"data: %b\n\n" % await self._state.body())
            if is_last:
                return
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_REFRESH_S):
                    await self._ended.wait()
