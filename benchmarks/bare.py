"""The yardstick: a frame's messages between as many processes, with pyzmq and nothing else."""

import multiprocessing
import statistics
import time
from multiprocessing.connection import Connection

import zmq

_PAYLOAD = bytes(130)  # about the size of a report


def _router(context: zmq.Context[zmq.Socket[bytes]]) -> tuple[zmq.Socket[bytes], str]:
    socket = context.socket(zmq.ROUTER)
    return socket, f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}"


def _dealer(context: zmq.Context[zmq.Socket[bytes]], name: bytes, to: str) -> zmq.Socket[bytes]:
    socket = context.socket(zmq.DEALER)
    socket.routing_id = name
    socket.connect(to)
    return socket


def _emulator(ues: int, pipe: Connection) -> None:
    router, endpoint = _router(zmq.Context())
    pipe.send(endpoint)
    for _ in range(ues):
        router.recv_multipart()
    pipe.send("all here")
    names = [b"%d" % ue for ue in range(ues)]
    while True:
        router.recv_multipart()
        for name in names:
            router.send_multipart([name, _PAYLOAD])
        router.recv_multipart()
        router.send_multipart([b"bs", b"delivered"])


def _ue(name: bytes, bs: str, emulator: str) -> None:
    context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
    uplink, downlink = _dealer(context, name, bs), _dealer(context, name, emulator)
    downlink.send(b"hello")
    while True:
        downlink.recv()
        uplink.send(_PAYLOAD)


def median_frame_ms(ues: int, frames: int) -> float:
    spawn = multiprocessing.get_context("spawn")
    ours, theirs = spawn.Pipe()
    children = [spawn.Process(target=_emulator, args=(ues, theirs), daemon=True)]
    children[0].start()
    context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
    try:
        (uplink, bs), emulator = _router(context), ours.recv()
        for ue in range(ues):
            children.append(spawn.Process(target=_ue, args=(b"%d" % ue, bs, emulator), daemon=True))
            children[-1].start()
        ours.recv()
        air, times_s = _dealer(context, b"bs", emulator), []
        for _ in range(frames):
            start_s = time.perf_counter()
            air.send(_PAYLOAD)
            for _ in range(ues):
                uplink.recv_multipart()
            air.send(_PAYLOAD)
            air.recv()
            times_s.append(time.perf_counter() - start_s)
    finally:
        for child in children:
            child.terminate()
        context.destroy(linger=0)
    return 1000 * statistics.median(times_s)
