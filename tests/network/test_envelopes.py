"""The UEs of one process share envelopes, and nobody else gets into them."""

import math
from pathlib import Path

import pytest

from common.bus.keys import make_keys
from common.protocol.codec import (
    MAX_LETTERS,
    MAX_MESSAGE_BYTES,
    encode_envelopes,
    open_envelope,
    peer_message,
)
from common.protocol.messages import Advice, Ping
from common.trace import TraceReader
from tests.network.peer import dial, listen
from tests.network.testbed import UES

SECRET = "0123456789abcdef" * 2
BEAMS = {"ue_beam": 0, "bs_beam": 0}


@pytest.fixture
def keyed(cell, stack):
    """Start a BS and an emulator with keys. Return a function that says hello to the BS."""
    make_keys(Path("keys"), ["bs", "emulator", *UES])
    cell.bs("--keys=keys", "--scheduler=backpressure", "--timeout=60")
    cell.emulator("--keys=keys")

    def greeted(name, process):
        peer = dial(stack, cell.bs_at, f"keys/{name}.key_secret", "keys/bs.key")
        peer.send("hello", name=name, protocol=1, process=process)
        return peer

    return greeted


def test_one_connection_carries_all_of_a_process_and_a_bad_letter_spoils_no_other(cell, keyed):
    [(name, welcome)] = keyed("static1", SECRET).expect_envelope()
    assert (name, welcome["type"]) == ("static1", "welcome")
    newest = keyed("rotating1", SECRET)
    newest.expect_envelope()
    ready = {"type": "ready", "run": welcome["run"], **BEAMS}
    newest.send_envelope([("static1", ready | {"run": math.nan}), *((ue, ready) for ue in UES)])
    letters = []
    while len(letters) < len(UES):
        letters += newest.expect_envelope()
    assert sorted((name, sent["type"]) for name, sent in letters) == [
        ("rotating1", "plan"),
        ("static1", "plan"),
    ]
    cell.services[0].stop()
    assert cell.summary()["dropped_messages"] == {"malformed": 1}
    assert SECRET not in str(list(TraceReader(cell.out / "bs.mcap")))


@pytest.mark.parametrize(("theirs", "ours"), [(SECRET, SECRET[::-1]), (SECRET, None), (None, None)])
def test_an_envelope_cannot_speak_for_a_ue_of_another_process(cell, keyed, theirs, ours):
    other = keyed("static1", theirs)
    welcome = other.expect_envelope()[0][1] if theirs else other.expect("welcome")
    intruder = keyed("rotating1", ours)
    intruder.socket.recv()
    hello = {"type": "hello", "name": "static1", "protocol": 1, "process": ours}
    ready = {"type": "ready", "run": welcome["run"], **BEAMS}
    intruder.send_envelope([("static1", hello), ("static1", ready), ("nobody", ready)])
    intruder.hello("nobody")  # Its refusal shows that all before it was read.
    intruder.expect("refuse")
    cell.services[0].stop()
    assert cell.summary()["dropped_messages"] == {
        "refused": 1,
        "unexpected": 1,
        "unknown sender": 2,
    }


def test_ues_send_envelopes_only_to_a_server_that_does(cell, stack):
    bs, emulator = listen(stack, cell.bs_at), listen(stack, cell.emulator_at)
    ues = cell.ue(*UES)
    secrets = [{server.expect("hello")["process"] for _ in UES} for server in (bs, emulator)]
    assert [len(found) for found in secrets] == [1, 1]
    assert secrets[0] != secrets[1]  # or one server could speak for these UEs to the other
    bs.send("ping", frame=1)
    assert bs.expect("pong")["frame"] == 1
    bs.send_envelope([(name, {"type": "ping", "frame": 2}) for name in (*UES, "nobody")])
    answers = []
    while len(answers) < len(UES):
        answers += bs.expect_envelope()
    assert answers == [[name, {"type": "pong", "frame": 2}] for name in UES]
    bs.send_envelope([(name, {"type": "finish", "frame": 0}) for name in UES])
    assert "Dropped messages: 1 unexpected." in ues.exits()


@pytest.mark.parametrize(
    "messages",
    [
        [Ping(frame=frame) for frame in range(3 * MAX_LETTERS)],
        [Advice(plan=plan, step=0, topic="", values=[0.5] * 1000) for plan in range(200)],
    ],
    ids=["many", "long"],
)
def test_letters_past_a_limit_go_in_several_envelopes_in_order(messages):
    envelopes = encode_envelopes([("a", message) for message in messages])
    assert len(envelopes) > 1
    assert max(map(len, envelopes)) <= MAX_MESSAGE_BYTES
    opened = [peer_message(fields) for data in envelopes for _, fields in open_envelope(data)]
    assert opened == messages
