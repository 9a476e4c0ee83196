"""Hosts on one machine: a network namespace each, on a bridge that leads nowhere else."""

import secrets
import subprocess


def _ip(line):
    subprocess.run(["ip", *line.split()], check=True)


class Lan:
    def __init__(self, stack):
        self.addresses = {}
        self._stack = stack
        self._prefix = f"yawcast-{secrets.token_hex(4)}"
        self._switch = self._namespace("switch")
        _ip(f"-n {self._switch} link add lan up type bridge")

    def _namespace(self, name):
        _ip(f"netns add {self._prefix}-{name}")
        self._stack.callback(_ip, f"netns delete {self._prefix}-{name}")
        _ip(f"-n {self._prefix}-{name} link set lo up")
        return f"{self._prefix}-{name}"

    def add(self, name):
        host = self._namespace(name)
        self.addresses[name] = address = f"192.0.2.{len(self.addresses) + 1}"
        _ip(f"-n {self._switch} link add to-{name} type veth peer name eth0 netns {host}")
        _ip(f"-n {self._switch} link set to-{name} master lan up")
        _ip(f"-n {host} address add {address}/24 dev eth0")
        _ip(f"-n {host} link set eth0 up")

    def on(self, name):
        """The words that run a command on that host."""
        return ["ip", "netns", "exec", f"{self._prefix}-{name}"]

    def cut(self, name, from_host=None):
        """Packets vanish, and neither end is told."""
        sender = f"ip saddr {self.addresses[from_host]}" if from_host else "iif eth0"
        chain = f"chain input {{ type filter hook input priority 0; {sender} drop; }}"
        self._nft(name, f"table inet cut {{\n{chain}\n}}\n")

    def mend(self, name):
        self._nft(name, "delete table inet cut\n")

    def _nft(self, name, rules):
        subprocess.run([*self.on(name), "nft", "-f", "-"], input=rules, text=True, check=True)
