import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known_optima import dense_lp, known_optimum

from adacone import Cone, Cones, Problem
from adacone_bench import verify

known_optima = st.builds(
    known_optimum, st.integers(0, 10**6), conic=st.booleans(), sparse=st.booleans(), maximize=st.booleans()
)


def measure(problem, *vectors):
    return verify.errors(problem, *(np.array(v, dtype=float) for v in vectors))


@given(known_optima)
def test_an_optimum_passes_with_or_without_z(known):
    for z in (known.z, None):
        found = verify.errors(known.problem, known.x, known.y, z)
        assert found.error < 1e-13
        assert found.objective == pytest.approx(known.objective)


@given(known_optima, st.sampled_from("xyz"))
def test_a_disturbed_optimum_fails(known, name):
    vector = getattr(known, name)
    wrong = known._replace(**{name: vector + 1e-3 * np.random.default_rng(0).standard_normal(len(vector))})
    assert 1e-6 < verify.errors(wrong.problem, wrong.x, wrong.y, wrong.z).error < 1e-1


def test_each_error_has_its_documented_value():
    found = measure(Problem([[1, 1], [1, -1]], [3, 4], [6, 8]), [5, -1], [1, 2], [3, 5])
    assert found.primal == pytest.approx(math.hypot(1, 2) / 6)
    assert found.cone == pytest.approx(1 / 6)
    assert found.dual == pytest.approx(4 / 11)
    assert found.gap == pytest.approx((22 - 11) / (1 + 22 + 11))
    assert found.error == found.primal


@pytest.mark.parametrize(
    ("cones", "x", "distance"),
    [
        (Cones(soc=[3]), [1, 3, 4], 4 / math.sqrt(2)),
        (Cones(soc=[3]), [-6, 3, 4], math.sqrt(61)),
        (Cones(soc=[3]), [5, 3, 4], 0),
        (Cones(soc=[1, 1, 1]), [-3, 2, -4], 5),
        (Cones(rsoc=[3]), [1, 2, 2], 0),
        (Cones(rsoc=[3]), [-1, -2, 2], 3),
        (Cones(rsoc=[3]), [-1, 2, 0], 1),
    ],
)
def test_distance_to_a_cone(cones, x, distance):
    assert measure(Problem([], [], [0, 0, 0], cones), x, []).cone == pytest.approx(distance, abs=1e-15)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e308, None, "short"])
@pytest.mark.parametrize("name", "xy")
def test_a_broken_vector_never_passes(name, bad):
    known = known_optimum(0, conic=True)
    vector = getattr(known, name)
    broken = None if bad is None else vector[1:] if bad == "short" else np.r_[bad, bad, vector[2:]]
    wrong = known._replace(**{name: broken})
    assert verify.errors(wrong.problem, wrong.x, wrong.y, wrong.z).error > 0.5


def test_nan_in_z_never_passes():
    known = known_optimum(0)
    assert verify.errors(known.problem, known.x, known.y, known.z * np.nan).error == math.inf


@pytest.mark.parametrize(
    "distant",
    [
        {"row_upper": [1, 1e15]},
        {"row_lower": [1, -1e15]},
        {"row_lower": [1, -1e15], "row_cones": [Cone(1, 1)]},
        {"upper": 1e15},
    ],
)
def test_huge_inactive_bounds_loosen_nothing(distant):
    bounds = {"row_lower": [1, -np.inf], "row_upper": [1, np.inf], "lower": 0}
    found = measure(Problem.general([[1, 1], [1, 0]], [0, 0], **bounds | distant), [2, -0.5], [0, 0])
    assert (found.primal, found.cone) == pytest.approx((0.25, 0.25))


@pytest.mark.parametrize("upper", [np.inf, 1e15])
@pytest.mark.parametrize("z", [None, np.array([-1e-12, 1.0])])
def test_a_speck_on_a_missing_or_distant_bound_is_a_speck_of_error(upper, z):
    problem = Problem.general(
        [[1, 1], [1, 0]], [1, 2], row_lower=[1, 0], row_upper=upper, lower=0, upper=upper
    )
    found = verify.errors(problem, np.array([1.0, 0.0]), np.array([1 + 1e-12, -1e-13]), z)
    assert 1e-14 < found.error < 1e-11


def test_a_feasible_point_with_wrong_signed_multipliers_fails():
    problem = Problem([[1, 1]], [1], [1, 2])
    assert measure(problem, [0, 1], [2], [-1, 0]).cone > 0.3
    assert measure(problem, [0, 1], [2]).dual > 0.3


def test_farkas_rays():
    problem = Problem([[1, 1], [1, -1]], [-1, 0], [0, 0])
    assert verify.infeasibility_error(problem, np.array([-1.0, 0.5])) == 0
    assert verify.infeasibility_error(problem, np.array([-1e-9, 3e-9])) == pytest.approx(2)
    for useless in (np.array([1.0, 0.0]), np.zeros(2), np.full(2, np.nan), None):
        assert verify.infeasibility_error(problem, useless) == math.inf
    assert verify.infeasibility_error(Problem.general([[1]], [1], lower=1, upper=0), None) == 0


def test_improving_rays_need_a_feasible_point():
    problem = Problem([[1, -1]], [1], [1, 0], maximize=True)
    point, ray = np.array([1.0, 0.0]), np.ones(2)
    assert verify.unboundedness_error(problem, point, ray) == 0
    assert verify.unboundedness_error(problem, 2 * point, ray) == pytest.approx(0.5)
    assert verify.unboundedness_error(problem, point, point) == pytest.approx(1)
    assert verify.unboundedness_error(problem, point, -ray) == math.inf


def test_match_targets_are_the_rivals_figures_or_the_floor():
    problem = Problem([[1, 1]], [1], [1, 2])
    assert verify.match_targets(problem, np.array([1.5, 0.0]), np.array([0.75])) == (0.5, 0.75, False)
    assert verify.match_targets(problem, np.array([1.0, 0.0]), np.ones(1)) == (2e-12, 3e-12, True)
    assert verify.match_targets(problem, np.full(2, np.nan), np.ones(1)) is None
    with pytest.raises(ValueError, match="Ax = b"):
        verify.match_targets(known_optimum(0).problem, None, None)


def test_match_quantities_follow_the_papers_formula():
    problem, rng = dense_lp(30), np.random.default_rng(1)
    A, b, c = problem.A, problem.b, problem.c
    x, y, z = rng.random(30), rng.random(24), rng.random(30)
    expected = np.linalg.norm(A @ x - b), abs(np.linalg.pinv(A) @ b @ (c - z) - c @ x)
    assert verify.match_quantities(problem, x, y, z) == pytest.approx(expected, rel=1e-5)


def test_a_dense_matrix_is_not_copied():
    problem, x, y = dense_lp(600), np.ones(600), np.ones(480)
    tracemalloc.start()
    verify.errors(problem, x, y)
    verify.match_targets(problem, x, y)
    verify.match_quantities(problem, x, y, x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < problem.A.nbytes / 10
