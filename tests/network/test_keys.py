"""CURVE keys: how they are made and dealt, and whom they keep out."""

import shutil
import stat
from pathlib import Path

import pytest
import zmq

from common.bus.keys import Keyring, deal_keys, make_keys
from common.bus.server import Server
from common.driver import Node
from common.errors import InputError
from common.protocol.machine import Machine
from common.trace import TraceReader
from tests.network.peer import dial
from tests.network.testbed import UES
from tests.support.cells import command
from tests.support.processes import wait_until

NODES = ["bs", "emulator", *UES]
ZAP_ENFORCE_DOMAIN = zmq.SocketOption.ZAP_ENFORCE_DOMAIN


@pytest.fixture
def keys():
    make_keys(Path("keys"), NODES)
    make_keys(Path("other"), NODES)
    return Path("keys")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def secrets_by_host(keys):
    hosts = (keys / "hosts").iterdir()
    return {host.name: {path.stem for path in host.glob("*.key_secret")} for host in hosts}


def test_secrets_are_private_and_never_overwritten(keys):
    before = contents(keys)
    assert "Kept the 4 pairs" in command("keys", keys, "--ue-hosts=3", umask=0).stdout
    assert contents(keys).items() > before.items()
    modes = [stat.S_IMODE(path.stat().st_mode) for path in keys.rglob("*.key_secret")]
    assert modes == [0o600] * 20


def test_a_lost_public_key_is_restored_from_its_secret_and_can_be_dealt_again(cell, keys):
    deal_keys(keys, list(UES), 1)
    public = Keyring(keys).public("static1")
    (keys / "static1.key").unlink()
    before = contents(keys)
    said = command("keys", keys, cell.file, umask=0o077).stdout
    assert "Restored the public key from the secret for static1.\nKept the 3 pairs" in said
    assert Keyring(keys).public("static1") == public
    assert stat.S_IMODE((keys / "static1.key").stat().st_mode) == 0o644
    assert contents(keys).items() > before.items()
    deal_keys(keys, list(UES), 2)


def test_a_missing_secret_is_named_and_neither_replaced_nor_dealt(cell, keys):
    (keys / "static1.key_secret").unlink()
    before = contents(keys)
    done = command("keys", keys, cell.file, "--ue-hosts=1", status=2)
    assert "Kept the 3 pairs" in done.stdout
    assert "a public key but no secret for static1. That is normal" in done.stdout
    assert "has no secret for static1" in done.stderr
    assert contents(keys) == before


def test_each_host_is_dealt_only_its_own_secrets_also_after_an_earlier_deal(keys):
    deal_keys(keys, list(UES), 1)
    assert secrets_by_host(keys) == {"bs": {"bs"}, "emulator": {"emulator"}, "ue1": set(UES)}
    deal_keys(keys, ["rotating1"], 2)
    assert [Keyring(keys / "hosts" / host).ues() for host in ("ue1", "ue2")] == [["rotating1"], []]


def test_dealing_again_keeps_a_secret_that_exists_nowhere_else(keys):
    deal_keys(keys, list(UES), 1)
    shutil.copy("other/static1.key_secret", keys / "hosts/ue1")
    before = contents(keys)
    with pytest.raises(InputError, match="never overwritten"):
        deal_keys(keys, list(UES), 2)
    assert contents(keys) == before


def test_a_host_that_was_dealt_no_ue_says_so_and_exits(cell, keys):
    deal_keys(keys, list(UES), 3)
    assert "no UE to run" in cell.ue("--keys=keys/hosts/ue3").exits()


def test_a_missing_or_damaged_key_is_named_and_not_quoted(keys):
    secret = Keyring(keys).secret("static1").decode()
    (keys / "static1.key_secret").write_text(f'secret-key = "{secret[:-1]}"')
    with pytest.raises(InputError, match=r"static1\.key_secret holds no valid key") as error:
        Keyring(keys).secret("static1")
    assert secret[:10] not in str(error.value)
    with pytest.raises(InputError, match=r"bs\.key is missing"):
        Keyring(keys.parent).ues()


def test_a_ue_cannot_speak_as_another_or_as_the_bs_and_no_secret_is_recorded(cell, keys, stack):
    bs, _ = cell.bs("--keys=keys", "--periods=1"), cell.emulator("--keys=keys")
    for endpoint, server, name in (
        (cell.bs_at, "bs", "rotating1"),
        (cell.emulator_at, "emulator", "bs"),
    ):
        static1 = dial(stack, endpoint, keys / "static1.key_secret", keys / f"{server}.key")
        static1.send("finish", frame=0)
        static1.hello(name)
        assert f"static1 cannot be used under the name {name}" in static1.expect("refuse")["reason"]
    static1.hello("static1")
    static1.send("finish", frame=0)
    static1.expect("scsi")
    static1.socket.close()
    cell.ue("--keys=keys")
    logs = "".join(service.exits() for service in cell.services)
    assert "Dropped an unexpected finish from UE static1" in logs
    assert cell.check().summary["complete"]

    traced = [entry.fields for path in cell.out.glob("*.mcap") for entry in TraceReader(path)]
    written = b"".join(contents(cell.out).values()) + f"{traced}{logs}".encode()
    assert not any(Keyring(keys).secret(name) in written for name in NODES)
    assert "static1 cannot be used under the name rotating1" in bs.log


def test_each_wrong_key_is_reported_on_both_sides(cell, keys):
    shutil.copytree(keys, "stranger")
    shutil.copy("other/static1.key_secret", "stranger")
    bs = cell.bs("--keys=keys")
    stranger, misled = cell.ue("static1", "--keys=stranger"), cell.ue("static1", "--keys=other")
    keyless = cell.ue("static1")
    assert f"The key of static1 was refused by the BS at {cell.bs_at}" in stranger.exits(2)
    bs.says("Refused a peer: its key is not one of those in keys")
    assert "other/bs.key is not its key" in misled.exits(2)
    bs.says("its bs.key is not ours")
    assert "it needs --keys" in keyless.exits(2)


@pytest.mark.parametrize("strict", [0, 1])
def test_an_unknown_key_is_refused_whether_or_not_libzmq_insists_on_a_zap_domain(
    cell, keys, stack, strict
):
    context = stack.enter_context(zmq.Context())
    context.setsockopt(ZAP_ENFORCE_DOMAIN, strict)  # for all its sockets, as a build's default is
    node = Node(Machine("bs", setup=None))
    server = Server(context, node, cell.bs_at, list(UES), Keyring(keys))
    stack.callback(server.close)
    stack.callback(server.gate.close)
    assert server.socket.get(ZAP_ENFORCE_DOMAIN) == strict

    dial(stack, cell.bs_at, "other/static1.key_secret", keys / "bs.key").hello("static1")
    wait_until(lambda: server.gate.readable() or server.readable())
    assert not server.readable()
    server.gate.receive()
    assert node.machine.dropped == {"refused": 1}

    dial(stack, cell.bs_at, keys / "rotating1.key_secret", keys / "bs.key").hello("rotating1")
    wait_until(server.readable)
    assert [sender for _, sender, _ in server.receive()] == ["rotating1"]


def test_keys_at_the_client_alone_are_reported(cell, keys):
    cell.emulator()
    assert "it runs without --keys" in cell.bs("--keys=keys").exits(2)


def test_binding_beyond_loopback_needs_keys_or_insecure(spread_cell, lan):
    for service in (spread_cell.bs, spread_cell.emulator):
        service("--bind=tcp://*:5555", host=lan.on("bs"))
    for service in spread_cell.services:
        assert "give --keys DIR, or give --insecure" in service.exits(2)
