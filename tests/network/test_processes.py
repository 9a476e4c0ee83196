"""The command among shells, pipes, terminals, debuggers and limits."""

import contextlib
import os
import pty
import re
import select
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

import yawcast
from tests.network.testbed import UES, need
from tests.support.cells import YAWCAST
from tests.support.processes import alive, wait_until

OWN = """
import yawcast

class Curious(yawcast.Scheduler):
    def choose(self, frame):
        if frame.number == 3:
            breakpoint()
        return None

class CuriousUe(yawcast.ValueScheduler):
    def values(self, outlook):
        import pdb; pdb.set_trace()
        return list(range(201))

class Wordy(yawcast.ValueScheduler):
    def values(self, outlook):
        raise ValueError("\\n".join(f"  line {number} é" for number in range(3000)))

class Stuck(yawcast.Scheduler):
    def choose(self, frame):
        if frame.number == 3:
            print("stuck")
            import time; time.sleep(600)
"""


@pytest.fixture(autouse=True)
def own_schedulers():
    Path("own.py").write_text(OWN, encoding="utf-8")


class Terminal:
    """An interactive shell, with job control, on a terminal that a test types into."""

    def __init__(self, stack):
        self._ours, theirs = pty.openpty()
        stack.callback(os.close, self._ours)
        path = f"{Path(YAWCAST[0]).parent}:{os.environ['PATH']}"
        self.shell = psutil.Popen(
            ["setsid", "--ctty", "bash", "--norc", "--noediting", "+o", "history", "-i"],
            stdin=theirs,
            stdout=theirs,
            stderr=theirs,
            env=os.environ | {"PATH": path, "PS1": "ready> ", "TERM": "xterm"},
        )
        os.close(theirs)
        stack.callback(self._end)
        self._unread = b""
        self.shows("ready> ")

    def type(self, keys):
        os.write(self._ours, keys.encode())

    def shows(self, text):
        """What is shown up to that text."""

        def has_come():
            while select.select([self._ours], [], [], 0)[0]:
                self._unread += os.read(self._ours, 65536)
            return text.encode() in self._unread

        wait_until(has_come, lambda: self._unread[-2000:])
        before, _, self._unread = self._unread.partition(text.encode())
        return before.decode()

    def _end(self):
        for process in [*self.shell.children(recursive=True), self.shell]:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        self.shell.wait()


@pytest.fixture
def terminal(stack):
    need("setsid", "bash")
    return Terminal(stack)


@pytest.mark.slow
def test_ctrl_z_suspends_the_whole_cell_and_ctrl_c_through_tee_keeps_the_report(cell, terminal):
    notebook = "MPLBACKEND=module://matplotlib_inline.backend_inline"
    terminal.type(f"{notebook} yawcast run {cell.file} --paced --out out | tee log\n")
    cell.runs_on()
    processes = terminal.shell.children(recursive=True)
    assert len(processes) == 6
    terminal.type("\x1a")
    wait_until(lambda: {process.status() for process in processes} == {psutil.STATUS_STOPPED})
    terminal.shows("ready> ")
    terminal.type("fg\n")
    cell.runs_on()
    terminal.type("\x03")
    assert re.search(r"was stopped after [\d,]+ frames\.", terminal.shows("out/report.html"))
    wait_until(lambda: not any(map(alive, processes)))
    assert Path("out/report.html").exists()
    cell.assert_decided_as_in_process(cell.check())


