"""Whole solves with exponential and power cones, checked by the harness's own code."""

import csv
import pickle
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from general import check
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import LINEAR_SOLVERS

import adacone
from adacone import Cones, ExpCone, PowerCone, Problem
from adacone_bench import verify

MIXED = Cones(free=2, nonneg=4, soc=[3], exp=4, power=[0.2, 0.5, 0.85])
CONES = st.builds(
    Cones,
    free=st.integers(0, 2),
    nonneg=st.integers(0, 8),
    soc=st.lists(st.just(3), max_size=1),
    exp=st.integers(1, 6),
    power=st.lists(st.floats(0.05, 0.95), max_size=5),
)


def pair(rng, cones, inside=False):
    """x in the cones and z in their duals: complementary, or else both strictly inside."""
    parts = [(rng.standard_normal(cones.free), np.zeros(cones.free))]
    rays = [([1], [0], [1]) if rng.random() < 0.5 else ([0], [1], [1]) for _ in range(cones.nonneg)]
    for angle in rng.uniform(0, 7, len(cones.soc)):
        rays.append(([1, np.cos(angle), np.sin(angle)], [1, -np.cos(angle), -np.sin(angle)], [1, 0, 0]))
    for r in rng.normal(0, 1.5, cones.exp):
        rays.append(([r, 1, np.exp(r)], [-1, r - 1, np.exp(-r)], [-1, 1, 1]))
    for a in cones.power:
        x, y, sign = *rng.lognormal(0, 1, 2), rng.choice([-1, 1])
        mean = sign * x**a * y ** (1 - a)
        rays.append(([x, y, mean], [a / x, (1 - a) / y, -1 / mean], [1, 1, 0]))
    for g, d, e in (map(np.array, ray) for ray in rays):
        # Mostly both are on the boundary. Else one is inside, and the other is 0.
        x, z = [(g, d), (g, d), (g + e, 0 * d), (0 * g, d + e)][rng.integers(4)]
        parts.append((x + 0.2 * inside * e, z + 0.2 * inside * e))
    return map(np.concatenate, zip(*parts, strict=True))


def planted(status, rng, cones, share=0.5, sparse=False, quadratic=False):
    """A problem of that status in standard form, and its optimal value if it has one."""
    (x, z), (inner_x, inner_z) = pair(rng, cones), pair(rng, cones, inside=True)
    n = len(x)
    m = 1 + int(share * (n - 2))
    A, y = rng.standard_normal((m, n)) * (rng.random((m, n)) < (0.5 if sparse else 1)), rng.standard_normal(m)
    root = rng.standard_normal((3, n)) * quadratic
    if status == "optimal":
        b, c = A @ x, A.T @ y + z - root.T @ root @ x
    elif status == "infeasible":
        A -= np.outer(y, A.T @ y + inner_z) / (y @ y)
        A[np.abs(A) < 1e-14] = 0.0  # with one row, rounding would otherwise let a free variable meet it
        b, c = y, A.T @ rng.standard_normal(m) + inner_z
    else:
        A, root = (M - np.outer(M @ inner_x, inner_x) / (inner_x @ inner_x) for M in (A, root))
        b, c = A @ (x + inner_x), z - inner_x * (1 + z @ inner_x) / (inner_x @ inner_x)
    P = root.T @ root
    return Problem(sp.csr_array(A) if sparse else A, b, c, cones, P=P), c @ x + x @ P @ x / 2


def on_rows(problem):
    """The same problem with free variables, and its cones on rows that mix them by a reflection."""
    n, A = problem.shape[1], sp.csr_array(problem.A).toarray()
    mix = np.eye(n) - 2 / n
    lower = problem.lower.copy()
    lower[min(cone.start for cone in problem.cones) :] = 0.0
    return Problem.general(
        np.vstack([mix, A @ mix]),
        mix @ problem.c,
        row_lower=np.r_[lower, problem.row_lower],
        row_upper=np.r_[np.full(n, np.inf), problem.row_upper],
        row_cones=problem.cones,
    )


every_status = pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])


@every_status
@settings(max_examples=25)
@given(st.integers(0, 2**32 - 1), CONES, st.floats(0.1, 0.9), st.booleans(), st.booleans())
def test_planted_problems_on_variables_and_on_rows(status, seed, cones, share, sparse, rows):
    problem, value = planted(status, np.random.default_rng(seed), cones, share, sparse)
    problem = on_rows(problem) if rows else problem
    check(problem, value, status, adacone.solve(problem))


@every_status
@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("linear_solver", LINEAR_SOLVERS)
def test_every_linear_solver(status, quadratic, linear_solver):
    problem, value = planted(status, np.random.default_rng(1), MIXED, quadratic=quadratic)
    result = adacone.solve(problem, linear_solver=linear_solver)
    check(problem, value, status, result)
    assert quadratic or result.linear_solver == linear_solver


