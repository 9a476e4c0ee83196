"""What each path answers."""

import asyncio
import contextlib
from functools import partial
from importlib.resources import files
from typing import cast

from aiohttp import web

from yawcast.dashboard.address import Listening
from yawcast.dashboard.connection import Connection
from yawcast.dashboard.feed import Feed
from yawcast.dashboard.metrics import METRICS_TYPE, write_metrics
from yawcast.dashboard.pacing import Cached
from yawcast.dashboard.state import StateWriter

MAX_STREAMS = 16
_REFRESH_S = 0.1
_MEDIA_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_HEADERS = {
    "Allow": "GET, HEAD",
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src data:",
    "Server": "yawcast",
    "X-Content-Type-Options": "nosniff",
}


class Routes:
    """Answers requests from the feed's snapshots. `streams` has a task for each open page."""

    def __init__(
        self, feed: Feed, writer: StateWriter, listening: Listening, ended: asyncio.Event
    ) -> None:
        self.streams: set[asyncio.Task[None]] = set()
        self._listening, self._ended = listening, ended
        self._feed = feed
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

    async def answer(self, request: web.BaseRequest) -> web.StreamResponse:
        cast(Connection, request.protocol).made_progress()
        hosts = request.headers.getall("Host", [])
        if len(hosts) > 1 or not all(map(self._listening.answers_to, hosts)):
            return _refusal(403, "Ask for localhost, or add this name to YAWCAST_DASHBOARD_HOSTS.")
        if request.method not in ("GET", "HEAD"):
            return _refusal(405, "The live page is read-only.")
        if request.path in self._files:
            return _response(*self._files[request.path])
        if request.path in self._documents:
            media_type, document = self._documents[request.path]
            return _response(media_type, await document.body())
        if request.path not in ("/events", "/socket"):
            return _refusal(404, "Try /, /state, /events, /metrics or /health.")
        if request.path == "/socket" and not _is_own_page(request):
            return _refusal(403, "Only the live page may open /socket. Try /events.")
        if request.method == "HEAD":
            return _response("text/event-stream", None)
        if len(self.streams) >= MAX_STREAMS:
            return _refusal(503, "Too many live pages are open.")
        cast(Connection, request.protocol).is_stream = True
        self.streams.add(request.task)
        request.task.add_done_callback(self.streams.discard)
        return await (self._events if request.path == "/events" else self._socket)(request)

    async def _socket(self, request: web.BaseRequest) -> web.StreamResponse:
        """Send the page each state, after the points of the history that it lacks.

        A browser keeps only six streams of events to one host, and many more WebSockets.
        """
        socket = web.WebSocketResponse(compress=False, timeout=_REFRESH_S)
        await socket.prepare(request)
        sent, points_sent = b"", 0
        while not socket.closed:
            is_last = self._ended.is_set()
            state = await self._state.body()
            if state is not sent:
                history = self._feed.latest.history
                await socket.send_bytes(history.after(points_sent))
                await socket.send_str(state.decode())
                await request.writer.drain()
                cast(Connection, request.protocol).made_progress()
                sent, points_sent = state, history.total
            if is_last:
                break
            with contextlib.suppress(TimeoutError):
                # The page says nothing, except that it is leaving.
                await socket.receive(_REFRESH_S)
                break
        return socket

    async def _events(self, request: web.BaseRequest) -> web.StreamResponse:
        """Unlike one that polls, a viewer of the stream is there to be told that the run ended."""
        connection = cast(Connection, request.protocol)
        response = web.StreamResponse(headers=_HEADERS | {"Content-Type": "text/event-stream"})
        response.force_close()
        await response.prepare(request)
        while True:
            is_last = self._ended.is_set()
            await response.write(b"data: %b\n\n" % await self._state.body())
            await request.writer.drain()
            connection.made_progress()
            if is_last:
                return response
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_REFRESH_S):
                    await self._ended.wait()


def _is_own_page(request: web.BaseRequest) -> bool:
    """A browser lets any web site open a WebSocket, and leaves it to the server to refuse."""
    origin = request.headers.get("Origin", "")
    return origin.partition("://")[2].lower() == request.host.lower()


def _response(media_type: str, body: bytes | None, status: int = 200) -> web.Response:
    headers = _HEADERS | {"Content-Type": media_type}
    response = web.Response(body=body, status=status, headers=headers)
    response.force_close()
    return response


def _refusal(status: int, advice: str) -> web.Response:
    return _response("text/plain", f"{advice}\n".encode(), status)
