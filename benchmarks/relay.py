"""A slow link on loopback: a TCP relay that delays each direction and keeps the bytes in order."""

import asyncio
import contextlib
import random
import selectors
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator

_READ_BYTES = 2**16
_PIECES_IN_FLIGHT = 1024


@contextlib.contextmanager
def delayed(
    target_endpoint: str, delay_ms: float, jitter_ms: float = 0.0, seed: int = 0
) -> Iterator[str]:
    """An endpoint that leads to the target, `delay_ms` ± `jitter_ms` (uniform) away each way.

    The relay has its own process, so the caller's work adds nothing to the delay.
    """
    host, port = target_endpoint.removeprefix("tcp://").rsplit(":", 1)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        arguments = listener.fileno(), host, port, delay_ms, jitter_ms, seed
        command = [sys.executable, "-P", __file__, *map(str, arguments)]
        # The relay ends when its standard input closes, however we end.
        with subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()]):
            yield f"tcp://127.0.0.1:{listener.getsockname()[1]}"


async def _carry(
    source: asyncio.StreamReader, sink: asyncio.StreamWriter, draw_delay_s: Callable[[], float]
) -> None:
    in_flight: asyncio.Queue[tuple[float, bytes]] = asyncio.Queue(_PIECES_IN_FLIGHT)

    async def take() -> None:
        with contextlib.suppress(OSError):
            while piece := await source.read(_READ_BYTES):
                await in_flight.put((time.monotonic() + draw_delay_s(), piece))
        await in_flight.put((0.0, b""))

    taking = asyncio.create_task(take())
    with contextlib.suppress(OSError), contextlib.closing(sink):
        while (due := await in_flight.get())[1]:
            await asyncio.sleep(due[0] - time.monotonic())
            sink.write(due[1])
            await sink.drain()
    taking.cancel()


async def _relay(
    listener: socket.socket, host: str, port: int, draw_delay_s: Callable[[], float]
) -> None:
    async def join(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.suppress(OSError, asyncio.CancelledError), contextlib.closing(writer):
            # asyncio does this only for sockets that it made itself.
            writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            far_reader, far_writer = await asyncio.open_connection(host, port)
            await asyncio.gather(
                _carry(reader, far_writer, draw_delay_s), _carry(far_reader, writer, draw_delay_s)
            )

    server = await asyncio.start_server(join, sock=listener)
    await asyncio.to_thread(sys.stdin.read)
    server.close()


def _main(descriptor: str, host: str, port: str, delay_ms: str, jitter_ms: str, seed: str) -> None:
    draws = random.Random(int(seed))

    def draw_delay_s() -> float:
        return (float(delay_ms) + float(jitter_ms) * draws.uniform(-1, 1)) / 1000

    # The default selector rounds each wait up to a whole millisecond.
    loop = asyncio.SelectorEventLoop(selectors.SelectSelector())
    with contextlib.suppress(KeyboardInterrupt), asyncio.Runner(loop_factory=lambda: loop) as run:
        run.run(_relay(socket.socket(fileno=int(descriptor)), host, int(port), draw_delay_s))


if __name__ == "__main__":
    _main(*sys.argv[1:])
