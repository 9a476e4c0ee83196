"""The live page's server: one thread beside the BS's, with a bounded number of viewers."""

import asyncio
import contextlib
import socket
import sys
import threading
from collections.abc import Callable, Iterator

from aiohttp import web

from bs_service.results.tally import Tally
from common.protocol.events import Result
from common.scenario.scenario import Scenario
from yawcast.dashboard.address import Listening
from yawcast.dashboard.connection import Connection
from yawcast.dashboard.feed import Feed
from yawcast.dashboard.pacing import RestingSelector, step_s
from yawcast.dashboard.routes import Routes
from yawcast.dashboard.state import StateWriter
from yawcast.floor_plan import FloorPlan
from yawcast.notation import SECONDS

MAX_CONNECTIONS = 64
# How long open pages have to take the last state.
_FAREWELL_S = 0.5
_TIME_TO_OPEN_S = 5.0  # for a user to reach the page


@contextlib.contextmanager
def serve_dashboard(
    address: str, tally: Tally, scenario: Scenario | None = None, scenario_name: str | None = None
) -> Iterator[Callable[[Result], None]]:
    """Serve at `[HOST:]PORT`. Give the listener each result after the tally has had it."""
    plan = FloorPlan.of(scenario) if scenario else None
    writer = StateWriter(tally.setup, plan, scenario_name)
    feed, listening = Feed(tally), Listening.at(address)
    selector = RestingSelector(step_s(tally.setup.options))
    with listening.socket, contextlib.closing(asyncio.SelectorEventLoop(selector)) as loop:
        ended = asyncio.Event()
        serving = _serve(listening.socket, Routes(feed, writer, listening, ended), ended)
        thread = threading.Thread(
            target=loop.run_until_complete, args=[serving], name="dashboard", daemon=True
        )
        reach = "" if listening.on_loopback else " (open to all who can reach this host)"
        _say(f"Live page: {listening.url}{reach}")
        thread.start()
        try:
            yield feed.add
        finally:
            feed.end()
            selector.resting = False
            loop.call_soon_threadsafe(ended.set)
            thread.join()
    _say_if_too_short(tally)


def _say(text: str) -> None:
    with contextlib.suppress(OSError):  # A closed terminal must not end a run.
        print(text, file=sys.stderr, flush=True)


def _say_if_too_short(tally: Tally) -> None:
    last, setup = tally.last, tally.setup
    if last and tally.frames == setup.cell.timing.frames and last.elapsed_s < _TIME_TO_OPEN_S:
        flags = "--periods 0" if setup.options.realtime else "--paced --periods 0"
        _say(
            f"Note: The run ended after {SECONDS(last.elapsed_s)} s, and its live page with it. To"
            f" watch the cell for as long as you like, run it with {flags}."
        )


async def _serve(listener: socket.socket, routes: Routes, ended: asyncio.Event) -> None:
    server = web.Server(routes.answer, handler_cancellation=True)
    connections: list[Connection] = []
    accepting = asyncio.create_task(_accept(listener, server, connections))
    await ended.wait()
    accepting.cancel()
    if routes.streams:
        await asyncio.wait(routes.streams, timeout=_FAREWELL_S)
    for connection in connections:
        connection.drop()
    await asyncio.sleep(0)  # Their sockets close in the loop's next turn.
    others = asyncio.all_tasks() - {asyncio.current_task()}
    for task in others:
        task.cancel()
    await asyncio.gather(*others, return_exceptions=True)


async def _accept(
    listener: socket.socket, server: web.Server, connections: list[Connection]
) -> None:
    """One viewer at a time, since asyncio's own server takes a whole crowd in one long step."""
    loop = asyncio.get_running_loop()
    while True:
        try:
            viewer, _ = await loop.sock_accept(listener)
        except OSError:  # No descriptors are left, or the viewer has gone already.
            await asyncio.sleep(0.1)
            continue
        connections[:] = [connection for connection in connections if connection.is_open]
        if len(connections) >= MAX_CONNECTIONS:
            # Dropping the oldest, not the newest, keeps idle sockets from failing a health check.
            next(connection for connection in connections if not connection.is_stream).drop()
        _, connection = await loop.connect_accepted_socket(lambda: Connection(server), viewer)
        connections.append(connection)
