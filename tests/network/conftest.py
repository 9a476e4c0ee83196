import contextlib

import pytest

pytest.register_assert_rewrite("tests.network.testbed")

from tests.network.lan import Lan  # noqa: E402
from tests.network.testbed import Cell, need  # noqa: E402


@pytest.fixture
def stack():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def cell(stack):
    return Cell(stack)


@pytest.fixture
def lan(stack):
    need("ip", "nft", root=True)
    return Lan(stack)


@pytest.fixture
def spread_cell(cell, lan):
    """The cell's servers are on the hosts `bs` and `emulator`. `ue1` and `ue2` are free."""
    for name in ("bs", "emulator", "ue1", "ue2"):
        lan.add(name)
    cell.bs_at = f"tcp://{lan.addresses['bs']}:5555"
    cell.emulator_at = f"tcp://{lan.addresses['emulator']}:5556"
    return cell
