"""`yawcast run`: the emulator, the BS and the UEs as child processes on loopback."""

import contextlib
import math
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from bs_service.results.folder import SUMMARY
from common.bus.sharing import allow_open_files
from common.errors import InputError, RunError, YawcastError, writing
from common.names import BS, EMULATOR, listing, title
from yawcast._startup import LAUNCHED, TERMINATED
from yawcast.cell.child import GRACE_S, MOST_LINE_BYTES
from yawcast.cell.limits import check_memory
from yawcast.cell.station import Job

# A process takes some 60 MB, so a large cell puts several UEs in each.
MAX_UE_PROCESSES = 64
_EMULATOR_RESTARTS = 3
_POLL_S = 0.05
_OPEN_FILES = 12  # beside two for each child


class _Child:
    """One service's process. Its standard input tells it to stop, and its output holds its error.

    A signal would not do for stopping it: on Windows, `terminate` kills a process at once.
    """

    def __init__(self, name: str, arguments: list[str], scratch: Path) -> None:
        self.name = name
        self._output = tempfile.TemporaryFile("w+", -1, "utf-8", dir=scratch, errors="replace")  # noqa: SIM115
        with _deaf_to_ctrl_c() as flags:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "yawcast", *arguments],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=self._output,
                env=os.environ | {LAUNCHED: "1", "PYTHONIOENCODING": "utf-8"},
                creationflags=flags,
            )

    def has_failed(self) -> bool:
        """Whether it ended with an error of its own, and not by a signal."""
        status = self.process.returncode or 0
        return status > 0 and status not in (TERMINATED, 128 + signal.SIGINT)

    def failure(self) -> InputError | RunError:
        self._output.seek(0)
        reason = self._output.read().strip()
        status = self.process.returncode
        how = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
        text = f"The process of {title(self.name)} {f'failed: {reason}' if reason else f'{how}.'}"
        return InputError(text) if status == 2 else RunError(text)

    def ask_to_stop(self, failure: str = "") -> None:
        """`failure` is a line on why the run failed, if it did."""
        # Closing the pipe is not enough, since a process forked from ours may hold it open.
        assert self.process.stdin is not None
        if self.process.poll() is None:
            with contextlib.suppress(OSError):
                self.process.stdin.write(failure.encode(errors="replace")[:MOST_LINE_BYTES] + b"\n")

    def wait_or_kill(self, deadline_s: float) -> None:
        try:
            self.process.wait(max(deadline_s - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()

    def close(self) -> None:
        self.process.kill()  # It is still running only after a second Ctrl-C.
        self.process.communicate()
        self._output.close()


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[int]:
    """Yield the `creationflags` for a child that leaves Ctrl-C and a closed terminal to us.

    We then stop the BS first. The child stays in our process group, so that Ctrl-Z and `fg` act
    on the whole cell.
    """
    if sys.platform == "win32":
        yield subprocess.CREATE_NEW_PROCESS_GROUP
    else:
        before = signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGHUP))
        try:
            yield 0  # The child inherits the mask.
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


class Launcher:
    """Starts a job's services as `yawcast bs`, `emulator` and `ue`, and watches them to the end.

    It restarts a killed emulator, goes on without a killed UE, and raises the error of any service
    that fails. The BS writes the results. No service outlives the launcher: see `child`.
    """

    def __init__(
        self,
        job: Job,
        say: Callable[[str], None],
        keys: Path | None = None,
        ues_per_process: int = 1,
    ) -> None:
        assert job.folder is not None
        self.stop_requested = False
        check_memory(job.scenario, job.choice.scheduler, job.choice.label)
        self._job, self._folder, self._say, self._keys = job, job.folder, say, keys
        least = math.ceil(len(job.scenario.names) / MAX_UE_PROCESSES)
        self._ues_per_process = max(ues_per_process, least)
        self._children: list[_Child] = []

    def run(self) -> None:
        with contextlib.ExitStack() as stack:
            with writing("a temporary folder"):
                scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
                scenario = scratch / f"{self._job.scenario_name or 'scenario'}.toml"
                scenario.write_text(self._job.scenario.to_toml(), encoding="utf-8")
            endpoints = reserve_endpoint(stack), reserve_endpoint(stack)
            commands = self._commands(scenario, *endpoints)
            allow_open_files(needed=_OPEN_FILES + 2 * len(commands))

            def start(name: str) -> _Child:
                self._children.append(child := _Child(name, commands[name], scratch))
                stack.callback(child.close)
                return child

            try:
                for name in commands:
                    start(name)
                self._watch(start)
            except YawcastError as error:
                self._children[0].ask_to_stop(failure=str(error).partition("\n")[0])
                raise
            finally:
                self._stop_children()
            for child in self._children:
                if child.has_failed():
                    raise child.failure()

    def _commands(self, scenario: Path, bs: str, emulator: str) -> dict[str, list[str]]:
        job = self._job
        shared = [f"--out={self._folder}", "--trace" if job.trace else "--no-trace"]
        shared += [f"--disk-mb={job.disk_mb}"]
        shared += [f"--keys={self._keys}"] if self._keys else []
        scheduler = f"--scheduler={job.choice.label}"
        commands = {
            BS: [
                *("bs", str(scenario), f"--bind={bs}", f"--emulator={emulator}", scheduler),
                *(f"--seed={job.seed}", f"--timeout={job.timeout_s}", "--join-timeout=0"),
                *(["--realtime"] if job.realtime else []),
                *(["--paced"] if job.paced else []),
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
                *([scheduler] if job.choice.file and job.choice.planners(hosted[0]) else []),
            ]
        return {name: [*command, *shared] for name, command in commands.items()}

    def _watch(self, start: Callable[[str], _Child]) -> None:
        bs, *watched = self._children
        restarts = 0
        while True:
            time.sleep(_POLL_S)
            gone = [child for child in watched if child.process.poll() is not None]
            if self.stop_requested:
                return
            if bs.process.poll() is not None:
                if bs.process.returncode:
                    raise bs.failure()
                return
            for child in gone:
                watched.remove(child)
                if child.has_failed() or not (self._folder / SUMMARY).exists():
                    raise child.failure()
                # At the end of a run the others exit with 0, and the BS still has files to close.
                with contextlib.suppress(subprocess.TimeoutExpired):
                    bs.process.wait(1 if child.process.returncode else GRACE_S)
                    break
                if child.name != EMULATOR:
                    self._say(f"The process of {title(child.name)} is gone.")
                elif (restarts := restarts + 1) > _EMULATOR_RESTARTS:
                    raise child.failure()
                else:
                    self._say("The emulator's process is gone. Starting another.")
                    watched.append(start(EMULATOR))

    def _stop_children(self) -> None:
        """The BS goes first: it writes its summary, and tells the others to finish."""
        for group in (self._children[:1], self._children[1:]):
            for child in group:
                child.ask_to_stop()
            deadline_s = time.monotonic() + GRACE_S
            for child in group:
                child.wait_or_kill(deadline_s)


def reserve_endpoint(stack: contextlib.ExitStack) -> str:
    """A free port. On Linux we keep it bound, so nobody takes it before the child listens."""
    holder = stack.enter_context(socket.socket())
    holder.bind(("127.0.0.1", 0))
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    port = holder.getsockname()[1]
    if sys.platform != "linux":
        holder.close()
    return f"tcp://127.0.0.1:{port}"
