"""The sparse factorisation: its orders, its threads, and its way out of a long run."""

import _thread
import operator
import re
import signal
import time
import tracemalloc
from functools import partial

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal

import adacone
from adacone._devices import host
from adacone._engine import kkt
from adacone._engine.graph import Peeled, adjacency
from adacone._engine.layout import Layout
from adacone._engine.ldl import Ldl
from adacone._engine.native import OutOfTime, set_deadline
from adacone._engine.substitution import Substitution
from adacone._engine.symbolic import analyse

pytestmark = pytest.mark.engine


def grid(side, dimensions=2):
    """The node-edge incidence matrix of a grid."""
    step, eye = sp.diags_array([1.0, -1], offsets=[0, 1], shape=(side - 1, side)), sp.eye_array(side)
    parts = [step]
    for done in range(1, dimensions):
        parts = [*(sp.kron(part, eye) for part in parts), sp.kron(sp.eye_array(side**done), step)]
    return sp.csr_array(sp.vstack(parts).T)


def flow(side, cones=(), dimensions=2):
    A, rng = grid(side, dimensions), np.random.default_rng(0)
    b, P = A @ rng.uniform(-1, 1, A.shape[1]) * 0.1, sp.diags_array(rng.random(A.shape[1])) if cones else None
    bound = np.where(np.arange(A.shape[1]) < 12 * len(cones), np.inf, 1.0)
    sides = {"row_lower": b, "row_upper": b, "lower": -bound, "upper": bound}
    return adacone.Problem.general(A, rng.standard_normal(A.shape[1]), P=P, cones=cones, **sides)


@pytest.fixture
def eager_threads(monkeypatch):
    """Use as many threads as there are, however small the problem."""
    monkeypatch.setattr(kkt, "THREADED_FACTOR", 0.0)


def edges(A):
    """The order of the KKT matrix of A, with the variables first, and the two ends of each of its edges."""
    entries = sp.coo_array(A)
    return sum(A.shape), entries.col.astype(np.intc), (entries.row + A.shape[1]).astype(np.intc)


class System:
    """A quasi-definite matrix around A, with a factor that is allocated and not yet computed."""

    def __init__(self, A, threads):
        rng, (size, *ends) = np.random.default_rng(0), edges(A)
        diagonal = np.r_[rng.uniform(1, 2, A.shape[1]), -rng.uniform(1, 2, A.shape[0])]
        self.matrix = sp.block_array([[None, A.T], [A, None]]) + sp.diags_array(diagonal)
        self.ldl = Ldl(Layout(analyse(adjacency(size, *ends), np.ones(size, np.uint8)), *ends, threads))
        self.factor = partial(self.ldl.factor_matrix, diagonal, sp.coo_array(A).data)

    def is_factored(self):
        right = np.cos(np.arange(self.matrix.shape[0]))
        Substitution(self.ldl).solve(solution := right.copy())
        return np.allclose(self.matrix @ solution, right, rtol=0, atol=1e-9)


@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize("shape", ["grid", "random", "long columns", "diagonal", "dense"])
def test_a_factor_solves_its_system(shape, threads):
    rng = np.random.default_rng(0)
    A = {
        "grid": grid(8, 3),
        "random": sp.random_array((400, 700), density=0.02, rng=0),
        "long columns": sp.random_array((150, 400), density=0.2, rng=0),
        "diagonal": sp.csr_array((3, 4)),
        "dense": sp.csr_array(rng.standard_normal((230, 260))),
    }[shape]
    system = System(A, threads)
    system.factor()
    assert system.is_factored()
    assert (system.ldl.layout.threads, system.ldl.lost_pivots) == (threads, 0)


@pytest.mark.usefixtures("eager_threads")
@pytest.mark.parametrize("steps", ["central_path", "splitting"])
@pytest.mark.parametrize("threads", [2, 3])
@pytest.mark.parametrize(
    "cones", [(), (adacone.Cone(0, 3), adacone.Cone(3, 9), adacone.Cone(12, 24))], ids=["lp", "qp"]
)
def test_threads_give_the_same_answer_each_time(monkeypatch, threads, cones, steps):
    results = []
    for count in (1, threads, threads):
        monkeypatch.setattr(host.Host, "threads", lambda self, count=count: count)
        solver = adacone.Solver(flow(14, cones), linear_solver="supernodal", steps=steps)
        results.append(solver.solve())
        layout = solver._keeper.driver.workspace.prepared.sparse_solver(True).ldl.layout
        assert layout.threads == count
    alone, first, second = results
    assert (first.status, first.objective) == ("optimal", pytest.approx(alone.objective, rel=1e-7))
    assert abs(first.iterations - alone.iterations) <= 15
    assert_array_equal(first.x, second.x)