@every_status
@settings(max_examples=15)
@given(st.integers(0, 2**32 - 1), CONES, st.booleans())
def test_the_answer_does_not_depend_on_the_units(status, seed, cones, sparse):
    rng = np.random.default_rng(seed)
    problem, value = planted(status, rng, cones, sparse=sparse)
    rows, columns = (10 ** rng.uniform(-6, 6, size) for size in problem.shape)
    for cone in problem.cones:
        units = columns[cone.start : cone.start + 3]
        if isinstance(cone, PowerCone):
            units[2] = units[0] ** cone.alpha * units[1] ** (1 - cone.alpha)
        else:
            units[:] = units[0]
    A = sp.diags_array(rows) @ problem.A @ sp.diags_array(columns)
    result = adacone.solve(Problem(A, rows * problem.row_lower, columns * problem.c, cones))
    assert result.status == status, result
    if status == "optimal":
        assert verify.errors(problem, result.x * columns, result.y * rows, result.z / columns).error <= 1e-6
        assert result.objective == pytest.approx(value, rel=1e-6, abs=1e-6)


@every_status
@pytest.mark.parametrize("seed", range(4))
def test_a_huge_block_hides_no_error_in_a_small_cone(status, seed):
    rng = np.random.default_rng(seed)
    (small, value), (large, _) = planted(status, rng, MIXED), planted("optimal", rng, MIXED)
    (m, n), b = small.shape, np.r_[small.row_lower, 1e10 * large.row_lower]
    moved = [cone._replace(start=cone.start + n) for cone in large.cones[:1]]
    moved += [replace(cone, start=cone.start + n) for cone in large.cones[1:]]
    problem = Problem.general(
        sp.block_diag([small.A, large.A]),
        np.r_[small.c, large.c],
        row_lower=b,
        row_upper=b,
        lower=np.r_[small.lower, large.lower],
        cones=[*small.cones, *moved],
    )
    result = adacone.solve(problem)
    assert result.status == status, result
    if status == "optimal":
        assert verify.errors(small, result.x[:n], result.y[:m], result.z[:n]).error <= 1e-6
        assert small.c @ result.x[:n] == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("seed", [3, 4, 11])
def test_an_iterate_that_runs_off_along_a_curved_boundary_yields_a_ray(seed):
    cones = Cones(free=20, nonneg=30, exp=90)
    problem, value = planted("unbounded", np.random.default_rng(seed), cones, 0.8, quadratic=True)
    check(problem, value, "unbounded", adacone.solve(problem, max_iter=300))


def test_a_reversed_cone_takes_its_entries_in_the_other_order():
    sides = {"row_lower": [1, 2], "row_upper": [1, 2]}
    problem = Problem.general([[0, 1, 0], [0, 0, 1]], [1, 0, 0], cones=[ExpCone(0, reverse=True)], **sides)
    result = adacone.solve(problem)
    np.testing.assert_allclose(result.x, [np.e**2, 1, 2], rtol=1e-6)
    np.testing.assert_allclose(result.z, [1, np.e**2, -(np.e**2)], rtol=1e-5)


def test_a_warm_start_saves_iterations():
    saved = []
    for seed in range(8):
        problem, value = planted("optimal", np.random.default_rng(seed), MIXED)
        cold = adacone.solve(problem)
        assert adacone.solve(problem, warm_start=cold).iterations <= 11
        changed = Problem(problem.A, 1.001 * problem.row_lower, problem.c, MIXED)
        warm = adacone.solve(changed, warm_start=cold)
        check(changed, 1.001 * value, "optimal", warm)
        saved.append(adacone.solve(changed).iterations - warm.iterations)
    assert np.median(saved) >= 4


def test_a_solver_that_has_solved_can_be_pickled():
    problem, value = planted("optimal", np.random.default_rng(3), MIXED, sparse=True)
    solver = adacone.Solver(problem, linear_solver="supernodal")
    solver.solve()
    check(problem, value, "optimal", pickle.loads(pickle.dumps(solver)).solve())


@pytest.mark.parametrize(("cones", "name"), [(Cones(exp=1), "exponential"), (Cones(power=[0.3]), "power")])
@pytest.mark.parametrize("setting", [{"method": "paper"}, {"method": "plain"}, {"form": "dual"}])
def test_what_cannot_take_them_says_so(cones, name, setting):
    with pytest.raises(ValueError, match=f"{name} cones"):
        adacone.solve(Problem([[0, 1, 0]], [1], [1, 1, 1], cones), **setting)


@pytest.mark.parametrize("folder", ["exponential", "power"])
def test_the_smaller_public_problems(shared_data, folder):
    with (shared_data / folder / "reference.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if int(row["nonzeros"]) < 12_000]
    assert rows
    for row in rows:
        problem = adacone.read(shared_data / folder / row["file"])
        result = adacone.solve(problem, tol=3e-9, max_iter=300)
        assert result.status == row["status"], row["file"]
        check(problem, result.objective, row["status"], result)
        if row["objective"]:
            tolerance = float(row["tolerance"])
            assert result.objective == pytest.approx(float(row["objective"]), rel=tolerance, abs=tolerance)
