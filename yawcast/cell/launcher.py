"""`yawcast run`: the emulator, the BS and the UEs as child processes on loopback."""

import contextlib
import math
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from bs_service.results.folder import SUMMARY
from common.errors import InputError, RunError, writing
from common.names import BS, EMULATOR, listing, title
from yawcast._startup import LAUNCHED
from yawcast.cell.station import Job

# A process takes some 60 MB, so a large cell puts several UEs in each.
MAX_UE_PROCESSES = 64
_EMULATOR_RESTARTS = 3
_GRACE_S = 5.0
_POLL_S = 0.05


class _Child:
    def __init__(self, name: str, arguments: list[str], scratch: Path) -> None:
        self.name, self.arguments = name, arguments
        # The child writes its error, if it has one, on standard output.
        self._output = tempfile.TemporaryFile(dir=scratch)  # noqa: SIM115
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "yawcast", *arguments],
            stdin=subprocess.PIPE,
            stdout=self._output,
            env=os.environ | {LAUNCHED: "1", "PYTHONIOENCODING": "utf-8"},
            # Ctrl-C comes to us alone, and we stop the BS first. A whole new session would do
            # that too, but Linux would then share the cores by session, and ignore priorities.
            process_group=0,
        )

    def failure(self) -> InputError | RunError:
        self._output.seek(0)
        reason = self._output.read().decode(errors="replace").strip()
        status = self.process.returncode
        how = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
        text = f"The process of {title(self.name)} {f'failed: {reason}' if reason else f'{how}.'}"
        return InputError(text) if status == 2 else RunError(text)

    def end(self, deadline_s: float) -> None:
        try:
            self.process.wait(max(deadline_s - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            self.process.kill()
        self.process.communicate()
        self._output.close()


class Launcher:
    def __init__(
        self,
        job: Job,
        say: Callable[[str], None],
        keys: Path | None = None,
        ues_per_process: int = 1,
    ) -> None:
        assert job.folder is not None
        self.stop_requested = False
        self._job, self._folder, self._say, self._keys = job, job.folder, say, keys
        least = math.ceil(len(job.scenario.names) / MAX_UE_PROCESSES)
        self._ues_per_process = max(ues_per_process, least)
        self._children: list[_Child] = []

    def run(self) -> None:
        with contextlib.ExitStack() as stack:
            with writing("a temporary folder"):
                scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
                scenario = scratch / "scenario.toml"
                scenario.write_text(self._job.scenario.to_toml(), encoding="utf-8")
            endpoints = reserve_endpoint(stack), reserve_endpoint(stack)
            stack.callback(self._end_children)
            for name, arguments in self._commands(scenario, *endpoints).items():
                self._children.append(_Child(name, arguments, scratch))
            self._watch(scratch)

    def _commands(self, scenario: Path, bs: str, emulator: str) -> dict[str, list[str]]:
        job = self._job
        shared = [f"--out={self._folder}", "--trace" if job.trace else "--no-trace"]
        shared += [f"--keys={self._keys}"] if self._keys else []
        scheduler = f"--scheduler={job.choice.label}"
        commands = {
            BS: [
                *("bs", str(scenario), f"--bind={bs}", f"--emulator={emulator}", scheduler),
                *(f"--seed={job.seed}", f"--timeout={job.timeout_s}", "--join-timeout=0"),
                *(["--realtime"] if job.realtime else []),
                *([f"--dashboard={job.dashboard}"] if job.dashboard is not None else []),
                "--no-report",
            ],
            EMULATOR: ["emulator", str(scenario), f"--bind={emulator}"],
        }
        names = job.scenario.names
        for first in range(0, len(names), self._ues_per_process):
            hosted = names[first : first + self._ues_per_process]
            commands[listing(hosted)] = [
                *("ue", f"--bs={bs}", f"--emulator={emulator}"),
                *(f"--name={name}" for name in hosted),
                *([scheduler] if job.choice.planners(hosted[0]) else []),
            ]
        return {name: [*command, *shared] for name, command in commands.items()}

    def _watch(self, scratch: Path) -> None:
        bs, *watched = self._children
        restarts = 0
        while bs.process.poll() is None and not self.stop_requested:
            time.sleep(_POLL_S)
            for child in [child for child in watched if child.process.poll() is not None]:
                watched.remove(child)
                running = (self._folder / SUMMARY).exists()
                if child.process.returncode > 0 or not running:
                    raise child.failure()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    bs.process.wait(1)  # At the end of a run, the others exit just before the BS.
                    break
                if child.name != EMULATOR:
                    self._say(f"The process of {title(child.name)} is gone.")
                elif (restarts := restarts + 1) > _EMULATOR_RESTARTS:
                    raise child.failure()
                else:
                    self._say("The emulator's process is gone. Starting another.")
                    watched.append(_Child(EMULATOR, child.arguments, scratch))
                    self._children.append(watched[-1])
        bs.process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            bs.process.wait(_GRACE_S)
        status = bs.process.returncode or 0
        # A BS that is stopped while it starts up dies of the signal, and that is no failure.
        if status > 0 or (status < 0 and not self.stop_requested):
            raise bs.failure()

    def _end_children(self) -> None:
        """The BS goes first: it writes its summary, and tells the others to finish."""
        for group in (self._children[:1], self._children[1:]):
            for child in group:
                child.process.terminate()
            deadline_s = time.monotonic() + _GRACE_S
            for child in group:
                child.end(deadline_s)


def reserve_endpoint(stack: contextlib.ExitStack) -> str:
    """A free port. On Linux we keep it bound, so nobody takes it before the child listens."""
    holder = stack.enter_context(socket.socket())
    holder.bind(("127.0.0.1", 0))
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    port = holder.getsockname()[1]
    if sys.platform != "linux":
        holder.close()
    return f"tcp://127.0.0.1:{port}"
