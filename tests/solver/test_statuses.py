"""Whether a point passes depends on the problem and the point alone, and no point passes by being large."""

import re

import general
import numpy as np
import planted
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import adacone
from adacone import Problem
from adacone._run.outcome import stall_message

INF = np.inf
dense_and_sparse = pytest.mark.parametrize("shaped", [np.array, sp.csr_array])
either_method = pytest.mark.parametrize("steps", ["auto", "splitting"])


def warm_results(old, new, **options):
    """The results from the old problem's answer: in a new solver, and in the one that found it."""
    solver = adacone.Solver(old, **options)
    last = solver.solve(warm_start=solver.solve())
    assert last.status == "optimal"
    solver.update(problem=new)
    return adacone.solve(new, warm_start=last, **options), solver.solve(warm_start=last)


@dense_and_sparse
@either_method
@pytest.mark.parametrize("unit", [1e-6, 1e-9, 1e-12])
def test_a_warm_start_hides_no_broken_row_in_small_units(shaped, steps, unit):
    def below(top):
        A = shaped([[1, 1], [unit, unit]])
        return Problem.general(A, [1, 2], row_lower=[1, -INF], row_upper=[INF, top * unit], lower=0)

    assert [result.status for result in warm_results(below(2), below(0.5), steps=steps)] == ["infeasible"] * 2


@dense_and_sparse
@either_method
@pytest.mark.parametrize("unit", [1, 1e-8, 1e-10])
def test_old_multipliers_that_cancel_hide_no_improving_ray(shaped, steps, unit):
    def costing(c):
        A = shaped([[1.0, 1, -1], [2, 2, -2]])
        return Problem.general(A, c, row_lower=[1, -INF], row_upper=[INF, 2], lower=0)

    new = costing(unit * np.array([1, 2, -1.5]))
    cancelling = adacone.solve(new, warm_start=([1, 0, 0], [200, -100], [0, 0, 0]), steps=steps)
    for result in (*warm_results(costing([1, 2, 0]), new, steps=steps), cancelling):
        assert result.status == "unbounded"


@dense_and_sparse
@pytest.mark.parametrize("unit", [1, 1e-6])
@pytest.mark.parametrize("seed", range(4))
def test_an_x_that_runs_away_in_an_unbounded_qp_is_not_optimal(shaped, unit, seed):
    """The last two columns are opposite, so only the slight slope along them changes."""
    rng = np.random.default_rng(seed)
    A, root = (np.c_[part, -part[:, -1]] for part in (rng.normal(size=(4, 6)), rng.normal(size=(7, 6))))
    b, c = unit * A @ rng.random(7), unit * rng.normal(size=6)
    old, new = (
        Problem(shaped(A), b, np.r_[c, unit * slope - c[-1]], P=shaped(root.T @ root)) for slope in (1, -1e-3)
    )
    cold = adacone.solve(new, max_iter=300).status
    # A slope of 1e-9 can be too slight for a certificate.
    assert cold == "unbounded" or (unit < 1 and cold in ("numerical_error", "iteration_limit"))
    assert {result.status for result in warm_results(old, new, max_iter=300)} <= {"unbounded", cold}


@pytest.mark.parametrize("unit", [1e-8, 1e-12, 1e8])
def test_a_re_solve_is_checked_in_the_units_of_its_own_hessian(unit):
    first, second = (root.T @ root / 10 for root in np.random.default_rng(0).normal(size=(2, 10, 10)))
    solver = adacone.Solver(Problem(np.ones((1, 10)), [1], np.zeros(10), P=first))
    last = solver.solve(warm_start=solver.solve())
    solver.update(P=second)
    expected = adacone.solve(solver.problem)
    solver.update(P=unit * second)
    result = solver.solve(warm_start=last)
    assert result.status == "optimal"
    assert_allclose(result.x, expected.x, atol=1e-4)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
