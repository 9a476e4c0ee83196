"""The points behind the followed UE's chart, and the socket that carries them."""

import json
from dataclasses import replace

import numpy as np
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

import yawcast
from common.protocol.events import FrameResult
from tests.support.processes import PATIENCE_S
from yawcast.cell.in_process import local_cell
from yawcast.cell.station import Inputs, Job
from yawcast.dashboard.history import POINTS, History
from yawcast.own_schedulers import find_scheduler


def test_points_sum_up_ten_frames_of_frames_csv_however_often_they_are_taken(tmp_path):
    changes = {"timing.frame_ms": 1, "timing.period_frames": 65, "ue.count": 1}
    scenario = yawcast.load_scenario("paper", changes)

    def give(result):
        if type(result) is FrameResult:
            history.add(result)
            if result.frame % 7 == 0:
                history.points()

    job = Job(scenario, find_scheduler("rollout"), folder=tmp_path, trace=False)
    with local_cell(job, Inputs.load(scenario), [give]) as cell:
        history = History(cell.tally.setup)
        cell.run()
    frames = {k: v[:60].reshape(6, 10, 2) for k, v in yawcast.load_run(tmp_path).frames.items()}
    snr_db, predicted_db, queue, delivered, _ = np.moveaxis(history.points().values, -1, 0)
    mean_snr = np.mean(10 ** (frames["snr_db"] / 10), axis=1)
    assert snr_db == pytest.approx(10 * np.log10(mean_snr), abs=0.01)
    assert np.array_equal(queue, frames["queue"].max(axis=1))
    assert np.array_equal(delivered, frames["delivered"].sum(axis=1)) and delivered.any()
    assert np.abs(predicted_db - snr_db).max() < 6


def test_a_viewer_gets_the_points_that_it_lacks_and_old_ones_are_forgotten(tally, odd_frame):
    history = History(tally.setup)
    for frame in range(POINTS + 30):
        history.add(replace(odd_frame, queue=[frame, 0], gain=[0.0, None]))
    points = history.points()

    def after(seen):
        return np.frombuffer(points.after(seen), "<f4").reshape(-1, 2, 5)

    assert after(0)[:, 0, 2].tolist() == list(range(30, POINTS + 30))
    assert after(POINTS + 28)[:, 0, 2].tolist() == [POINTS + 28, POINTS + 29]
    assert not after(POINTS + 30).size
    assert after(0)[0, :, 0] == pytest.approx([-np.inf, np.nan], nan_ok=True)


def test_only_the_page_itself_may_open_the_socket(running):
    address = f"ws://127.0.0.1:{running.port}/socket"
    with connect(address, origin=running.url.rstrip("/"), proxy=None) as socket:
        points, state = socket.recv(PATIENCE_S), json.loads(socket.recv(PATIENCE_S))
    assert len(points) % (2 * 5 * 4) == 0 and state["history"]["ues"] == 2
    for origin in ["http://example.test", "http://127.0.0.1:1", "null", None]:
        with pytest.raises(InvalidStatus, match="403"):
            connect(address, origin=origin, proxy=None)
