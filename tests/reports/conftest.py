import shutil
from pathlib import Path

import pytest

import yawcast
from tests.support.cells import small
from yawcast.reports.figures.style import paper_style


@pytest.fixture(autouse=True)
def in_the_report_style():
    with paper_style():
        yield


def _cell():
    """The rotating UE turns away and back, and buffers are small enough to overflow."""
    return small(
        timing__period_frames=40,
        timing__frame_ms=25,
        queue__capacity_packets=30,
        ue__initial_queue=20,
        ue__arrival_rate=6,
    )


@pytest.fixture(scope="session")
def run_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    yawcast.run(_cell(), "rollout", out=folder)
    return folder


@pytest.fixture(scope="session")
def comparison_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("comparison")
    names = ["round-robin", "backpressure", "rollout", "drift-plus-penalty"]
    yawcast.compare(_cell(), names, runs=3, bound=True, jobs=1, out=folder)
    return folder


@pytest.fixture
def run_copy(run_folder):
    return Path(shutil.copytree(run_folder, "run"))


@pytest.fixture
def comparison_copy(comparison_folder):
    return Path(shutil.copytree(comparison_folder, "comparison"))
