"""Which flow a captured frame belongs to, from its link, IP and transport headers."""

import ipaddress

# Link types, as tcpdump.org numbers them.
_ETHERNET, _WIFI, _RADIOTAP, _PPI, _COOKED_2 = 1, 105, 127, 192, 276
# Where the IP header may start in loopback, PPP, raw IP, and Linux's two cooked headers.
_IP_OFFSETS = {0: (4,), 108: (4,), 9: (2, 4), 12: (0,), 101: (0,), 228: (0,), 229: (0,)}
_IP_OFFSETS |= {113: (16,), _COOKED_2: (20,)}
_VLAN_TAGS = (b"\x81\x00", b"\x88\xa8")
_IP_TYPES = (b"\x08\x00", b"\x86\xdd")
_TCP_UDP = (6, 17)
_IPV6_FRAGMENT = 44

Flow = tuple[bytes, bytes, bytes, int]
"""The destination, the source and the two ports, as far as a frame has them, and the interface."""


class Frames:
    """Takes a capture's frames in order, and remembers what a later one needs of the earlier."""

    def __init__(self) -> None:
        self.repeats = 0  # IP packets that are the same as the one before on their interface
        self._latest: dict[int, bytes] = {}  # by interface
        self._ports: dict[bytes, bytes] = {}  # of fragmented datagrams, by addresses and number
        self._sent: set[bytes] = set()  # 802.11 frames, by addresses and sequence number

    def flow(self, link: int, interface: int, frame: bytes) -> tuple[Flow | None, int]:
        """Return the flow, or None for a retry, and the bytes that the capturing card added."""
        added = int.from_bytes(frame[2:4], "little") if link in (_RADIOTAP, _PPI) else 0
        if added:
            link = _WIFI if link == _RADIOTAP else int.from_bytes(frame[4:8], "little")
            frame = frame[added:]
        if link == _WIFI:
            is_retry = len(frame) >= 24 and frame[1] & 8 and frame[4:24] in self._sent
            self._sent.add(frame[4:24])
            return None if is_retry else (frame[4:10], frame[10:16], b"", interface), added
        offsets: tuple[int, ...] = _IP_OFFSETS.get(link, ())
        found = (b"", b"", b"")
        if link == _COOKED_2:
            interface = int.from_bytes(frame[4:8]) or interface
        elif link == _ETHERNET:
            found, start = (frame[:6], frame[6:12], b""), 12
            while frame[start : start + 2] in _VLAN_TAGS:
                start += 4
            offsets = (start + 2,) if frame[start : start + 2] in _IP_TYPES else ()
        for start in offsets:
            if ip_flow := self._ip_flow(frame[start : start + 64], interface):
                return ip_flow, added
        return (*found, interface), added

    def _ip_flow(self, ip: bytes, interface: int) -> Flow | None:
        """Only a datagram's first fragment has the ports, so the others get them from it."""
        if len(ip) >= 20 and ip[0] >> 4 == 4:
            ends, protocol, start = (ip[16:20], ip[12:16]), ip[9], 4 * (ip[0] & 15)
            number, offset, has_more = ip[4:6], (ip[6] & 0x1F) << 8 | ip[7], ip[6] & 0x20
        elif len(ip) >= 48 and ip[0] >> 4 == 6 and ip[6] == _IPV6_FRAGMENT:
            ends, protocol, start = (ip[24:40], ip[8:24]), ip[40], 48
            number, offset, has_more = ip[44:48], int.from_bytes(ip[42:44]) >> 3, ip[43] & 1
        elif len(ip) >= 40 and ip[0] >> 4 == 6:
            ends, protocol, start = (ip[24:40], ip[8:24]), ip[6], 40
            number, offset, has_more = b"", 0, 0
        else:
            return None
        # The hop limit and the checksum, which a router changes, are in bytes 7 to 11.
        lasting = ip[2:7] + ip[12:]
        self.repeats += lasting == self._latest.get(interface) and not offset
        self._latest[interface] = lasting
        if offset:
            return *ends, self._ports.get(b"".join([*ends, number]), b""), interface
        ports = ip[start : start + 4] if protocol in _TCP_UDP else b""
        if has_more:
            self._ports[b"".join([*ends, number])] = ports
        return ends[0], ends[1], ports, interface


def labels_of(flow: Flow | None) -> list[str]:
    """Return the destination, the source, their two ports and the interface, as text."""
    *addresses, ports, interface = flow or (b"", b"", b"", 0)
    names = [str(ipaddress.ip_address(x)) if len(x) in (4, 16) else x.hex(":") for x in addresses]
    numbers = [str(int.from_bytes(port)) if port else "" for port in (ports[2:], ports[:2])]
    return [*names, *numbers, str(interface)]