@pytest.mark.usefixtures("eager_threads")
@pytest.mark.parametrize("threads", [2, 3])
@pytest.mark.parametrize("shape", ["grid", "dense top", "diagonal"])
def test_threads_that_share_the_steps_reach_the_point_of_one_thread(monkeypatch, shape, threads):
    A = {
        "grid": grid(16, 3),
        "dense top": sp.random_array((700, 16000), density=0.006, rng=0),
        "diagonal": sp.hstack([sp.eye_array(15000)] * 2),
    }[shape]
    rng, points = np.random.default_rng(0), []
    problem = adacone.Problem(sp.csr_array(A), A @ rng.random(A.shape[1]), rng.random(A.shape[1]))
    for count in (1, threads):
        monkeypatch.setattr(host.Host, "threads", lambda self, count=count: count)
        solver = adacone.Solver(
            problem, linear_solver="supernodal", steps="splitting", equilibrate=False, max_iter=5
        )
        points.append(solver.solve().x)
        assert solver._keeper.driver.workspace.prepared.sparse.ldl.layout.sharers == count
    np.testing.assert_allclose(*points, atol=1e-6)


def test_peeling_leaves_the_pattern_of_the_schur_complement():
    size, i, j = edges(A := grid(25))
    peeled = Peeled(adjacency(size, i, j))
    early, nodes = np.split(np.asarray(peeled.nodes), [peeled.early])
    starts = np.asarray(peeled.rest.starts)
    neighbours = np.asarray(peeled.rest.neighbours)[: starts[-1]]
    assert len(early) > A.shape[1], "there was only one round"
    assert_array_equal(np.sort(np.r_[early, nodes]), np.arange(size))
    matrix = 5 * np.eye(size)
    matrix[i, j] = matrix[j, i] = -1.0
    left = matrix[np.ix_(nodes, early)]
    schur = matrix[np.ix_(nodes, nodes)] - left @ np.linalg.solve(matrix[np.ix_(early, early)], left.T)
    links = sp.csr_array((np.ones(len(neighbours)), neighbours, starts), schur.shape).toarray()
    assert_array_equal(links + np.eye(len(nodes)), schur != 0)


def test_nested_dissection_is_kept_where_it_wins():
    size, *ends = edges(grid(16, 3))
    never, always = (
        analyse(adjacency(size, *ends), np.ones(size, np.uint8), share) for share in (0.0, np.inf)
    )
    assert always.factor_seconds < never.factor_seconds


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("error", [OutOfTime, KeyboardInterrupt])
def test_a_factorisation_can_be_left_halfway(threads, error):
    system = System(sp.random_array((1500, 2000), density=0.01, rng=0), threads)
    stop = partial(set_deadline, -np.inf) if error is OutOfTime else _thread.interrupt_main
    time.sleep(0.1)  # the engine looks for signals only so often
    outer = set_deadline(np.inf)
    try:
        with pytest.raises(error):
            # The interpreter gets no turn between these two calls, so it cannot see the signal first.
            list(map(operator.call, [stop, system.factor]))
    finally:
        set_deadline(outer)
    assert not system.is_factored()
    system.factor()
    assert system.is_factored()


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="a timer stands in for the key")
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("status", ["time_limit", "interrupted"])
def test_the_interior_point_method_can_be_left_unwatched_and_the_next_solve_is_sound(status, threads):
    """Without a callback, Python code runs between its steps only if the engine lets signals through."""
    solver = adacone.Solver(flow(17, dimensions=3), steps="central_path", threads=threads, time_limit=1e6)

    def stop_after_the_first_step(*_):
        if (workspace := solver._keeper.driver.workspace) and workspace.monitor.iterations:
            signal.setitimer(signal.ITIMER_REAL, 0)
            if status == "interrupted":
                raise KeyboardInterrupt
            set_deadline(-np.inf)

    usual = signal.signal(signal.SIGALRM, stop_after_the_first_step)
    try:
        signal.setitimer(signal.ITIMER_REAL, 1e-3, 1e-3)
        stopped = solver.solve()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, usual)
    whole = solver.solve()
    assert (stopped.status, whole.status) == (status, "optimal")
    assert 0 < stopped.steps["central_path"] < whole.iterations
    assert np.isfinite(stopped.error)


def test_a_factor_that_will_not_fit_is_refused_before_it_is_allocated(monkeypatch):
    monkeypatch.setattr(host, "free_bytes", lambda: 2**20)
    A = sp.random_array((6000, 9000), density=0.002, rng=0)
    solver = adacone.Solver(adacone.Problem(A, A @ np.ones(9000), np.ones(9000)), linear_solver="supernodal")
    tracemalloc.start()
    try:
        with pytest.raises(MemoryError, match=r"needs about \d+ MiB") as refusal:
            solver.solve()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2**20 * int(re.search(r"\d+", str(refusal.value))[0]) / 2
