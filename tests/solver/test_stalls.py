"""Problems with tiny numbers or uneven units, on which an interior-point method is tempted to stall."""

import numpy as np
import planted
import pytest
import scipy.sparse as sp

import adacone
from adacone import Problem
from adacone._prepare.chordal.step import split_cones
from adacone._prepare.views import compiled_model
from adacone._problem.model import ArrayModel


@pytest.fixture
def cp():
    return pytest.importorskip("cvxpy")


def assert_agrees_with_clarabel(cp, problem, solver=None, **close):
    from adacone.cvxpy import AdaCone

    expected = cp.Problem(problem.objective, problem.constraints).solve(solver="CLARABEL")
    value = problem.solve(solver=solver or AdaCone(max_iter=1000))
    assert (problem.status, value) == ("optimal", pytest.approx(expected, **close))


def test_a_backtest_that_trades_from_its_own_last_answer(cp):
    from adacone.cvxpy import AdaCone

    n, rng, solver = 500, np.random.default_rng(1), AdaCone(max_iter=1000)
    factors, own, mean = rng.normal(0, 0.004, (n, 15)), rng.uniform(0.005, 0.02, n), rng.normal(0, 1e-3, n)
    w, trades, held, returns = cp.Variable(n), cp.Variable(n), cp.Parameter(n), cp.Parameter(n)
    risk = cp.sum_squares(factors.T @ w) + cp.sum_squares(cp.multiply(own, w))
    problem = cp.Problem(
        cp.Maximize(returns @ w - 5 * risk - 5e-4 * cp.norm1(trades)),
        [cp.sum(w) == 1, trades == w - held, w >= -0.02, w <= 0.05, cp.norm1(w) <= 1.6],
    )
    held.value = np.full(n, 1 / n)
    for _ in range(3):
        returns.value = mean = 0.95 * mean + rng.normal(0, 3e-4, n)
        assert_agrees_with_clarabel(cp, problem, solver, abs=1e-6)
        drifted = w.value * (1 + 0.015 * rng.normal(size=n))
        held.value = drifted / drifted.sum()


@pytest.mark.parametrize("n", [50, 100])
def test_transport_between_gaussian_histograms(n):
    """Their tails go down to 1e-150. In one dimension the best plan matches the quantiles."""
    at, ones, eye = np.arange(n), np.ones((1, n)), sp.eye_array(n)
    a, b = (mass / mass.sum() for mass in (np.exp(-((at - share * n) ** 2) / 18) for share in (0.2, 0.6)))
    A, costs = sp.vstack([sp.kron(eye, ones), sp.kron(ones, eye)]), ((at[:, None] - at) / (n - 1)) ** 2
    result = adacone.solve(Problem(A, np.r_[a, b], costs.ravel()), max_iter=1000)
    assert (result.status, result.objective) == ("optimal", pytest.approx((0.4 * n / (n - 1)) ** 2, rel=1e-3))
    assert abs(A @ result.x - np.r_[a, b]).max() < 1e-8


def test_quantile_regression_on_a_column_of_timestamps(cp):
    rng, count = np.random.default_rng(0), 5000
    X = np.c_[
        rng.lognormal(10.5, 0.8, count),
        rng.integers(18, 90, count),
        rng.lognormal(12, 1, count),
        rng.random(count) * 1e-3,
        np.eye(12)[rng.integers(0, 12, count)],
        1.6e9 + rng.random(count) * 3e7,
    ]
    y = 2e5 + 5e4 * ((X - X.mean(0)) / X.std(0) @ rng.normal(size=17) + rng.standard_t(2, count))
    misses = y - X @ cp.Variable(17) - cp.Variable()
    problem = cp.Problem(cp.Minimize(cp.sum(cp.maximum(0.9 * misses, -0.1 * misses)) / count))
    assert_agrees_with_clarabel(cp, problem, rel=1e-6)


def test_varun(shared_data):
    result = adacone.solve(adacone.read(shared_data / "hard" / "varun.cbf.gz"), tol=1e-7, max_iter=300)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-23.52729151, rel=1e-5))


def test_a_degenerate_socp_with_many_free_variables_ends_on_the_path(shared_data):
    """Near its answer, rounding spoils the directions unless the proximal term grows."""
    problem = adacone.read(shared_data / "socp" / "db_shear_wall.cbf.gz")
    result = adacone.solve(problem, tol=1e-7, max_iter=60, threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-6.226342, rel=1e-6))


def test_a_qp_with_two_dense_rows_is_right_in_its_smallest_entries(shared_data):
    problem = adacone.read(shared_data / "qp" / "HUES-MOD.qps.gz")
    result = adacone.solve(problem)
    gradient = problem.P @ result.x
    np.testing.assert_allclose(problem.A.T @ result.y + result.z, gradient, rtol=1e-8, atol=1e-14)


@pytest.mark.parametrize("seed", range(12))
def test_hinf2_in_any_order_of_its_columns(shared_data, seed):
    given = adacone.read(shared_data / "sdp" / "hinf2.dat-s.gz")
    order = np.random.default_rng(seed).permutation(given.shape[1])
    rest = {"row_lower": given.row_lower, "row_cones": given.row_cones, "maximize": given.maximize}
    result = adacone.solve(Problem.general(given.A[:, order], given.c[order], **rest), max_iter=500)
    assert (result.status, result.objective) == ("optimal", pytest.approx(10.967, rel=2e-3))


@pytest.mark.parametrize("seed", range(2))
def test_a_sparse_sdp_in_uneven_units_that_is_split_along_cliques(seed):
    """X = vvᵀ has a given diagonal, Z is banded with Zv = 0, and X's rows have units from 1e-2 to 1e2."""
    rng, order = np.random.default_rng(seed), 200
    v, Z = rng.normal(size=order), np.zeros((order, order))
    for at in range(order // 2):
        part = v[at : at + 3]
        Z[at : at + 3, at : at + 3] += rng.uniform(0.5, 2) * (
            np.eye(3) - np.outer(part, part) / (part @ part)
        )
    units, c = 10 ** rng.uniform(-2, 2, order), Z + np.diag(rng.normal(size=order))
    on_diagonal = np.flatnonzero(planted.packed(np.eye(order)))
    A = sp.csr_array((units**2, (np.arange(order), on_diagonal)))
    problem = Problem(A, v**2, planted.packed(c * np.outer(units, units)), adacone.Cones(psd=[order]))
    assert split_cones(compiled_model(ArrayModel.of(problem), 0.0))
    result = adacone.solve(problem, max_iter=300)
    assert (result.status, result.objective) == ("optimal", pytest.approx(v @ c @ v, rel=1e-6))
