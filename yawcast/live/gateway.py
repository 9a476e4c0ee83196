"""The network's side of live traffic, which stands beside the BS's machine."""

import time
from collections import Counter, deque
from dataclasses import asdict
from ipaddress import IPv4Interface
from typing import Any, cast

from bs_service.machine import FRAME_TIMER, BaseStation
from bs_service.results.tally import Tally
from bs_service.setup import BsSetup
from common.driver import Driver, Node
from common.protocol.events import DRIVER, FrameResult, Result, Wake
from common.protocol.messages import Message, Payloads
from yawcast.live.backlog import Backlog, Books
from yawcast.live.clock import Lag
from yawcast.live.terminal import send_payloads
from yawcast.live.tun import Tun

_UPLINK_TIMER = "uplink"
UPLINK_BUFFER_BYTES = 2**20  # for each UE
# A flood beyond this waits in the kernel, which drops it there, so that the frames go on.
_MOST_READS_A_FRAME = 1000
_IPV4_HEADER_BYTES = 20
_SOURCE, _DESTINATION = slice(12, 16), slice(16, 20)  # in that header
_FRAMES_BETWEEN_CHECKS = 1000  # of the lag


class _Link:
    """One live UE's two directions."""

    def __init__(self, ue: int, setup: BsSetup, uplink_ms: float) -> None:
        self.ue, self.name = ue, setup.names[ue]
        self.address = IPv4Interface(setup.options.addresses[ue]).ip
        self.downlink = Backlog(ue, setup.cell.queue.packet_bytes)
        self.uplink = Books()
        self.uplink_s = uplink_ms / 1000
        self.climbing: deque[tuple[float, list[bytes]]] = deque()  # uplink packets, and when due

    @property
    def climbing_bytes(self) -> int:
        return self.uplink.arrived - self.uplink.delivered - self.uplink.dropped

    def summary(self) -> dict[str, Any]:
        # Counted afresh, and not from the books, so that the books can be checked against it.
        climbing = sum(len(packet) for _, packets in self.climbing for packet in packets)
        return {
            "address": str(self.address),
            "downlink_bytes": asdict(self.downlink.books) | {"queued": self.downlink.queued_bytes},
            "uplink_bytes": asdict(self.uplink) | {"queued": climbing},
        }


class Gateway:
    """Passes IP packets between the BS's TUN device and the live UEs.

    Just before each frame it reads the device, and tells the machine what has arrived for each UE.
    The frame's result says what was delivered or was late, and the payloads follow it. A UE's own
    packets are held for its uplink's delay, and then written to the device.
    """

    def __init__(self, driver: Driver, node: Node, tally: Tally, tun: Tun) -> None:
        """Stand beside this node, and add the live traffic's books to its `tally`."""
        node.aside = tally.live = self
        self._pass_result_on = node.on_result
        node.on_result = self._on_result
        self._driver, self._node, self._tun = driver, node, tun
        self._downlink = cast(BaseStation, node.machine).downlink
        setup = cast(BsSetup, node.machine.setup)
        self._links = {ue: _Link(ue, setup, ms) for ue, ms in setup.uplinks_ms.items()}
        self._by_name = {link.name: link for link in self._links.values()}
        self._by_address = {link.address.packed: link for link in self._links.values()}
        self._refused: Counter[str] = Counter()  # IP packets, by cause
        self._lag = Lag(setup.cell.timing.frame_s)
        self._warmup_frames = tally.warmup_frames
        self._has_warned = False

    def take(self, peer: str, message: Message) -> None:
        """Hold a UE's packets for the uplink's delay."""
        if type(message) is not Payloads:
            return
        if (link := self._by_name.get(peer)) is None:
            self._refused["not_live"] += len(message.packets)
            return
        kept = []
        for packet in message.packets:
            if not _is_ipv4(packet):
                self._refused["not_ipv4"] += 1
            elif packet[_SOURCE] != link.address.packed:
                self._refused["wrong_source"] += 1
            else:
                link.uplink.arrived += len(packet)
                if link.climbing_bytes <= UPLINK_BUFFER_BYTES:
                    kept.append(packet)
                else:
                    link.uplink.dropped += len(packet)
        if kept:
            link.climbing.append((self._now_s() + link.uplink_s, kept))
            self._release_uplink()

    def on_timer(self, name: str) -> bool:
        """Say whether the timer was the gateway's own."""
        if name == FRAME_TIMER:
            self._read_downlink()
        elif name == _UPLINK_TIMER:
            self._release_uplink()
        return name == _UPLINK_TIMER

    def _on_result(self, result: Result) -> None:
        if type(result) is FrameResult:
            self._follow(result)
        self._pass_result_on(result)

    def _follow(self, frame: FrameResult) -> None:
        for share in frame.shares:
            if link := self._links.get(share.ue):
                for burst, (_, packets) in zip(share.bursts, share.delays, strict=True):
                    link.downlink.deliver(burst, packets)
        for end in frame.video_frames:
            if end.cause and (link := self._links.get(end.ue)):
                link.downlink.discard(end.burst)
        for link in self._links.values():
            send_payloads(self._driver, self._node, link.name, link.downlink.release())
        if frame.frame >= self._warmup_frames:
            self._lag.add(frame)
        is_due = frame.frame % _FRAMES_BETWEEN_CHECKS == 0 and not self._has_warned
        if is_due and (warning := self._lag.warning()):
            self._has_warned = True
            self._node.on_notice(f"Warning: {warning}")

    def summary(self) -> dict[str, Any]:
        return {
            "ues": {link.name: link.summary() for link in self._links.values()},
            "refused_packets": dict(sorted(self._refused.items())),
            **self._lag.summary(),
        }

    def warning(self) -> str | None:
        return self._lag.warning()

    def _read_downlink(self) -> None:
        arrived: dict[_Link, list[bytes]] = {}
        for packet in self._tun.read(_MOST_READS_A_FRAME):
            if not _is_ipv4(packet):
                self._refused["not_ipv4"] += 1
            elif link := self._by_address.get(packet[_DESTINATION]):
                arrived.setdefault(link, []).append(packet)
            else:
                self._refused["not_live"] += 1
        queues = self._downlink.queues
        for link, payloads in arrived.items():
            room_packets = queues.capacity - queues.lengths[link.ue]
            event = link.downlink.admit(self._downlink.frame, payloads, room_packets)
            self._driver.deliver(self._node, DRIVER, event)

    def _release_uplink(self) -> None:
        now_s = self._now_s()
        for link in self._links.values():
            while link.climbing and link.climbing[0][0] <= now_s:
                packets = link.climbing.popleft()[1]
                link.uplink.delivered += sum(map(len, packets))
                self._tun.write(packets)
        if due_s := [link.climbing[0][0] for link in self._links.values() if link.climbing]:
            self._driver.set_timer(self._node, Wake(name=_UPLINK_TIMER, at_s=min(due_s)))

    def _now_s(self) -> float:
        return (time.perf_counter_ns() - self._node.origin_ns) / 1e9


def _is_ipv4(packet: bytes) -> bool:
    return len(packet) >= _IPV4_HEADER_BYTES and packet[0] >> 4 == 4
