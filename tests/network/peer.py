"""A scripted peer, which can say what no service would."""

import time

import msgpack
import zmq
from zmq.auth import load_certificate

from common.protocol.messages import PROTOCOL_VERSION
from tests.support.processes import PATIENCE_S


class Peer:
    def __init__(self, stack, kind):
        self.socket = stack.enter_context(stack.enter_context(zmq.Context()).socket(kind))
        self.socket.linger = 0
        self.socket.rcvtimeo = self.socket.sndtimeo = 1000 * PATIENCE_S
        self._route = []  # A ROUTER answers whoever spoke last.

    def send_raw(self, *parts):
        self.socket.send_multipart([*self._route, *parts])

    def send(self, kind, **fields):
        self.send_raw(msgpack.packb({"type": kind, **fields}))

    def send_envelope(self, letters):
        self.send_raw(msgpack.packb(letters))

    def expect_envelope(self):
        """The next frame, which must be an envelope."""
        *self._route, data = self.socket.recv_multipart()
        letters = msgpack.unpackb(data)
        assert type(letters) is list
        return letters

    def hello(self, name, protocol=PROTOCOL_VERSION):
        self.send("hello", name=name, protocol=protocol)

    def expect(self, kind):
        """The next message of that type."""
        deadline_s = time.monotonic() + PATIENCE_S
        while True:
            *self._route, data = self.socket.recv_multipart()
            message = msgpack.unpackb(data)
            if message["type"] == kind:
                return message
            assert time.monotonic() < deadline_s, f"no {kind} came"


def dial(stack, endpoint, secret_file=None, server_file=None):
    peer = Peer(stack, zmq.DEALER)
    if secret_file:
        peer.socket.curve_publickey, peer.socket.curve_secretkey = load_certificate(secret_file)
        peer.socket.curve_serverkey = load_certificate(server_file)[0]
    peer.socket.connect(endpoint)
    return peer


def listen(stack, endpoint):
    peer = Peer(stack, zmq.ROUTER)
    peer.socket.bind(endpoint)
    return peer
