"""The sparse factorisation: its orders, its threads, and its way out of a long run."""

import threading

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import adacone
from adacone._devices import host, stopwatch
from adacone._linear.sparse import kkt, layout, ldl, peeling, symbolic
from adacone._linear.sparse.ordering import adjacency


def grid(side, dimensions=2):
    """The node-edge incidence matrix of a grid."""
    step, eye = sp.diags_array([1.0, -1], offsets=[0, 1], shape=(side - 1, side)), sp.eye_array(side)
    parts = [step]
    for done in range(1, dimensions):
        parts = [*(sp.kron(part, eye) for part in parts), sp.kron(sp.eye_array(side**done), step)]
    return sp.csr_array(sp.vstack(parts).T)


def flow(side, cones=()):
    A, rng = grid(side), np.random.default_rng(0)
    b, P = A @ rng.uniform(-1, 1, A.shape[1]) * 0.1, sp.diags_array(rng.random(A.shape[1])) if cones else None
    bound = np.where(np.arange(A.shape[1]) < 12 * len(cones), np.inf, 1.0)
    sides = {"row_lower": b, "row_upper": b, "lower": -bound, "upper": bound}
    return adacone.Problem.general(A, rng.standard_normal(A.shape[1]), P=P, cones=cones, **sides)


@pytest.fixture
def teams(monkeypatch):
    """Use as many threads as asked for, however small the problem. Lists the teams of the solves."""
    monkeypatch.setattr(ldl, "THREADED_FACTOR", 0.0)
    monkeypatch.setattr(layout, "THREADED_STEP", 0.0)
    monkeypatch.setattr(layout, "SAVING", -np.inf)
    sizes, build = [], layout.Layout.__init__
    monkeypatch.setattr(
        layout.Layout,
        "__init__",
        lambda self, *given: build(self, *given) or sizes.append(len(self.shares.nodes) - 1),
    )
    return sizes


@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize("shape", ["grid", "random", "long columns", "diagonal", "dense"])
def test_a_factor_solves_its_system(monkeypatch, teams, shape, threads):
    monkeypatch.setattr(host.Host, "threads", lambda self: threads)
    rng = np.random.default_rng(0)
    A = {
        "grid": grid(8, 3),
        "random": sp.random_array((400, 700), density=0.02, rng=0),
        "long columns": sp.random_array((150, 400), density=0.2, rng=0),
        "diagonal": sp.csr_array((3, 4)),
        "dense": sp.csr_array(rng.standard_normal((230, 260))),
    }[shape]
    diagonal = np.r_[rng.uniform(1, 2, A.shape[1]), -rng.uniform(1, 2, A.shape[0])]
    upper, size = sp.coo_array(A.T), len(diagonal)
    rows, columns = np.r_[np.arange(size), upper.row], np.r_[np.arange(size), upper.col + A.shape[1]]
    factor = ldl.Ldl(size, rows, columns, np.ones(size, bool))
    factor.factor(np.r_[diagonal, upper.data])
    right, whole = (
        rng.standard_normal(size),
        sp.block_array([[None, A.T], [A, None]]) + sp.diags_array(diagonal),
    )
    assert_allclose(whole @ factor.solve(right), right, atol=1e-9)


@pytest.mark.parametrize("threads", [2, 3])
@pytest.mark.parametrize(
    "cones", [(), (adacone.Cone(0, 3), adacone.Cone(3, 9), adacone.Cone(12, 24))], ids=["lp", "qp"]
)
def test_threads_give_the_same_answer_each_time(monkeypatch, teams, threads, cones):
    problem = flow(14, cones)
    alone = adacone.solve(problem, threads=1, linear_solver="supernodal")
    monkeypatch.setattr(host.Host, "threads", lambda self: threads)
    first, second = (adacone.solve(problem, linear_solver="supernodal") for _ in range(2))
    assert teams == [1, threads, threads]
    assert (first.status, first.objective) == ("optimal", pytest.approx(alone.objective, rel=1e-7))
    assert abs(first.iterations - alone.iterations) <= 15
    assert_array_equal(first.x, second.x)


