"""Real programs through the cell, in namespaces that the command or the test makes."""

import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from functools import cache
from pathlib import Path

import psutil
import pytest

import yawcast
from tests.cell.slotted import slotted
from tests.network.lan import Lan
from tests.network.testbed import Cell, need
from tests.support.cells import YAWCAST, command, save
from tests.support.processes import alive, wait_until

pytestmark = pytest.mark.slow
SERVER = """
import socket
listener = socket.create_server(("", 80))
while True:
    with listener.accept()[0] as peer:
        peer.sendall(bytes(range(256)) * 2000)
"""
CLIENT = """
import socket, sys
with socket.create_connection((sys.argv[1], 80), timeout=100) as peer:
    assert peer.makefile("rb").read() == bytes(range(256)) * 2000
    print(peer.getsockname()[0])
"""


@cache
def lacking():
    if not os.access("/dev/net/tun", os.R_OK | os.W_OK):
        return "TUN"
    probe = ["unshare", "--user", "--net", "true"]
    if not shutil.which("unshare") or subprocess.run(probe, capture_output=True).returncode:
        return "user namespaces"
    return None


@pytest.fixture
def cell():
    if lacking():
        pytest.skip(f"this system has no {lacking()}")
    Path("server.py").write_text(SERVER)
    Path("client.py").write_text(CLIENT)
    return save(slotted([{"arrival_rate": 5}, {}], frames=100, timing__frame_ms=2))


def fetch(address="10.77.0.1"):
    server = f"--server={sys.executable} server.py"
    return ["--no-report", "--out=run", server, "--", sys.executable, "client.py", address]


def test_a_client_fetches_from_a_server_and_has_standard_output_to_itself(cell):
    done = command("shell", cell, "--ue=u1", "--subnet=192.0.2.0/24", *fetch("192.0.2.1"))
    assert done.stdout == "192.0.2.3\n"
    summary = yawcast.load_run("run").summary
    delay_ms = re.search(r"The radio delayed u1's downlink by ([\d.]+) ms", done.stderr)[1]
    assert float(delay_ms) == pytest.approx(summary["ues"]["u1"]["mean_delay_ms"], rel=0.05)
    books = summary["live"]["ues"]["u1"]["downlink_bytes"]
    assert books["delivered"] > 512_000
    assert books["arrived"] == books["delivered"] + books["dropped"] + books["queued"]
    assert yawcast.replay("run", strict=True)


def test_the_command_sees_no_network_but_the_cell_and_its_status_is_the_shell_s(cell):
    look = "import os, socket; print(*dict(socket.if_nameindex()).values(), os.environ.get('OMP_NUM_THREADS')); exit(7)"  # noqa: E501
    environment = {k: v for k, v in os.environ.items() if k != "OMP_NUM_THREADS"}
    done = command(
        "shell", cell, "--no-report", "--", sys.executable, "-c", look, status=7, env=environment
    )
    *devices, threads = done.stdout.split()
    assert "yawcast0" in devices and not any(
        name.startswith(("eth", "en", "wl")) for name in devices
    )
    assert threads == "None"


def test_with_no_command_the_user_s_shell_runs(cell):
    done = command(
        "shell", cell, "--no-report", input="echo $YAWCAST_UE", env=os.environ | {"SHELL": "sh"}
    )
    assert done.stdout == "10.77.0.2\n"


def test_an_interactive_shell_keeps_its_status_and_the_caller_gets_the_terminal_back(cell):
    script = '"$@"; status=$?; read line; echo $status $line > said'
    line = ["sh", "-c", script, "sh", *YAWCAST, "shell", cell, "--no-report"]
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"exit 4\nfor the caller\n")
    environment = os.environ | {"SHELL": "sh"}
    subprocess.run(line, env=environment, preexec_fn=lambda: os.login_tty(terminal), timeout=200)
    os.close(terminal)
    os.close(keyboard)
    assert Path("said").read_text() == "4 for the caller\n"


def test_a_user_s_own_common_on_the_python_path_is_left_to_the_command(cell):
    Path("common.py").write_text("print('mine')")
    path = os.pathsep.join([str(Path.cwd()), os.environ.get("PYTHONPATH", "")])
    words = "shell", cell, "--no-report", "--", sys.executable, "-c", "import common"
    assert command(*words, env=os.environ | {"PYTHONPATH": path}).stdout == "mine\n"


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        (["--", "no-such-program"], 127, "Cannot run no-such-program"),
        (["--server=exit 3", "--", "true"], 1, "ended at once, with status 3"),
        (["--server=sleep 100", "--", "true"], 0, "--server has opened no socket"),
        (["--ue=nobody", "--", "true"], 2, "No UE is named"),
    ],
)
def test_what_cannot_start_is_named(cell, words, status, cause):
    assert cause in command("shell", cell, "--no-report", *words, status=status).stderr


