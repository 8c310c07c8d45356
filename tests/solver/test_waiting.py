"""The time limit and Ctrl-C take effect in the middle of a factorisation by qdldl."""

import _thread
import subprocess
import sys
import threading

import numpy as np
import pytest

import adacone
from adacone._devices import stopwatch, waiting
from adacone._linear.sparse import qdldl

PROBLEM = adacone.Problem([[1, 2, 1, 1], [2, 1, 3, 1]], [3, 4], [1, 1, 2, 3])


@pytest.mark.parametrize("stuck", [1, 2], ids=["first", "later"])
@pytest.mark.parametrize("status", ["time_limit", "interrupted"])
def test_a_solve_ends_before_its_factorisation_and_the_next_is_sound(monkeypatch, status, stuck):
    release, ended, calls, factored = threading.Event(), threading.Event(), [], qdldl._factored
    late, now = [], stopwatch._now

    def held(upper, factor):
        calls.append(factor)
        if len(calls) == stuck:
            late.append(1e6) if status == "time_limit" else _thread.interrupt_main()
            release.wait(60)
            ended.set()
        return factored(upper, factor)

    monkeypatch.setattr(stopwatch, "_now", lambda: now() + sum(late))
    for name, value in {"LARGE": 0, "LONG": -1, "_factored": held}.items():
        monkeypatch.setattr(qdldl, name, value)
    solver = adacone.Solver(PROBLEM, linear_solver="qdldl", steps="central_path", time_limit=1e5)
    try:
        assert solver.solve().status == status
        again = solver.solve()
        assert not ended.is_set()
        assert waiting.still_running()
    finally:
        release.set()
    assert calls[stuck] is None
    assert again.status == "optimal"
    assert np.allclose(again.x, adacone.solve(PROBLEM).x, atol=1e-6)


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        waiting.wait_for(lambda: 1 / 0)


def test_the_command_does_not_wait_for_a_call_that_was_given_up():
    script = """
import threading
from adacone import __main__
from adacone._devices import stopwatch, waiting
from adacone._interfaces import cli

def command(interrupted):
    stopwatch._now = iter([0, 0, 2]).__next__
    try:
        with stopwatch.time_limit(1):
            waiting.wait_for(threading.Event().wait)
    except stopwatch.OutOfTime:
        print("given up")
    return 7

cli.main = command
__main__.main()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout, done.stderr) == (7, "given up\n", "")