def test_peeling_leaves_the_pattern_of_the_schur_complement():
    entries, size = sp.coo_array(grid(25)), 25 * 25 + 2 * 25 * 24
    i, j = entries.row.astype(np.int64), entries.col.astype(np.int64) + entries.shape[0]
    early, nodes, (starts, neighbours) = peeling.peel(adjacency(size, i, j))
    assert len(early) > entries.shape[1], "there was only one round"
    assert_array_equal(np.sort(np.r_[early, nodes]), np.arange(size))
    matrix = 5 * np.eye(size)
    matrix[i, j] = matrix[j, i] = -1.0
    left = matrix[np.ix_(nodes, early)]
    schur = matrix[np.ix_(nodes, nodes)] - left @ np.linalg.solve(matrix[np.ix_(early, early)], left.T)
    links = sp.csr_array((np.ones(len(neighbours)), neighbours, starts), schur.shape).toarray()
    assert_array_equal(links + np.eye(len(nodes)), schur != 0)


def test_nested_dissection_is_kept_where_it_wins(monkeypatch):
    entries = sp.coo_array(grid(16, 3))
    size = sum(entries.shape)
    graph = adjacency(size, entries.row.astype(np.int64), entries.col.astype(np.int64) + entries.shape[0])
    costs = []
    for share in (0.0, np.inf):
        monkeypatch.setattr(symbolic, "DISSECTION_SHARE", share)
        costs.append(symbolic.analyse(graph, np.ones(size, bool)).cost.factor)
    assert costs[1] < costs[0]


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("status", ["time_limit", "interrupted"])
def test_a_factorisation_can_be_left_halfway(monkeypatch, teams, threads, status):
    monkeypatch.setattr(host.Host, "threads", lambda self: threads)
    monkeypatch.setattr(ldl, "BETWEEN_LOOKS", 1.0)
    solver, work = adacone.Solver(flow(14), linear_solver="supernodal", time_limit=1000), ldl.factor_some

    def cut_short(*given):
        if threading.current_thread() is not threading.main_thread():
            return work(*given)
        work(*given)
        if status == "interrupted":
            raise KeyboardInterrupt
        stopwatch._clock.total -= 2000  # the clock jumps past the limit
        return True

    with monkeypatch.context() as patch:
        patch.setattr(ldl, "factor_some", cut_short)
        stopped = solver.solve()
    assert (stopped.status, stopped.iterations) == (status, 0)
    assert solver.solve().status == "optimal"


def test_a_factor_that_will_not_fit_is_refused_before_it_is_allocated(monkeypatch, teams):
    monkeypatch.setattr(host, "free_bytes", lambda: 2**20)
    A = sp.random_array((6000, 9000), density=0.002, rng=0)
    with pytest.raises(MemoryError, match=r"needs about \d+ MiB"):
        adacone.solve(adacone.Problem(A, A @ np.ones(9000), np.ones(9000)), linear_solver="supernodal")
    assert not teams


@pytest.mark.parametrize("linear_solver", ["supernodal", "qdldl"])
def test_a_factor_that_a_small_delta_spoils_is_not_used(monkeypatch, linear_solver):
    monkeypatch.setattr(kkt, "LONG_SOLVE", 1)
    update, shares = kkt.KktMatrix.update, []

    def spoil(self, scaling, share):
        update(self, scaling, share)
        shares.append(share)
        self.values[: len(scaling.scale)] *= 0.01 if share == kkt.SMALL_SHARE else 1.0

    monkeypatch.setattr(kkt.KktMatrix, "update", spoil)
    assert adacone.solve(flow(14), linear_solver=linear_solver, max_iter=500).status == "optimal"
    assert shares[1:3] == [kkt.SMALL_SHARE, kkt.SHARE]
