"""Semidefinite cones: planted answers in every form, and the pieces of their linear solver."""

import csv
import pickle
import tracemalloc

import general
import numpy as np
import planted
import pytest
import scipy.sparse as sp
from numpy.linalg import norm
from numpy.testing import assert_allclose

import adacone
from adacone import Cones, Problem, PsdCone
from adacone._cones.triangle import Triangle
from adacone._devices import HOST, host
from adacone._linear import schur
from adacone._problem.settings import Settings
from adacone._run.runner import Runner

pytestmark = pytest.mark.engine

SHAPES = {
    "one block": (12, Cones(psd=[7])),
    "many blocks": (25, Cones(psd=[3, 1, 2, 3, 3, 4, 2, 3, 3])),
    "mixed": (20, Cones(free=3, nonneg=5, soc=[3, 9], rsoc=[4], psd=[4, 5])),
    "nearly square": (19, Cones(psd=[6])),
}
shapes = pytest.mark.parametrize(("m", "cones"), SHAPES.values(), ids=SHAPES)
forms = pytest.mark.parametrize("form", ["primal", "dual"])


def symmetric(order, seed=0):
    noise = np.random.default_rng(seed).standard_normal((order, order))
    return (noise + noise.T) / 2


def diagonal_rows(order):
    return sp.eye_array(order * (order + 1) // 2, format="csr")[planted.packed(np.eye(order)) > 0]


def max_cut(order, posed):
    """The same SDP in four forms, each with the same optimal value."""
    A, c, ones, cone = (
        diagonal_rows(order),
        planted.packed(symmetric(order)),
        np.ones(order),
        [PsdCone(0, order)],
    )
    eye, free = sp.eye_array(len(c)), {"lower": -np.inf}
    if posed == "variables":
        return Problem.general(A, c, row_lower=1, row_upper=1, cones=cone, maximize=True)
    if posed == "identity rows":
        sides = {"row_lower": np.r_[0 * c, ones], "row_upper": np.r_[c + np.inf, ones]}
        return Problem.general(sp.vstack([eye, A]), c, **sides, **free, row_cones=cone, maximize=True)
    if posed == "inequality":
        return Problem.general(A.T, ones, row_lower=c, **free, row_cones=cone)
    return Problem(sp.hstack([A.T, -eye]), c, np.r_[ones, 0 * c], Cones(free=order, psd=[order]))


def nearest_correlation(order):
    target = planted.packed(symmetric(order))
    return Problem(
        diagonal_rows(order), np.ones(order), -target, Cones(psd=[order]), P=sp.eye_array(len(target))
    )


def assert_stationary(problem, cones, result):
    x, y, z = result.x, result.y, result.z
    assert result.status == "optimal"
    planted.assert_in_cone(x, cones)
    planted.assert_in_cone(z, cones, dual=True)
    assert norm(problem.A @ x - problem.row_lower) <= 2e-8 * (1 + norm(problem.row_lower))
    assert norm(problem.c + problem.P @ x - problem.A.T @ y - z) <= 2e-8 * (1 + norm(problem.c))
    assert abs(x @ z) <= 1e-6 * (1 + abs(result.objective))


def peak_bytes(action):
    tracemalloc.start()
    try:
        return action(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@shapes
@forms
@pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
@pytest.mark.parametrize("degenerate", [False, True])
def test_planted_answers(m, cones, form, status, degenerate):
    case = getattr(planted, status)(np.random.default_rng(1), m, cones, degenerate)
    getattr(planted, f"assert_{status}")(case, adacone.solve(case.problem(sparse=degenerate), form=form))


@shapes
@forms
def test_units_over_eight_orders_of_magnitude(m, cones, form):
    rng = np.random.default_rng(2)
    case = planted.rescaled(rng, planted.optimal(rng, m, cones, density=0.5), 8)
    planted.assert_optimal(case, adacone.solve(case.problem(sparse=True), form=form))


@pytest.mark.parametrize("seed", [5, 41])
def test_a_row_that_barely_takes_part_in_a_dependency(seed):
    rng = np.random.default_rng(seed)
    case = planted.unbounded(rng, 6, Cones(psd=[3]))
    A = np.vstack([case.A[:4], 300 * case.A[0] - 200 * case.A[1] + case.A[4], case.A[4]])
    case = case._replace(A=A, b=A @ planted.interior(rng, case.cones))
    planted.assert_unbounded(case, adacone.solve(case.problem()))


@shapes
@pytest.mark.parametrize("steps", ["central_path", "splitting"])
def test_a_quadratic_objective(m, cones, steps):
    rng = np.random.default_rng(3)
    case, root = planted.optimal(rng, m, cones), rng.standard_normal((5, planted.size_of(cones)))
    root[:, rng.random(root.shape[1]) < 0.5] = 0
    problem = Problem(case.A, case.b, case.c, cones, P=root.T @ root)
    assert_stationary(problem, cones, adacone.solve(problem, steps=steps))


@pytest.mark.parametrize("linear_solver", planted.LINEAR_SOLVERS)
def test_a_solver_chosen_by_name_takes_only_small_blocks(linear_solver):
    case = planted.optimal(np.random.default_rng(4), *SHAPES["mixed"])
    planted.assert_optimal(case, adacone.solve(case.problem(), linear_solver=linear_solver))
    with pytest.raises(ValueError, match=r"up to order 30.*order 31"):
        adacone.solve(max_cut(31, "variables"), linear_solver=linear_solver)


@forms
def test_a_warm_start_saves_iterations(form):
    rng, cold, warm = np.random.default_rng(5), 0, 0
    for m, cones in SHAPES.values():
        case = planted.optimal(rng, m, cones)
        first = adacone.solve(case.problem(), form=form)
        assert adacone.solve(case.problem(), form=form, warm_start=first).iterations <= first.iterations / 2
        moved = case._replace(c=case.c + 1e-5 * rng.standard_normal(len(case.c)), value=np.nan)
        again = adacone.solve(moved.problem(), form=form, warm_start=first)
        planted.assert_optimal(moved, again)
        cold, warm = cold + first.iterations, warm + again.iterations
    assert warm < 0.8 * cold


def test_every_form_of_one_problem_is_cheap():
    order, values = 60, []
    for posed in ("variables", "identity rows", "inequality", "slack"):
        problem = max_cut(order, posed)
        adacone.solve(problem, max_iter=1)  # loads whatever is imported late
        result, peak = peak_bytes(lambda problem=problem: adacone.solve(problem))
        assert (result.status, posed) == ("optimal", posed)
        assert result.iterations <= 120
        # A matrix with a row and a column for each entry would take four times this.
        assert peak < 2 * PsdCone(0, order).size ** 2
        values.append(result.objective)
    assert_allclose(values, values[0], rtol=1e-7)


def test_a_block_that_is_dear_in_both_forms_stays_sparse():
    order = 90
    problem = nearest_correlation(order)
    adacone.solve(problem, max_iter=1)  # loads whatever is imported late
    result, peak = peak_bytes(lambda: adacone.solve(problem))
    assert_stationary(problem, Cones(psd=[order]), result)
    assert peak < PsdCone(0, order).size ** 2


def test_a_measurement_that_tells_states_apart_takes_few_iterations():
    """Each entry of the four blocks is in a row, so a full conditioning would cost a hundred projections."""
    rng, order = np.random.default_rng(0), 60
    states = [planted.packed(root @ root.T) for root in rng.standard_normal((4, order, 2))]
    A, cones = sp.hstack([sp.eye_array(len(states[0]))] * 4), Cones(psd=[order] * 4)
    result = adacone.solve(Problem(A, planted.packed(np.eye(order)), -np.concatenate(states), cones))
    assert (result.status, result.linear_solver) == ("optimal", "supernodal")
    assert result.iterations < 120


def test_a_slow_uniform_conditioning_gives_way_to_the_full_one(monkeypatch, capsys):
    monkeypatch.setattr(schur, "EXPENSIVE_SCHUR", 0.0)
    monkeypatch.setattr(schur, "NOTICEABLE", 0.0)
    case = planted.optimal(np.random.default_rng(6), 40, Cones(psd=[12]))
    monkeypatch.setattr(schur, "TRIAL", 1)
    planted.assert_optimal(case, adacone.solve(case.problem(), verbose=True, steps="splitting"))
    assert "changing the linear solver" in capsys.readouterr().out


@pytest.mark.parametrize("posed", ["variables", "inequality"])
def test_a_problem_too_large_for_memory_is_refused_with_the_estimate(monkeypatch, posed):
    monkeypatch.setattr(host, "free_bytes", lambda: 2**26)
    problem = max_cut(600, posed)

    def refused():
        with pytest.raises(MemoryError, match=r"needs about \d+ MiB.*64 MiB is free"):
            adacone.solve(problem)

    assert peak_bytes(refused)[1] < 2**20


@pytest.mark.parametrize("method", ["paper", "plain"])
def test_the_papers_methods_refuse_it_by_name(method):
    with pytest.raises(ValueError, match="semidefinite cones"):
        adacone.solve(max_cut(3, "variables"), method=method)


def test_a_solver_takes_new_data_and_can_be_pickled():
    rng = np.random.default_rng(9)
    case = planted.optimal(rng, *SHAPES["mixed"])
    solver = adacone.Solver(case.problem())
    planted.assert_optimal(case, solver.solve())
    moved = case._replace(b=case.A @ planted.interior(rng, case.cones), value=np.nan)
    for each in (pickle.loads(pickle.dumps(solver)), solver):
        each.update(b=moved.b)
        planted.assert_optimal(moved, each.solve())


def test_small_blocks_leave_blas_on_one_thread():
    counts = set()
    adacone.solve(max_cut(8, "inequality"), threads=2, callback=lambda _: counts.add(HOST.threads()))
    assert counts == {1}


def test_a_block_that_no_row_touches():
    c = np.r_[1.0, planted.packed(np.eye(3))]
    result = adacone.solve(Problem([[1.0] + [0.0] * 6], [2.0], c, Cones(nonneg=1, psd=[3])))
    assert result.status == "optimal"
    assert_allclose(result.x, [2, 0, 0, 0, 0, 0, 0], atol=1e-7)


@pytest.mark.parametrize("name", ["hinf4", "control2", "truss7", "qap5", "infp2", "infd1"])
def test_public_problems_with_and_without_an_interior(shared_data, name):
    with (shared_data / "sdp" / "reference.csv").open() as file:
        (known,) = (row for row in csv.DictReader(file) if row["file"].startswith(name + "."))
    result = adacone.solve(adacone.read(shared_data / "sdp" / known["file"]), tol=1e-7, max_iter=1000)
    assert result.status == known["status"]
    if known["objective"]:
        assert result.objective == pytest.approx(float(known["objective"]), rel=float(known["tolerance"]))


@pytest.mark.parametrize("order", [3, 100, 130])
@pytest.mark.parametrize("density", [0.01, 1.0])
def test_a_congruence_against_its_definition(order, density):
    rng = np.random.default_rng(5)
    factors = rng.standard_normal((2, order, order))
    matrices = [symmetric(order, seed) * (abs(symmetric(order, 9)) < 10 * density**1.5) for seed in (1, 2)]
    expected = [planted.packed(f @ matrix @ f.T) for f, matrix in zip(factors, matrices, strict=True)]
    found = Triangle(order).congruence(factors, np.array([planted.packed(each) for each in matrices]))
    assert_allclose(found, expected, atol=1e-10)


def constraint(rng, order, shape):
    """A symmetric matrix with so many random entries, with one full row and column, or with a dense part."""
    matrix = np.zeros((order, order))
    if shape == "arrow":
        matrix[rng.integers(order)] = rng.standard_normal(order)
    elif shape == "element":
        part = rng.choice(order, 3, replace=False)
        matrix[np.ix_(part, part)] = rng.standard_normal((3, 3))
    else:
        matrix.flat[rng.choice(order**2, min(shape, order**2), replace=False)] = rng.standard_normal(
            min(shape, order**2)
        )
    return planted.packed(matrix + matrix.T)


@pytest.mark.parametrize("by_qr", [False, True])
@pytest.mark.parametrize("order", [4, 20, 70])
@pytest.mark.parametrize(
    "shapes", [[1] * 5, [1, 2, "arrow", "element", 30, 300, 5000], ["arrow", "element"] * 3]
)
def test_the_schur_complement_against_its_definition(shapes, order, by_qr):
    rng, size = np.random.default_rng(7), PsdCone(0, order).size
    rows = [np.array([constraint(rng, order, shape) for shape in shapes]) for _ in range(3)]
    count = len(shapes)
    # The first and the last block share rows with the middle one alone.
    A = sp.block_diag(rows).toarray() + np.roll(sp.block_diag([0 * rows[0], *rows[:2]]).toarray(), -count, 0)
    problem = Problem(sp.csr_array(A), np.ones(3 * count), np.ones(3 * size), Cones(psd=[order] * 3))
    runner = Runner(Settings(equilibrate=False))
    kkt = runner.load(problem).prepare_unreduced(runner.array_code).schur_solver()
    system, expected = kkt.analysed(), 0.0
    system.allocate()
    system.forget()
    assert system.size == 3 * count
    for cone in range(3):
        root = rng.standard_normal((order, order)) + 2 * np.sqrt(order) * np.eye(order)
        kkt.blocks.take_root(cone, root.ravel())
        own = A[:, cone * size :][:, :size]
        scaled = np.array([planted.packed(root.T @ planted.unpacked(row, order) @ root) for row in own])
        expected -= scaled @ scaled.T
    assert not by_qr or system.factor_accurately()
    system.factor(0.0, 1e-30)
    right = expected @ rng.standard_normal(3 * count)
    system.solve(solution := right.copy())
    # At order 4 some constraints coincide. The solution may then be large along the null space.
    rounding = np.finfo(float).eps * norm(expected) * norm(solution)
    assert_allclose(expected @ solution, right, atol=1e-7 * norm(right) + rounding)


@pytest.mark.parametrize("ranks", [(2, 3), (57, 59), (1, 0), (60, 60), (0, 58)])
def test_a_projection_that_expects_a_rank_is_right_at_any_rank(ranks):
    rng, cones = np.random.default_rng(8), Cones(psd=[60])
    metric = general.cone_set([PsdCone(0, 60)]).families[0].uniform(np.zeros(1))
    for rank in ranks:
        basis = np.linalg.qr(rng.standard_normal((60, 60)))[0]
        v = planted.packed(basis * np.where(np.arange(60) < rank, 1.0, -2.0) @ basis.T)
        assert_allclose(metric.project(v), planted.project(v, cones), atol=1e-12)