@pytest.mark.parametrize("ending", [None, signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_nothing_outlives_the_shell_however_it_ends(cell, ending):
    script = "setsid sleep 500 & touch started; until [ -e done ]; do sleep 0.05; done"
    words = ["shell", cell, "--no-report", f"--server={sys.executable} server.py", "--"]
    with subprocess.Popen([*YAWCAST, *words, "sh", "-c", script], start_new_session=True) as shell:
        try:
            wait_until(Path("started").exists)
            started = psutil.Process(shell.pid).children(recursive=True)
            shell.send_signal(ending) if ending else Path("done").touch()
            status = shell.wait(60)
        finally:
            shell.kill()
    assert status == {None: 0, signal.SIGKILL: -9}.get(ending, 128 + (ending or 0))
    assert len(started) >= 5
    wait_until(lambda: not any(map(alive, started)))
    assert "yawcast0" not in psutil.net_if_addrs()


def in_own_mounts(preparation, *words):
    """Run `yawcast` after a shell line that changes this test's own view of the system."""
    need("unshare", "setpriv", root=True)
    line = ["unshare", "--mount", "sh", "-ec", preparation + ' "$@"', "sh", *YAWCAST, *words]
    return subprocess.run(line, capture_output=True, text=True, timeout=200)


def test_an_ordinary_user_needs_no_root(cell, tmp_path):
    """The user keeps only the right to read this test's files, which may lie in root's home."""
    caps = "--inh-caps=+dac_override --ambient-caps=+dac_override"
    device = "mount -t tmpfs none /dev/net; mknod -m 666 /dev/net/tun c 10 200"
    opened = "".join(
        f"mkdir -p seen/{n} over/{n} work/{n}; chmod 755 over/{n}; mount -t overlay none -o"
        f" lowerdir={folder},upperdir=over/{n},workdir=work/{n} {folder}; "
        for n, folder in enumerate(Path(os.path.realpath(sys.executable)).parents)
        if not folder.stat().st_mode & 1
    )
    user = f"{opened}{device}; exec setpriv --reuid=65534 --regid=65534 --clear-groups {caps}"
    done = in_own_mounts(
        user, "shell", cell, "--no-report", "--", "sh", "-c", "id -u; ping -c1 -W60 10.77.0.1"
    )
    assert (done.returncode, done.stdout.split()[0]) == (0, "65534"), done.stderr


def test_a_system_with_no_tun_says_so(cell):
    done = in_own_mounts("mount -t tmpfs none /dev/net; exec", "shell", cell, "--", "true")
    assert done.returncode == 1 and "This system has no TUN" in done.stderr
    assert not Path("runs").exists()


def test_a_system_with_no_user_namespaces_says_so(cell):
    forbid = "echo 0 > /proc/sys/user/max_user_namespaces; exec setpriv --bounding-set=-all"
    line = ["unshare", "--user", "--map-root-user", "sh", "-ec", f'{forbid} "$@"', "sh"]
    done = subprocess.run(
        [*line, *YAWCAST, "shell", cell, "--", "true"], capture_output=True, text=True
    )
    assert done.returncode == 1 and "user namespaces" in done.stderr and "sudo" in done.stderr


def test_a_bs_and_a_ue_on_their_own_hosts_carry_packets_over_keyed_links(cell):
    need("ip", root=True)
    with contextlib.ExitStack() as stack:
        lan, hosts = Lan(stack), Cell(stack)
        hosts.file = save(slotted([{"live": {}}, {}], timing__frame_ms=5, timing__periods=0))
        for name in ("bs", "emulator", "headset"):
            lan.add(name)
        hosts.bs_at, hosts.emulator_at = (
            f"tcp://{lan.addresses[n]}:5555" for n in ("bs", "emulator")
        )
        command("keys", "keys", hosts.file)
        hosts.emulator("--keys=keys", host=lan.on("emulator"))
        hosts.ue("u1", "--keys=keys", host=lan.on("emulator"))
        hosts.ue("u0", "--keys=keys", "--tun", host=lan.on("headset"))
        bs = hosts.bs("--keys=keys", "--tun", "--timeout=60", host=lan.on("bs"))
        bs.says("u0 is 10.77.0.2")
        bs.says(" frames")  # A live cell writes its summary only every 5 s of its own time.
        server = stack.enter_context(subprocess.Popen([*lan.on("bs"), sys.executable, "server.py"]))
        stack.callback(server.kill)
        client = [*lan.on("headset"), sys.executable, "client.py", "10.77.0.1"]
        wait_until(lambda: subprocess.run(client, capture_output=True).stdout == b"10.77.0.2\n")
        bs.stop()
        for service in hosts.services:
            service.exits()
        hosts.check()
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["scheduler"] == "on-time"
    assert summary["live"]["ues"]["u0"]["downlink_bytes"]["delivered"] > 512_000
