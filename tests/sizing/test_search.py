import pytest

from yawcast.sizing.confidence import Share
from yawcast.sizing.search import ALL_SATISFIED, NONE_SATISFIED, Search


def searched(share_at, expected, every_count=False):
    search = Search(range(1, 101), int, 8, min(expected, 32), expected, every_count)
    while count := search.next_load():
        assert count not in search.tried
        search.tried[count] = share_at(count)
    return search


def cliff(capacity):
    return lambda count: ALL_SATISFIED if count <= capacity else NONE_SATISFIED


@pytest.mark.parametrize("expected", [0, 1, 15, 40])
def test_the_search_finds_every_capacity_in_few_tries(expected):
    for capacity in range(100):
        search = searched(cliff(capacity), expected)
        assert search.answer == capacity
        assert capacity + 1 in search.tried
        assert len(search.tried) <= 16


def test_a_cell_that_airtime_limits_takes_two_counts():
    assert list(searched(cliff(14), 14).tried) == [14, 15]


def test_a_search_that_nothing_fails_ends_at_the_last_load_with_no_range():
    search = searched(cliff(100), 40)
    assert (search.answer, search.range()) == (100, None)


def test_a_count_that_passes_above_one_that_fails_does_not_count():
    shares = {14: Share(0.92, 0.8, 1), 12: Share(0.88, 0.8, 0.95)}
    assert searched(lambda count: shares.get(count) or cliff(14)(count), 14).answer == 11


def test_every_count_finds_a_failure_that_the_search_skips():
    def share_at(count):
        return NONE_SATISFIED if count == 3 else cliff(14)(count)

    assert searched(share_at, 15).answer == 14
    assert list(searched(share_at, 15, every_count=True).tried) == [1, 2, 3]


def test_the_loads_that_may_come_next_are_those_after_a_pass_and_after_a_failure():
    assert Search(range(1, 101), int, 8, 14, 14).likely_after(14) == [15, 12]
