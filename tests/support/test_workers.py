import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fstalign import FstalignError
from fstalign.support.arrays import starts_from
from fstalign.support.workers import Workers, split_by_cost


def test_results_keep_their_order_when_tasks_finish_out_of_it():
    third_began = threading.Event()

    def work(task):
        if task == 0:
            assert third_began.wait(60)
        if task == 2:
            third_began.set()
        return task

    assert list(Workers(2).map(work, range(30))) == list(range(30))


@pytest.mark.parametrize("threads", [1, 2])
def test_a_failure_reaches_the_caller_and_stops_the_work(threads):
    begun = []

    def work(task):
        begun.append(task)
        return 1 / task

    with pytest.raises(ZeroDivisionError):
        Workers(threads).run(work, range(1000))
    assert len(begun) < 20


def test_no_threads_is_refused():
    with pytest.raises(FstalignError, match="threads is 0, but must be 1 or more"):
        Workers.create(0)


@given(st.lists(st.integers(0, 30)), st.integers(1, 40))
def test_runs_cover_every_item_and_pass_the_budget_by_at_most_one(costs, budget):
    runs = split_by_cost(starts_from(costs), budget)
    assert [item for run in runs for item in run] == list(range(len(costs)))
    assert all(run and sum(costs[item] for item in run[:-1]) <= budget for run in runs)
