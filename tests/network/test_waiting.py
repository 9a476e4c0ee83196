from types import SimpleNamespace

import pytest

from common.bus import waiting


class Host:
    """A clock, a socket and a core for a `Waiter`, in which no real time passes."""

    def __init__(self, monkeypatch):
        self.now_s, self.yield_s = 1.0, 1e-5
        monkeypatch.setattr(waiting, "time", SimpleNamespace(perf_counter=lambda: self.now_s))
        monkeypatch.setattr(waiting, "zmq", SimpleNamespace(zmq_poll=self._poll))
        monkeypatch.setattr(waiting, "yield_core", self._yield)
        self._waiter = waiting.Waiter()

    def wait(self, answer_in_s):
        """Return how long it stayed awake."""
        self._due_s, self._awake_s = self.now_s + answer_in_s, 0.0
        assert self._waiter.wait(["socket"], 1000) == ["socket"]
        return self._awake_s

    def _poll(self, sockets, wait_ms):
        if wait_ms:
            self.now_s = max(self.now_s, self._due_s)
        return sockets if self.now_s >= self._due_s else []

    def _yield(self):
        self.now_s += self.yield_s
        self._awake_s += self.yield_s


@pytest.fixture
def host(monkeypatch):
    host = Host(monkeypatch)
    host.wait(0.0001)
    return host


def test_it_stays_awake_for_a_quick_answer_and_sleeps_after_a_millisecond(host):
    assert host.wait(0.0004) == pytest.approx(0.0004, abs=2e-5)
    assert host.wait(0.5) == pytest.approx(0.001, abs=2e-5)


def test_between_slow_frames_it_only_sleeps(host):
    host.wait(0.01)
    assert [host.wait(0.01) for _ in range(5)] == [0] * 5


def test_on_a_busy_host_it_loses_about_a_hundredth_of_the_time_and_recovers(host):
    host.yield_s, start_s = 0.004, host.now_s
    lost_s = sum(host.wait(0.0004) for _ in range(20_000))
    assert 0 < lost_s < 0.012 * (host.now_s - start_s)
    host.yield_s = 1e-5
    assert [host.wait(0.0004) for _ in range(2000)][-1] > 0
