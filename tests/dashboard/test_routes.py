import json
import socket
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import pytest

from common.errors import InputError
from tests.support.cells import assert_conserved, command
from yawcast.dashboard.address import Listening
from yawcast.dashboard.server import serve_dashboard


def test_state_is_versioned_and_its_books_balance_while_frames_go_on(running):
    frames = 0
    for _ in range(3):
        state = running.state_when(lambda state, seen=frames: state["frames"] > seen)
        frames, ues = state["frames"], {ue["name"]: ue for ue in state["ues"]}
        assert state["format"] == 1
        assert list(ues) == ["static1", "rotating1"]
        assert_conserved({"packets": ues["static1"]["packets"], "ues": ues})
        assert state["recent"]["served"][-1] == state["served"]


def test_head_gives_the_headers_and_no_body(running):
    for path in ["/", "/state", "/metrics", "/health", "/events"]:
        answer = (
            running.connect(f"HEAD {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            .makefile("rb")
            .read()
        )
        assert answer.startswith(b"HTTP/1.1 200 ")
        assert answer.endswith(b"\r\n\r\n")


def test_only_get_and_head_are_allowed(running):
    for method in ["POST", "PUT", "DELETE", "OPTIONS"]:
        response = running.ask("/state", method, body=b"{}")
        assert (response.status, response.getheader("Allow")) == (405, "GET, HEAD")


def test_only_the_pages_own_files_are_served(running):
    assert running.ask("/page.js?fresh=1").status == 200
    for path in ["/nothing", "/server.py", "/../server.py"]:
        assert running.ask(path).status == 404


def test_a_foreign_host_header_is_refused_on_loopback(running):
    for host in ["localhost", "LOCALHOST:9000", "127.0.0.1:1", "[::1]:80"]:
        assert running.ask("/state", headers={"Host": host}).status == 200
    for host in ["example.test", "localhost.example.test", "127.0.0.1.example.test:80", ""]:
        assert running.ask("/state", headers={"Host": host}).status == 403


@pytest.mark.parametrize(("names", "foreign"), [("", True), ("BS, station", False)])
def test_on_every_interface_any_host_header_will_do_unless_names_are_given(
    monkeypatch, names, foreign
):
    monkeypatch.setenv("YAWCAST_DASHBOARD_HOSTS", names)
    listening = Listening.at("0.0.0.0:0")
    listening.socket.close()
    assert all(map(listening.answers_to, ["localhost:9000", "127.0.0.1", "bs:8080", "station"]))
    assert listening.answers_to("example.test") == foreign


def test_a_malformed_or_endless_request_is_refused(running):
    assert running.connect(b"hello\r\n\r\n").recv(12).endswith(b" 400")
    assert running.connect(b"GET /" + b"x" * 16_380).recv(12) == b"HTTP/1.1 431"
    short_lines = b"GET / HTTP/1.1\r\n" + (b"Cookie: " + b"x" * 1000 + b"\r\n") * 17
    assert running.connect(short_lines).recv(12) == b"HTTP/1.1 431"
    assert running.ask("/state", headers={"Cookie": "x" * 15_000}).status == 200


def test_every_answer_forbids_caching_and_foreign_content(running):
    for path in ["/", "/state", "/events", "/nothing"]:
        response = running.ask(path, "HEAD")
        assert response.getheader("Cache-Control") == "no-store"
        assert response.getheader("X-Content-Type-Options") == "nosniff"
        assert "default-src 'self'" in response.getheader("Content-Security-Policy")


def test_the_server_is_imported_only_for_a_live_page():
    script = "import sys, yawcast.cli.app as cli, yawcast; cli.make_app(); yawcast.run(); "
    script += "sys.exit('aiohttp' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_name_with_only_an_ipv6_address_is_listened_on(monkeypatch):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("This host has no IPv6.")
    look_up = socket.getaddrinfo
    monkeypatch.setattr(socket, "getaddrinfo", lambda _, *a, **k: look_up("::1", *a, **k))
    listening = Listening.at("six.test:0")
    with listening.socket:
        assert listening.socket.getsockname()[0] == "::1"
        assert listening.on_loopback


def test_a_bs_that_waits_for_peers_is_healthy_and_says_which(lonely_bs):
    assert lonely_bs.json("/health") == {
        "status": "waiting",
        "frames": 0,
        "missing_ues": ["static1", "rotating1"],
    }
    assert lonely_bs.metrics_when(bool)["yawcast_running"] == 0


def test_the_stream_ends_with_the_summarys_numbers(start_run):
    cell = start_run("paper", "--in-process")
    cell.state_when(lambda state: state["frames"])
    stream = build_opener(ProxyHandler({})).open(f"{cell.url}events")
    cell.process.terminate()
    last = json.loads(stream.read().rpartition(b"data: ")[2])
    cell.process.wait(60)
    summary = cell.summary()
    assert (last["status"], last["frames"]) == ("ended", summary["frames"])
    assert [ue["packets"] for ue in last["ues"]] == [u["packets"] for u in summary["ues"].values()]


@pytest.mark.parametrize("address", ["http", "65536", "localhost:", "::1:80", "-1", "a..b:80"])
def test_a_bad_address_is_bad_input(address, tally):
    with pytest.raises(InputError, match="--dashboard"), serve_dashboard(address, tally):
        pass


def test_a_run_that_ends_before_anyone_could_look_says_how_to_watch_one(tally, odd_frame, capsys):
    for frames, is_told in (1, False), (19, True):  # of 20
        with serve_dashboard("0", tally):
            for _ in range(frames):
                tally.add(odd_frame)
        assert ("--paced --periods 0" in capsys.readouterr().err) == is_told


@pytest.mark.slow
def test_the_bs_that_run_starts_knows_its_scenarios_name(start_run):
    assert start_run("paper", "--set=ue.count=1").json()["scenario"] == "paper"


def test_a_port_in_use_ends_the_command_with_status_2():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = command("run", "--set=ue.count=1", f"--dashboard={port}", status=2)
    assert "the port is in use" in done.stderr
