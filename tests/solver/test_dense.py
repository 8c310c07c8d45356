"""The quicker ways through dense linear algebra give what the plain ways give."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from planted import assert_optimal, paper_lp, paper_socp
from planted_quadratic import assert_solved, planted_qp
from scipy.linalg import lu_factor

import adacone
from adacone._devices import HOST, blas, pieces
from adacone._engine.native import set_deadline
from adacone._linear.dense import fused_step
from adacone._linear.dense.drift import Drift


def random(*shape, order="F"):
    return np.asarray(np.random.default_rng(shape).standard_normal(shape), order=order)


def small_problem(kind):
    if kind == "cones":
        return paper_socp([1, 4, 3, 10, 2, 5] * 2).problem()
    A, b, c, *_ = paper_lp(50)
    return adacone.Problem.general(
        A, c, row_lower=b, row_upper=b + (np.arange(len(b)) < 9), lower=0, upper=2.5
    )


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("boxed", {"method": "paper", "schedule": [30, 33, 61], "mu": 0.3, "max_iter": 90}),
        ("cones", {"method": "paper", "schedule": [30, 61], "max_iter": 90}),
        ("boxed", {"method": "plain", "mu": 2.0, "max_iter": 90}),
    ],
)
def test_fusing_leaves_the_iterates_unchanged(monkeypatch, kind, options):
    problem, runs, original, quick, plain = small_problem(kind), [], fused_step.FusedStep.iterate, [], []
    monkeypatch.setattr(fused_step.FusedStep, "iterate", lambda *given: runs.append(1) or original(*given))
    options = options | {"linear_solver": "nullspace", "check_every": 10, "tol": 1e-300}
    adacone.solve(problem, callback=quick.append, **options)
    assert len(runs) >= 3
    runs.clear()
    monkeypatch.setattr(fused_step, "SAVED", 0)
    adacone.solve(problem, callback=plain.append, **options)
    assert not runs
    for ours, theirs in zip(quick, plain, strict=True):
        assert_allclose(ours.x, theirs.x, atol=1e-8)
        assert_allclose(ours.z, theirs.z, atol=1e-8)
        assert_allclose(problem.A.T @ ours.y, problem.A.T @ theirs.y, atol=1e-8)


@pytest.fixture
def in_pieces(monkeypatch):
    """Makes the pieces tiny, and requires that the test's work was cut up."""
    calls, original = [], blas.call
    monkeypatch.setattr(pieces, "PIECE", 8 * 900)
    monkeypatch.setattr(pieces, "PANEL", 6)
    monkeypatch.setattr(blas, "call", lambda *given: calls.append(1) or original(*given))
    yield
    assert len(calls) > 4


@pytest.mark.usefixtures("in_pieces")
class TestPieces:
    @pytest.mark.parametrize("rows", [31, 40])
    def test_lu(self, rows):
        matrix = random(rows, 31)
        factors, swaps = lu_factor(matrix)
        assert_array_equal(pieces.lu(matrix), swaps)
        assert_allclose(matrix, factors, atol=1e-12)

    def test_cholesky(self):
        root = random(50, 31)
        matrix = np.asfortranarray(np.tril(root.T @ root))
        spoilt = matrix.copy(order="F")
        spoilt[20, 20] = 1.0
        assert pieces.cholesky(matrix)
        assert_allclose(matrix, np.linalg.cholesky(root.T @ root), atol=1e-12)
        assert not pieces.cholesky(spoilt)

    @pytest.mark.parametrize("lower", [False, True])
    @pytest.mark.parametrize("orders", ["CC", "CF", "FC", "FF"])
    def test_triangular_solve(self, lower, orders):
        matrix, right = random(31, 31, order=orders[0]), random(31, 9, order=orders[1])
        np.fill_diagonal(matrix, 9.0)
        solved = right.copy(order="K")
        pieces.solve(-2.0, matrix, solved, lower=lower)
        assert_allclose((np.tril if lower else np.triu)(matrix) @ solved, -2 * right, atol=1e-12)

    @pytest.mark.parametrize("order", "CF")
    def test_gram(self, order):
        rows, out = random(20, 31, order=order), np.ones((31, 31), order="F")
        pieces.gram(-1.0, rows, out)
        assert_allclose(out, 1 - np.tril(rows.T @ rows), atol=1e-12)


