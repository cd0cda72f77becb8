import threading
import time

import pytest
from hypothesis import given, strategies as st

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


def test_nested_maps_share_the_threads():
    workers = Workers(2)

    def inner_threads(_):
        return {*workers.map(lambda _: threading.get_ident(), range(20))} == {threading.get_ident()}

    assert list(workers.map(inner_threads, range(2))) == [True, True]


def test_a_failure_stops_the_other_tasks_nested_maps():
    workers, started, steps = Workers(2), threading.Event(), []

    def step(number):
        started.set()
        steps.append(number)
        time.sleep(0.005)

    def work(task):
        if task == 0:
            started.wait()
            raise KeyError
        workers.run(step, range(2000))

    with pytest.raises(KeyError):
        workers.run(work, range(2))
    assert len(steps) < 2000
