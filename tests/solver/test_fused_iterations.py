"""Each fused copy of the splitting iteration gives the iterates of the plain one."""

import general
import numpy as np
import planted
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import adacone
from adacone._iterate.iteration import iterate
from adacone._linear import supernodal
from adacone._linear.schur import Schur, hessian
from adacone._splitting.loop import Loop

pytestmark = pytest.mark.engine

RELAXATIONS, COUNTS = (1.0, 1.6), (1, 2, 3, 7)


def last_run(monkeypatch, problem, **options):
    """The linear solver of a short solve, with the s and the y of its last run."""
    seen, advance = [], Loop._iterate

    def noted(self, count):
        seen.append((self._linear, self._state.s.copy(), self._state.y))
        advance(self, count)

    monkeypatch.setattr(Loop, "_iterate", noted)
    monkeypatch.setattr(supernodal, "SHARE", 1e-9)  # the usual δ magnifies rounding in one step to 1e-4
    adacone.solve(problem, steps="splitting", max_iter=61, tol=1e-14, **options)
    return seen[-1]


def assert_same(fused, plain, names):
    for name in names:
        expected = getattr(plain, name)
        assert_allclose(getattr(fused, name), expected, atol=1e-6 * (1 + abs(expected).max()), err_msg=name)


def assert_follows_its_own_steps(linear, s, y):
    rng = np.random.default_rng(0)
    s = s + rng.standard_normal(len(s))  # far from the answer, so that each iterate differs from the last
    for relaxation in RELAXATIONS:
        for count in COUNTS:
            plain = iterate(s, y, linear.scaling, linear.step, count, relaxation)
            assert abs(plain.dx).max() > 1e-3
            assert_same(linear.advance(s, y, count, relaxation), plain, plain._fields)


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("kind", general.CONES)
def test_the_sparse_solver(monkeypatch, kind, quadratic):
    problem = general.problem(np.random.default_rng(0), kind, quadratic=quadratic, sparse=True)
    linear, s, y = last_run(monkeypatch, problem, linear_solver="supernodal")
    assert (linear.name, linear.exact) == ("supernodal", False)
    assert_follows_its_own_steps(linear, s, y)


def semidefinite(where):
    rng = np.random.default_rng(0)
    if where == "variables":
        return planted.optimal(rng, 8, adacone.Cones(nonneg=4, soc=[3], psd=[6, 7])).problem(sparse=True)
    A, inner = rng.standard_normal((28, 5)), planted.packed(np.eye(7))
    return adacone.Problem.general(
        sp.csr_array(A),
        A.T @ inner,
        P=np.eye(5) if where == "rows, with a square" else None,
        row_lower=-inner,
        lower=[-1, -1, -np.inf, -np.inf, -np.inf],
        row_cones=[adacone.PsdCone(0, 7)],
    )


@pytest.mark.parametrize("where", ["variables", "rows", "rows, with a square"])
def test_the_schur_solver(monkeypatch, where):
    """Its own step is the fused one, so the plain iteration gets a dense solve of the whole system."""
    linear, s, carried = last_run(monkeypatch, semidefinite(where), form="primal")
    assert isinstance(linear, Schur)
    assert len(linear._layout.row_entries if where == "variables" else linear._layout.column_entries)
    form, scaling, n, y = linear.form, linear.scaling, len(s), carried.y
    A = np.transpose([linear.matrix.times(unit) for unit in np.eye(n)])
    weights = np.array([scaling.apply(unit, -2) for unit in np.eye(n)])
    weights[linear._loose] = 0  # a free variable that only blocks constrain has no term of its own
    P = hessian(linear.matrix, form.curvature).toarray()
    system = np.block([[P + weights, -A.T], [A, np.zeros((len(A),) * 2)]])

    def solve(x, y, z):
        change = np.linalg.solve(system, np.r_[z - form.c - P @ x + A.T @ y, form.b - A @ x])
        return change[:n], y + change[n:]

    s = s + np.random.default_rng(0).standard_normal(n)
    for relaxation in RELAXATIONS:
        for count in COUNTS:
            plain = iterate(s, y, scaling, solve, count, relaxation)
            fused = linear.advance(s, linear.carry(y), count, relaxation)
            assert abs(plain.dx).max() > 1e-3
            assert_same(fused._replace(y=fused.y.y), plain, "sxzuy")
