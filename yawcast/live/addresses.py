"""The cell's IP addresses: the network's side has the first of a range, and the UEs follow."""

from ipaddress import IPv4Interface, IPv4Network

from common.errors import InputError

SUBNET = "10.77.0.0/16"


class Addresses:
    def __init__(self, subnet: str, ues: int) -> None:
        """Raise InputError unless `subnet` is a range of IPv4 addresses with room for the UEs."""
        try:
            network = IPv4Network(subnet.strip())
        except ValueError as error:
            raise InputError(f"--subnet {subnet}: {error}. Write it as {SUBNET}.") from None
        if network.is_loopback or network.is_multicast or network.network_address.packed[0] == 0:
            raise InputError(f"--subnet {subnet} is reserved. Choose one such as {SUBNET}.")
        if network.num_addresses < ues + 3:
            raise InputError(f"--subnet {subnet} is too small for the BS and {ues} UEs.")
        hosts = [IPv4Interface((network[n], network.prefixlen)) for n in range(1, ues + 2)]
        self.network_side, *self.ues = hosts