@pytest.mark.parametrize("soc", [(), (3, 4)], ids=["lp", "socp"])
def test_no_point_passes_by_being_large(status, soc, sparse):
    rng, cones = np.random.default_rng(0), adacone.Cones(free=1, nonneg=8, soc=soc)
    A, b, c, *_ = getattr(planted, status)(rng, 6, cones)
    # A free column and a row are repeated. Moving along these directions changes no product with the data.
    A, b, c = np.c_[-A[:, 0], A], np.r_[b[0], b], np.r_[-c[0], c]
    instance = planted.Planted(np.vstack([A[0], A]), b, c, adacone.Cones(free=2, nonneg=8, soc=soc))
    problem, along_x, along_y = instance.problem(sparse), np.r_[1, 1, 0 * c[2:]], np.r_[1, -1, 0 * b[2:]]
    # This point has no fault but the one that the status implies.
    easier = instance._replace(b=0 * b) if status == "infeasible" else instance._replace(c=0 * c)
    near = adacone.solve(easier.problem())
    for size in (1e6, 1e10, 1e14, 1e17, 1e30, 1e150):
        for of_x, of_y in ((size, 0), (0, size), (size, size)):
            start = near.x + of_x * along_x, near.y + of_y * along_y, near.z
            assert not general.judged(problem, *start).has_answer(True), (of_x, of_y)
            getattr(planted, f"assert_{status}")(instance, adacone.solve(problem, warm_start=start))


@pytest.mark.parametrize("kind", general.CONES)
def test_a_check_does_not_depend_on_what_the_workspace_has_held_before(kind):
    data = general.arguments(np.random.default_rng(0), kind, sparse=True, decades=3)[0]
    problem = Problem.general(**data)
    rough = adacone.solve(problem, tol=1e-4)
    solver = adacone.Solver(
        Problem.general(**data | {"c": 1e7 * data["c"], "P": 1e-3 * data["P"]}), max_iter=50
    )
    solver.solve(warm_start=rough)
    used = solver._keeper.driver.load(problem)
    used.take_start(1.0, rough.x, rough.y, rough.z, problem.shape)
    fresh = general.judged(problem, rough.x, rough.y, rough.z)
    assert used.controller.check_start() == pytest.approx(fresh.strict.error, rel=1e-9)


@pytest.mark.parametrize("is_row", [False, True])
@pytest.mark.parametrize(
    ("miss", "status"), [(0.1 + 0.2 - 0.3, "optimal"), (1e-12, "optimal"), (1e-7, "infeasible")]
)
def test_bounds_that_cross_are_held_to_the_tolerance(is_row, miss, status):
    crossed = {"lower": [0, 0.3 + miss], "upper": [9, 0.3]}
    bounds = {f"row_{name}": sides for name, sides in crossed.items()} if is_row else crossed
    problem = Problem.general(np.eye(2), [1, 2], **{"row_lower": -INF, "lower": -INF} | bounds)
    for result in (adacone.solve(problem), adacone.solve(problem, warm_start=([0, 0.3], None, None))):
        assert result.status == status
        if status == "optimal":
            assert result.objective == pytest.approx(0.6)
        else:
            assert f"{'row' if is_row else 'variable'} 1 has the bounds 0.3000001 > 0.3" in result.message


def test_linprog_takes_bounds_that_cross_in_the_last_bit():
    result = adacone.linprog([1, 2], bounds=[(0, 9), (0.1 + 0.2, 0.3)])
    assert (result.status, result.fun) == (0, pytest.approx(0.6))


