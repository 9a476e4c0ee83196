"""A UE's side of live traffic, which stands beside its machine."""

from collections.abc import Callable
from ipaddress import IPv4Interface

from common.driver import Driver, Node
from common.errors import InputError
from common.names import BS
from common.protocol.messages import Message, Payloads, Welcome
from yawcast.live.tun import Tun

_MOST_READS_AT_ONCE = 256
_MOST_BYTES_A_MESSAGE = 2**19  # Half the protocol's limit leaves room for one more packet.


class Terminal:
    """Writes what the BS sends to the UE's TUN device, and sends the BS what it reads there.

    The BS's `welcome` names the UE's address, which goes to `on_address`.
    """

    def __init__(
        self, driver: Driver, node: Node, tun: Tun, on_address: Callable[[IPv4Interface], None]
    ) -> None:
        self._driver, self._node, self._tun, self._on_address = driver, node, tun, on_address
        node.aside = self
        driver.readers[tun.descriptor] = self._read

    def take(self, peer: str, message: Message) -> None:
        if peer != BS:
            return
        if type(message) is Payloads:
            self._tun.write(message.packets)
        elif type(message) is Welcome:
            name = self._node.machine.name
            try:
                address = IPv4Interface(message.address)
            except ValueError:
                raise InputError(
                    f"--tun: the BS has no live traffic for {name}. Start the BS with --tun, and"
                    f" give it and the emulator --set ue.{name}.live={{}}."
                ) from None
            self._on_address(address)

    def on_timer(self, name: str) -> bool:
        return False

    def _read(self) -> None:
        send_payloads(self._driver, self._node, BS, self._tun.read(_MOST_READS_AT_ONCE))
        self._driver.send_held()


def send_payloads(driver: Driver, node: Node, peer: str, packets: list[bytes]) -> None:
    """Send them in one message, or in several if they are too large for one."""
    first = size = 0
    for count, packet in enumerate(packets, 1):
        size += len(packet)
        if size > _MOST_BYTES_A_MESSAGE or count == len(packets):
            driver.transmit(node, peer, Payloads(packets=packets[first:count]))
            first, size = count, 0
