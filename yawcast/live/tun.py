"""A TUN device: a network interface whose IP packets a program reads and writes. Linux only."""

import contextlib
import errno
import os
import socket
import struct
import sys
from ipaddress import IPv4Interface
from pathlib import Path
from typing import Self

from common.errors import InputError, RunError

NAME = "yawcast0"
_CLONE_DEVICE = "/dev/net/tun"
_MOST_BYTES = 65_535  # of an IP packet
# What the kernel holds for us. It is emptied in every frame, so it adds no buffer of its own.
_KERNEL_QUEUE_PACKETS = 2000
# From <linux/if_tun.h> and <linux/sockios.h>.
_TUNSETIFF, _IFF_TUN, _IFF_NO_PI, _IFF_UP = 0x400454CA, 0x1, 0x1000, 0x1
_SET_FLAGS, _SET_ADDRESS, _SET_NETMASK, _SET_QUEUE_LENGTH = 0x8914, 0x8916, 0x891C, 0x8943
_ADVICE = {
    errno.ENOENT: "This system has no TUN. Run `sudo modprobe tun`, or give a container"
    " --device /dev/net/tun",
    errno.EACCES: "This user may not open it. Use sudo, or `sudo chmod 666 /dev/net/tun`",
    errno.EPERM: "That needs CAP_NET_ADMIN. Use sudo, or `yawcast shell`, which needs no root",
    errno.EBUSY: "Another program has it. Each --tun needs a host or namespace of its own",
}


def require_linux() -> None:
    if not sys.platform.startswith("linux"):
        raise InputError(
            "Live traffic needs the TUN devices of Linux. Use a Linux machine or WSL 2, or write"
            " the link as a trace with `yawcast mahimahi`."
        )


class Tun:
    """The device lasts until its last descriptor is closed, however the program ends."""

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor

    @classmethod
    def create(cls) -> Self:
        """Make `yawcast0` in this network namespace. Raise RunError, with advice, if we cannot."""
        require_linux()
        try:
            tun = cls(os.open(_CLONE_DEVICE, os.O_RDWR | os.O_NONBLOCK))
            try:
                _ask(tun.descriptor, _TUNSETIFF, NAME, struct.pack("H", _IFF_TUN | _IFF_NO_PI))
            except OSError:
                tun.close()
                raise
        except OSError as error:
            advice = _ADVICE.get(error.errno or 0, _ADVICE[errno.ENOENT])
            raise RunError(
                f"Cannot make a TUN device with {_CLONE_DEVICE}: {error.strerror}. {advice}."
            ) from None
        return tun

    def bring_up(self, address: IPv4Interface) -> None:
        """Give it this address and a route to the address's range."""
        with contextlib.suppress(OSError):  # Or the kernel would greet IPv6 routers through it.
            Path(f"/proc/sys/net/ipv6/conf/{NAME}/disable_ipv6").write_text("1")
        for request, value in (_SET_ADDRESS, address.ip), (_SET_NETMASK, address.netmask):
            _configure(NAME, request, struct.pack("H2x4s", socket.AF_INET, value.packed))
        with contextlib.suppress(PermissionError):  # Some kernels keep this for the real root.
            _configure(NAME, _SET_QUEUE_LENGTH, struct.pack("i", _KERNEL_QUEUE_PACKETS))
        set_up(NAME)

    def read(self, most: int) -> list[bytes]:
        """Return the packets that wait, up to `most` of them."""
        packets: list[bytes] = []
        with contextlib.suppress(BlockingIOError):
            while len(packets) < most:
                packets.append(os.read(self.descriptor, _MOST_BYTES))
        return packets

    def write(self, packets: list[bytes]) -> None:
        for packet in packets:
            try:
                os.write(self.descriptor, packet)
            except OSError:
                continue  # The device is down, or the kernel refuses it. It is lost.

    def close(self) -> None:
        os.close(self.descriptor)


def set_up(interface: str) -> None:
    _configure(interface, _SET_FLAGS, struct.pack("H", _IFF_UP))


def _configure(interface: str, request: int, value: bytes) -> None:
    with socket.socket(type=socket.SOCK_DGRAM) as handle:
        _ask(handle.fileno(), request, interface, value)


def _ask(descriptor: int, request: int, interface: str, value: bytes) -> None:
    import fcntl

    fcntl.ioctl(descriptor, request, struct.pack("16s24s", interface.encode(), value))