@dense_and_sparse
@pytest.mark.parametrize("form", ["fixed variables", "empty row"])
@pytest.mark.parametrize(("cents", "status"), [(0, "optimal"), (1, "infeasible")])
def test_a_row_without_a_free_variable_is_held_to_the_tolerance(shaped, form, cents, status):
    amounts, total = [41234.1, 52345.2, 63456.3], 157035.6 + cents / 100
    left = total - (amounts[0] + amounts[1] + amounts[2])
    assert left != 0
    row, side = ([1.0, 1, 1, 0], total) if form == "fixed variables" else ([0.0] * 4, left)
    bounds = {"lower": [*amounts, 2], "upper": [*amounts, INF], "row_lower": side, "row_upper": side}
    result = adacone.solve(Problem.general(shaped([row]), [0, 0, 0, 1], **bounds))
    assert (result.status, result.objective) == (status, pytest.approx(INF if cents else 2))


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
@pytest.mark.parametrize("tol", [1e-4, 1e-8, 1e-10, 1e-12])
@either_method
def test_a_certificate_gets_stricter_with_the_tolerance_and_never_looser(status, tol, steps):
    for seed in range(4):
        rng, cones = np.random.default_rng(seed), adacone.Cones(free=2, nonneg=12, soc=[4])
        problem = getattr(planted, status)(rng, 8, cones).problem(sparse=seed % 2)
        result = adacone.solve(problem, tol=tol, steps=steps)
        assert result.status == status
        ray, A = result.certificate, problem.A
        z = -(ray @ A) if status == "infeasible" else None
        defect = A @ ray if z is None else z - planted.project(z, cones, dual=True)
        assert np.linalg.norm(defect) <= 2 * min(tol, 1e-8)


@pytest.mark.filterwarnings("ignore")
def test_a_ray_with_a_small_defect_does_not_pass_at_a_smaller_tolerance(shared_data):
    """Maximise t with t·lower − w ≤ Gx ≤ t·upper + w. That is bounded, since cplex2 is barely infeasible."""
    given = adacone.read(shared_data / "netlib-infeasible" / "cplex2.mps.gz")
    G = sp.vstack([given.A, sp.eye_array(given.shape[1])], "csr")
    G, sides = sp.vstack([G, -G], "csr"), np.r_[given.row_lower, given.lower, -given.row_upper, -given.upper]
    A = sp.hstack([G, sp.csr_array(-np.nan_to_num(sides, neginf=0)[:, None])], "csr")[np.isfinite(sides)]
    w = np.random.default_rng(0).uniform(1, 2, A.shape[0])
    problem = Problem.general(A, np.r_[0 * given.c, -1], row_lower=-w)
    assert adacone.solve(problem, tol=1e-10, max_iter=1000).status not in ("unbounded", "infeasible")


def touching_discs():
    A, cones = np.tile([[0, 0], [1, 0], [0, 1]], (2, 1)), [adacone.Cone(0, 3), adacone.Cone(3, 3)]
    names = {"row_names": [f"disc{at}" for at in range(6)], "column_names": ["east", "north"]}
    return Problem.general(A, [0, 1], row_lower=[-1, 1, 0, -1, -1, 0], row_cones=cones, **names)


@pytest.mark.parametrize(
    ("problem", "tol"),
    [(touching_discs(), 1e-12), (planted.paper_lp(30).problem(), 1e-18)],
    ids=["discs", "lp"],
)
def test_a_failure_gives_one_error_and_says_where_it_is(capsys, problem, tol):
    result = adacone.solve(problem, tol=tol, verbose=True)
    summary = re.search(r"errors: +primal (\S+), dual (\S+), gap (\S+)", capsys.readouterr().out)
    assert result.status == "numerical_error"
    (stated,) = re.findall(r"\d\.\de[-+]\d+", result.message)
    assert float(stated) == pytest.approx(result.error, rel=0.06, abs=0)
    assert max(map(float, summary.groups())) == pytest.approx(result.error, rel=0.006, abs=0)
    assert re.search(
        r"in (row (disc)?\d+|the dual residual of variable (\d+|east|north)|the gap)", result.message
    )


@pytest.mark.parametrize(
    ("x", "z", "culprit"),
    [([1, 1.5], [0, 0], "row flour"), ([1, 0], [0, 1e-2], "the dual residual of variable cake")],
)
def test_the_message_of_a_stall_names_the_row_or_the_column_that_misses(x, z, culprit):
    names = {"row_names": ["eggs", "flour"], "column_names": ["bread", "cake"]}
    problem = Problem.general(np.eye(2), [1, 0], row_lower=[1, -INF], row_upper=[1, 1.2], lower=0, **names)
    workspace = general.workspace(problem)
    workspace.take_start(1.0, *(np.array(v, float) for v in (x, [1, 0], z)), (2, len(x)))
    workspace.controller.check_start()
    assert f"most of it in {culprit}." in stall_message(problem, workspace)