@pytest.mark.parametrize("form", ["nullspace", "gram"])
def test_the_time_limit_ends_a_factorisation_and_the_solver_lives_on(monkeypatch, form):
    instance, calls, original = paper_lp(400), [], blas.call

    def call(name, *arguments):
        calls.append(name)
        if calls.count("getrf") + calls.count("potrf") == 2:
            set_deadline(-np.inf)  # the solve puts the old one back
        original(name, *arguments)

    monkeypatch.setattr(pieces, "PIECE", 1e7)
    monkeypatch.setattr(pieces, "PANEL", 20)
    monkeypatch.setattr(blas, "call", call)
    solver = adacone.Solver(instance.problem(), linear_solver=form, time_limit=1e6)
    result = solver.solve()
    assert (result.status, result.iterations) == ("time_limit", 0)
    assert calls.count("getrf") + calls.count("potrf") == 2
    monkeypatch.setattr(blas, "call", original)
    assert_optimal(instance, solver.solve())


@pytest.mark.parametrize("order", "CF")
class TestLargeHessians:
    size = 600

    def problem(self, P, order):
        return adacone.Problem(np.ones((1, self.size)), [1], np.ones(self.size), P=np.asarray(P, order=order))

    @pytest.mark.parametrize("rank", [1, 300])
    @pytest.mark.parametrize("units", [1e-150, 1.0, 1e150])
    def test_a_singular_one_is_taken_and_a_barely_indefinite_one_is_not(self, order, rank, units):
        root = random(rank, self.size)
        root /= np.linalg.norm(root, axis=0)
        flat = np.linalg.svd(root)[2][-1]
        assert self.problem(units * (root.T @ root), order).P is not None
        with pytest.raises(ValueError, match="indefinite"):
            self.problem(units * (root.T @ root - 4e-5 * np.outer(flat, flat)), order)

    def test_entries_beyond_float32_are_refused(self, order):
        P = np.eye(self.size)
        P[0, 400] = P[400, 0] = 1e60
        with pytest.raises(ValueError, match="indefinite"):
            self.problem(P, order)

    @pytest.mark.parametrize("place", [(0, 599), (599, 598), (300, 127)])
    def test_one_asymmetric_entry_is_found(self, order, place):
        P = np.eye(self.size)
        P[place] = 0.1
        with pytest.raises(ValueError, match="not symmetric"):
            self.problem(P, order)

    def test_the_null_space_form_solves_it(self, order):
        cones = adacone.Cones(nonneg=self.size)
        instance, P = planted_qp("optimal", np.random.default_rng(0), 480, cones, "singular")
        problem = adacone.Problem(*instance[:3], P=np.asarray(P, order=order))
        result = adacone.solve(problem, max_iter=300)
        assert_solved("optimal", instance, P, result)
        assert result.linear_solver == "nullspace"
        assert_allclose(HOST.multiply_symmetric(problem.P, result.x), P @ result.x)


def test_a_vector_that_comes_back_keeps_its_drift():
    drift = Drift(4)
    assert drift.error(moved=1.0, step=1.0) == drift.error(moved=1e-6, step=1e-6)
    assert drift.due


def test_the_drift_that_is_assumed_follows_the_drift_that_is_found():
    drift = Drift(4)
    first = drift.error(moved=1.0, step=5e-4)
    assert drift.due
    drift.corrected(lambda: 1e-4)
    assert 1e-4 < drift.error(moved=1.0, step=5e-4) < first
    assert not drift.due
    drift.corrected(lambda: 0.0)
    assert drift.error(moved=1.0, step=1.0) > 0
    drift.corrected(lambda: np.inf)
    assert drift.error(moved=1.0, step=1.0) == first
