"""Services as real processes, each with a log that a test can wait on."""

import json
import os
import shutil
import signal
import socket
from pathlib import Path

import numpy as np
import pytest

import yawcast
from tests.network.forking import fork
from tests.support.cells import YAWCAST, assert_conserved, save, small
from tests.support.processes import wait_until

PERIOD = 20
UES = ("static1", "rotating1")


def need(*tools, root=False):
    missing = [tool for tool in tools if not shutil.which(tool)]
    missing += ["root"] if root and os.geteuid() else []
    if missing:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {', '.join(missing)}")


class Service:
    def __init__(self, command, log):
        self._log = log
        self.process = fork(command, log)

    @property
    def log(self):
        return self._log.read_text()

    def says(self, text):
        wait_until(lambda: self.process.exitcode is not None or text in self.log, self.tell)
        assert text in self.log

    def tell(self):
        return f"{self._log.stem} (status {self.process.exitcode}):\n{self.log}"

    def exits(self, status=0):
        wait_until(lambda: self.process.exitcode is not None, self.tell)
        assert self.process.exitcode == status, self.log
        assert "Traceback" not in self.log
        assert "RuntimeWarning" not in self.log
        return self.log

    def freeze(self):
        os.kill(self.process.pid, signal.SIGSTOP)

    def thaw(self):
        os.kill(self.process.pid, signal.SIGCONT)

    def stop(self):
        self.process.terminate()
        return self.exits()

    def kill(self):
        self.process.kill()
        self.process.join()


class Cell:
    """One static and one rotating UE. The run has no end unless the BS is given --periods."""

    def __init__(self, stack):
        self.scenario = small(timing__periods=0, timing__period_frames=PERIOD)
        self.file = save(self.scenario)
        self.out = Path("out")
        self.services = []
        self._stack = stack
        self.bs_at, self.emulator_at = self.free_endpoint(), self.free_endpoint()

    def free_endpoint(self):
        """The port stays bound, so no other test takes it while a service restarts."""
        holder = self._stack.enter_context(socket.socket())
        holder.bind(("127.0.0.1", 0))
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        return f"tcp://127.0.0.1:{holder.getsockname()[1]}"

    def start(self, name, command):
        service = Service(command, Path(f"{len(self.services)}-{name}.log").absolute())
        self.services.append(service)
        self._stack.callback(service.kill)
        return service

    def _service(self, kind, arguments, host):
        """Of two options with one name, the later holds."""
        out = [f"--out={self.out}"] if self.out else []
        program = [*host, *YAWCAST] if host else ["yawcast"]
        return self.start(kind, [*program, kind, *out, *arguments])

    def bs(self, *options, host=()):
        addresses = f"--bind={self.bs_at}", f"--emulator={self.emulator_at}"
        return self._service("bs", [self.file, *addresses, "--no-report", *options], host)

    def emulator(self, *options, host=()):
        return self._service("emulator", [self.file, f"--bind={self.emulator_at}", *options], host)

    def ue(self, *words, host=()):
        """Each word is a name or an --option."""
        words = [word if word.startswith("--") else f"--name={word}" for word in words]
        addresses = f"--bs={self.bs_at}", f"--emulator={self.emulator_at}"
        return self._service("ue", [*addresses, *words], host)

    def summary(self):
        return json.loads((self.out / "summary.json").read_text(), parse_constant=pytest.fail)

    def frames(self):
        return self.summary()["frames"] if (self.out / "summary.json").exists() else 0

    def wait_until(self, condition):
        wait_until(condition, lambda: "\n".join(service.tell() for service in self.services))

    def runs_on(self, periods=3):
        goal = self.frames() + periods * PERIOD
        self.wait_until(lambda: self.frames() >= goal)

    def check(self):
        """What holds after any fault: the books balance, and every trace replays."""
        result = yawcast.load_run(self.out)
        assert_conserved(result.summary)
        for column in ("arrived", "delivered", "dropped"):
            assert result.frames[column].sum() == result.summary["packets"][column]
        assert yawcast.replay(self.out)
        return result

    def assert_decided_as_in_process(self, result):
        frames = result.summary["frames"]
        seed, periods = result.summary["seed"], -(-frames // PERIOD)
        unbroken = yawcast.run(self.scenario, seed=seed, periods=periods).frames
        assert frames > 0
        for column in ("served", "delivered"):
            assert np.array_equal(result.frames[column], unbroken[column][:frames])
