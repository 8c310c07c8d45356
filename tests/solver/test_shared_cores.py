"""Unless it is given a number of threads, a solve keeps to the cores that other processes leave free."""

import itertools
import subprocess
import sys

import pytest
import threadpoolctl
from planted import assert_optimal, paper_lp

import adacone
from adacone._devices import HOST, blas_threads, load


@pytest.fixture
def others(monkeypatch):
    """A machine with four cores. Call it with what each look at the load is to find, in a cycle."""
    monkeypatch.setattr(load.os, "cpu_count", lambda: 4)
    monkeypatch.setattr(load, "INTERVAL", 0.0)
    monkeypatch.setattr(load, "SHARE", float("inf"))
    monkeypatch.setattr(load, "LASTING", 0.0)
    with threadpoolctl.threadpool_limits(3):
        if HOST.threads() != 3:
            pytest.skip("this BLAS has no threads to set")
        yield lambda *found: monkeypatch.setattr(load, "running_elsewhere", itertools.cycle(found).__next__)


def reviewed():
    blas_threads.review()
    return HOST.threads()


def test_threads_are_given_up_and_taken_back(others):
    with HOST.session(None):
        for running, threads in [(0, 3), (1, 3), (2, 2), (9, 1), (0, 3), (3, 1)]:
            others(running)
            assert reviewed() == threads
    assert reviewed() == 3


def test_a_process_that_wakes_for_a_moment_costs_no_thread(others):
    others(3, 0)
    with HOST.session(None):
        assert reviewed() == 3


def test_a_number_of_threads_is_kept_whatever_the_load(others):
    others(3)
    with HOST.session(2), HOST.session(None):
        assert reviewed() == 2


def test_an_inner_session_leaves_the_share_as_it_was(others):
    others(2)
    with HOST.session(None):
        assert reviewed() == 2
        for inner, threads in [(1, 1), (None, 2)]:
            with HOST.session(inner):
                assert reviewed() == threads
            assert HOST.threads() == 2


def test_a_solve_follows_a_load_that_changes(others):
    instance, seen, loads = paper_lp(800), [], itertools.cycle([2, 3, 3, 3])

    def callback(progress):
        seen.append(HOST.threads())
        others(next(loads))

    others(3)
    assert_optimal(instance, adacone.solve(instance.problem(), callback=callback))
    assert (seen[0], set(seen), HOST.threads()) == (1, {1, 2}, 3)


def test_only_other_processes_count(monkeypatch):
    files = {
        "/proc/loadavg": b"0.5 0.4 0.3 5/300 999",
        "1": b"1 (a) R (b) S 0",
        "2": b"2 (c) R 0",
        "3": b"3 (d) R 0",
    }
    monkeypatch.setattr(load, "_read", lambda path: files.get(path) or files[path.split("/")[-2]])
    monkeypatch.setattr(load.os, "listdir", lambda folder: ["1", "2", "3"])
    assert load.running_elsewhere() == 3
    files["/proc/loadavg"] = b"unknown"
    assert load.running_elsewhere() == 0


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux is asked for its load")
def test_a_busy_process_is_seen():
    code = "print(flush=True)\nwhile True: pass"
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as busy:
        try:
            busy.stdout.readline()
            if load._read("/proc/loadavg").split()[3] == b"0/0":
                pytest.skip("this sandbox reports no load")
            assert any(load.running_elsewhere() for _ in range(100))
        finally:
            busy.kill()