def test_a_run_whose_output_nobody_reads_still_writes_its_report(cell):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(
        [*YAWCAST, "run", cell.file, "--in-process", "--periods=1", "--out=out"],
        stdout=writing,
        stderr=writing,
        env=os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"},
    )
    os.close(writing)
    assert done.returncode == 0
    assert Path("out/report.html").exists()


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_to_the_whole_job_leaves_whole_traces(cell, stack, stop):
    words = ["env", "--default-signal", *YAWCAST, "run", cell.file, "--out=out", "--no-report"]
    launcher = psutil.Popen([*words, "--ues-per-process=2"], process_group=0)
    stack.callback(launcher.communicate)
    stack.callback(lambda: launcher.poll() is None and launcher.kill())
    cell.runs_on()
    children = launcher.children()
    os.killpg(launcher.pid, stop)
    wait_until(lambda: not any(map(alive, children)))
    assert not cell.check().summary["complete"]
    assert not yawcast.replay("out").cut_short


@pytest.mark.parametrize("service", ["run --in-process", "bs"])
def test_a_breakpoint_takes_commands_from_the_terminal(cell, terminal, service):
    if service == "bs":
        service += f" --bind {cell.bs_at} --emulator {cell.emulator_at}"
        cell.emulator()
        cell.ue(*UES)
    options = "--scheduler own.py:Curious --periods 1 --no-report --out out"
    terminal.type(f"yawcast {service} {cell.file} {options}\n")
    terminal.shows("(Pdb) ")
    terminal.type("p 1000 + frame.number\n")
    terminal.shows("1003")
    terminal.type("continue\n")
    terminal.shows("Results: out")
    assert cell.summary()["complete"]


@pytest.mark.parametrize("scheduler", ["Curious", "CuriousUe"])
def test_a_breakpoint_in_a_launched_service_says_to_run_in_process(cell, scheduler):
    options = f"--scheduler=own.py:{scheduler}", "--ues-per-process=2"
    assert "Add --in-process" in failure_of("run", cell.file, *options)


def failure_of(*arguments):
    done = subprocess.run([*YAWCAST, *arguments], capture_output=True, text=True, timeout=200)
    assert done.returncode == 1, done.stderr
    return done.stderr


def test_the_launcher_passes_on_a_long_error_whole_and_once(cell):
    error = failure_of("run", cell.file, "--scheduler=own.py:Wordy")
    assert error.count("\n".join(f"  line {number} é" for number in range(3000))) == 1


@pytest.mark.slow
def test_a_stuck_scheduler_is_interrupted_and_its_frames_are_kept(cell):
    options = "--scheduler=own.py:Stuck", "--out=out", "--no-report", "--ues-per-process=2"
    launcher = cell.start("run", [*YAWCAST, "run", cell.file, *options])
    launcher.says("stuck")
    launcher.stop()
    assert cell.summary()["frames"] == 3


def test_as_a_containers_first_process_a_service_obeys_sigterm_while_it_starts(cell):
    need("unshare", root=True)
    Path("starting.py").write_text("import time; print('starting'); time.sleep(600)")
    peers = f"--bs={cell.bs_at}", f"--emulator={cell.emulator_at}"
    ue = *YAWCAST, "ue", *peers, "--name=static1", "--scheduler=starting.py:Any"
    container = cell.start("ue", ["unshare", "--pid", "--kill-child", *ue])
    container.says("starting")
    psutil.Process(container.process.pid).children()[0].terminate()
    container.exits(128 + signal.SIGTERM)


@pytest.mark.parametrize("how", ["--in-process", "--ues-per-process=40", "--ues-per-process=1"])
def test_a_hard_limit_on_open_files_is_named(cell, how):
    need("prlimit")
    limited = ["prlimit", "--nofile=32", *YAWCAST, "run", cell.file, "--set=ue.count=20", how]
    error = cell.start("run", limited).exits(1)
    assert "open files" in error
    assert "ulimit -Hn" in error
    assert "folder" not in error


def test_a_soft_limit_on_open_files_is_raised(cell):
    need("prlimit")
    options = "--set=ue.count=20", "--in-process", "--periods=1", "--no-report", "--out=out"
    cell.start("run", ["prlimit", "--nofile=32:", *YAWCAST, "run", cell.file, *options]).exits()
    assert len(list(cell.out.glob("*.mcap"))) == 42
