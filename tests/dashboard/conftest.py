"""Real cells with a live page, each on a port of its own."""

import contextlib
import http.client
import json
import re
import socket
import subprocess
from collections import Counter
from pathlib import Path

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from bs_service.results.tally import Tally
from bs_service.setup import RunOptions, bs_setup
from bs_service.traffic.files import load_traffic
from common.protocol.events import FrameResult
from tests.support.cells import YAWCAST, save, small
from tests.support.processes import PATIENCE_S, wait_until

ENDLESS = "--periods=0", "--realtime", "--no-trace", "--scheduler=longest-queue"


def refuse_constant(word):
    raise AssertionError(f"{word} is not JSON")


class LiveCell:
    def __init__(self, stack, folder, arguments):
        self._stack, self.out, self._log = stack, folder / "out", folder / "log"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*YAWCAST, *arguments, "--dashboard=0", f"--out={self.out}", "--no-report"],
                stdout=subprocess.DEVNULL,
                stderr=log,
            )
        stack.callback(self.stop)
        said = wait_until(lambda: re.search(r"http://127\.0\.0\.1:(\d+)/", self._log_so_far()))
        self.url, self.port = said[0], int(said[1])

    def _log_so_far(self):
        assert self.process.poll() is None, self._log.read_text()
        return self._log.read_text()

    def ask(self, path, method="GET", **options):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)
        with contextlib.closing(connection):
            connection.request(method, path, **options)
            response = connection.getresponse()
            response.text = response.read().decode()
            return response

    def connect(self, request=b""):
        """A viewer that sends this, and reads only if the test does."""
        viewer = self._stack.enter_context(socket.socket())
        viewer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        viewer.settimeout(PATIENCE_S)
        viewer.connect(("127.0.0.1", self.port))
        viewer.sendall(request)
        return viewer

    def json(self, path="/state"):
        response = self.ask(path)
        assert response.status == 200
        return json.loads(response.text, parse_constant=refuse_constant)

    def state_when(self, holds):
        return wait_until(lambda: holds(state := self.json()) and state)

    def metrics_when(self, holds):
        """Values by name, or by name and label values."""

        def scrape():
            return {
                (sample.name, *sample.labels.values())
                if sample.labels
                else sample.name: sample.value
                for family in text_string_to_metric_families(self.ask("/metrics").text)
                for sample in family.samples
            }

        return wait_until(lambda: holds(metrics := scrape()) and metrics)

    def child(self, argument):
        [child] = [
            c for c in psutil.Process(self.process.pid).children() if argument in c.cmdline()
        ]
        return child

    def summary(self):
        return json.loads((self.out / "summary.json").read_text())

    def stop(self):
        was_running = self.process.poll() is None
        self.process.terminate()
        try:
            self.process.wait(PATIENCE_S)
        finally:
            self.process.kill()
        assert self.process.returncode == 0 or not was_running, self._log.read_text()
        assert "Traceback" not in self._log.read_text()


@pytest.fixture
def start(tmp_path):
    """Starts a command with a live page. Each test may start one."""
    with contextlib.ExitStack() as stack:
        yield lambda *arguments: LiveCell(stack, tmp_path, arguments)


@pytest.fixture
def start_run(start):
    """Starts a real-time run that goes on until it is stopped."""
    return lambda scenario, *arguments: start("run", scenario, *ENDLESS, *arguments)


@pytest.fixture
def lonely_bs(start):
    """A BS whose peers never come."""
    return start("bs", save(small()), "--bind=ipc://bs", "--emulator=ipc://emulator")


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """One run for all the tests that leave it as it is."""
    folder = tmp_path_factory.mktemp("running")
    scenario = save(small(), Path(folder, "cell.toml"))
    with contextlib.ExitStack() as stack:
        cell = LiveCell(stack, folder, ["run", scenario, "--in-process", *ENDLESS])
        cell.state_when(lambda state: state["frames"])
        yield cell


@pytest.fixture
def tally():
    """Of two UEs, for results that no built-in UE would give."""
    options = RunOptions(scheduler="<img src=x>.py:Mine", seed=0)
    return Tally(bs_setup(small(), load_traffic(small()), options), Counter())


@pytest.fixture
def odd_frame():
    """The first UE reports no signal and no yaw, and the second the largest numbers allowed."""
    return FrameResult(
        frame=0, served=None, power_w=0.0, delivered=0, delays=[], cost=0.0,
        queue=[1, 2], arrived=[0, 0], dropped=[0, 0], gain=[0.0, 1e30], yaw_rad=[None, 1e30],
        prediction_error_rad=[None, None], ue_beam=[0, 15], bs_beam=[0, 0], absent=[],
        took_s=0.001, elapsed_s=0.01, late=False, plans=1, access_point=[0, 0],
    )  # fmt: skip
