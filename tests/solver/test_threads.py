"""Limits on threads hold in any thread and are lifted again, and a team of threads fails together."""

import copy
import multiprocessing
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import permutations

import general
import numpy as np
import planted
import pytest
import threadpoolctl

import adacone
from adacone._cones import ConeSet
from adacone._devices import HOST, blas_threads
from adacone._engine.native import OutOfTime, check_deadline, set_deadline
from adacone._engine.team import Team

PROBLEM = adacone.Problem([[1, 1, 1], [1, -1, 0]], [4, 1], [1, 2, 3])


def counts():
    libraries = threadpoolctl.ThreadpoolController().select(user_api="blas").info()
    return {each["num_threads"] for each in libraries if each.get("threading_layer") != "disabled"}


@pytest.fixture
def three_threads():
    with threadpoolctl.threadpool_limits(3):
        if counts() != {3}:
            pytest.skip("this BLAS has no threads to set")
        yield


@pytest.mark.usefixtures("three_threads")
def test_a_limit_holds_in_any_thread():
    def seen():
        inside = set()
        adacone.solve(planted.paper_lp(100).problem(), threads=1, callback=lambda _: inside.update(counts()))
        return inside, counts()

    with ThreadPoolExecutor(1) as other:
        assert [seen(), other.submit(seen).result(), seen()] == [({1}, {3})] * 3


@pytest.mark.usefixtures("three_threads")
@pytest.mark.parametrize("leaving", list(permutations([1, 2, 4])), ids=str)
def test_overlapping_sessions_obey_the_lowest_limit_and_end_in_any_order(leaving):
    with ExitStack() as pools:
        threads = {limit: (pools.enter_context(ThreadPoolExecutor(1)), ExitStack()) for limit in (2, 1, 4)}
        for limit, (pool, stack) in threads.items():
            pool.submit(stack.enter_context, HOST.session(limit)).result()
        seen = []
        for limit in leaving:
            seen.append(counts())
            threads[limit][0].submit(threads[limit][1].close).result()
    assert seen == [{min(leaving[k:])} for k in range(3)]
    assert counts() == {3}


@pytest.mark.usefixtures("three_threads")
def test_an_inner_session_gives_way_to_the_outer_one_after_an_error():
    with HOST.session(2):
        with pytest.raises(ZeroDivisionError), HOST.session(1):
            _ = 1 / (HOST.threads() - 1)
        assert counts() == {2}
    assert counts() == {3}


@pytest.mark.usefixtures("three_threads")
@pytest.mark.skipif(sys.platform != "linux", reason="forking is safe only on Linux")
def test_a_forked_process_drops_the_limits_of_other_threads():
    with ThreadPoolExecutor(1) as other:
        other.submit((stack := ExitStack()).enter_context, HOST.session(1)).result()
        child = multiprocessing.get_context("fork").Process(target=lambda: sys.exit(HOST.threads()))
        child.start()
        other.submit(stack.close).result()
    child.join()
    assert child.exitcode == 3


@pytest.mark.skipif(sys.platform != "linux", reason="forking is safe only on Linux")
@pytest.mark.parametrize("where", ["callback", "cached property"])
def test_a_child_that_is_forked_during_a_solve_can_use_the_same_solver(monkeypatch, where):
    """The other thread waits there. A cached property has a lock of its own before Python 3.12."""
    method = "auto" if where == "callback" else "paper"
    solver = adacone.Solver(copy.copy(PROBLEM), method=method)
    vars(solver.problem).pop("_cone_set", None)
    usual, inside, forked = ConeSet.of, threading.Event(), threading.Event()

    def hold_up(*_):
        if not inside.is_set():
            inside.set()
            forked.wait()

    def solve_in_child():
        solver.update(b=[5, 1])
        assert solver.solve().objective == pytest.approx(7)

    if where == "cached property":
        monkeypatch.setattr(ConeSet, "of", lambda *given: hold_up() or usual(*given))
    child = multiprocessing.get_context("fork").Process(target=solve_in_child)
    with ThreadPoolExecutor(1) as other:
        solving = other.submit(solver.solve, callback=hold_up if where == "callback" else None)
        assert inside.wait(60)
        child.start()
        forked.set()
    child.join(60)
    child.kill()
    assert child.exitcode == 0
    assert solving.result().objective == pytest.approx(5.5)


def test_threads_that_solve_at_once_get_the_answers_of_solving_in_turn():
    rng = np.random.default_rng(0)
    problems = [general.problem(rng, kind, sparse=True) for kind in general.CONES for _ in range(4)]
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(adacone.solve, problems))
    for problem, result in zip(problems, together, strict=True):
        assert result.status == "optimal"
        np.testing.assert_array_equal(result.x, adacone.solve(problem).x)


def test_a_deadline_binds_only_its_own_thread():
    outer = set_deadline(-np.inf)
    try:
        with ThreadPoolExecutor(1) as other:
            assert other.submit(check_deadline).exception() is None
        with pytest.raises(OutOfTime):
            check_deadline()
    finally:
        set_deadline(outer)


def test_a_library_with_a_count_for_each_thread_gets_each_back():
    class Library(threading.local):
        count = 8

        def get_num_threads(self):
            return self.count

        def set_num_threads(self, count):
            self.count = count

    library = Library()
    limits = blas_threads._LimitsOfThisThread([library])

    def ask(count):
        limits.ask(count)
        return library.count

    with ThreadPoolExecutor(1) as other:
        seen = [ask(1), other.submit(ask, 2).result(), ask(None), other.submit(ask, None).result()]
    assert seen == [1, 2, 8, 8]


@pytest.mark.usefixtures("three_threads")
def test_a_blas_without_threads_does_not_turn_ours_off():
    code = "import scs\nfrom adacone._devices import HOST\nwith HOST.session(2): print(HOST.threads())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "2"


@pytest.mark.parametrize("failing", range(3))
def test_an_error_in_any_thread_calls_the_team_off_and_reaches_the_caller(failing):
    team, called_off, before = Team(3), [], threading.active_count()
    all_at_work = threading.Barrier(3, timeout=60)

    def work(thread):
        all_at_work.wait()
        if thread == failing:
            raise MemoryError("in a worker")
        for _ in range(10_000):
            if team.is_called_off():
                return called_off.append(thread)
            threading.Event().wait(0.001)

    with pytest.raises(MemoryError, match="in a worker"):
        team.run(work)
    assert sorted([*called_off, failing]) == [0, 1, 2]
    assert threading.active_count() == before
