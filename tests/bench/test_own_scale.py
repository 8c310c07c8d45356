"""The verdict on an answer: row by row, column by column and cone by cone."""

import json
import math
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from known_optima import dense_lp, known_optimum

import adacone
from adacone import Cone, Cones, Problem, Status
from adacone_bench import verify
from adacone_bench.running.verdict import judge
from adacone_bench.solvers import Answer, Request
from adacone_bench.solvers.highs import Highs

pytestmark = pytest.mark.filterwarnings("ignore:.*other readers")
# What release 0.1.0 answers on the files in data/faults that it reads.
WRONG = json.loads(Path(__file__).with_name("wrong_answers.json").read_bytes())
MISREAD_CONSTANT = {"glpk_constant_sign.mps": 100, "glpk_constant_comment.lp": 326}  # there x was right
MISSOLVED = [name for name in WRONG if name not in MISREAD_CONSTANT]
known_optima = st.builds(
    known_optimum, st.integers(0, 10**6), conic=st.booleans(), sparse=st.booleans(), maximize=st.booleans()
)


def measure(problem, *vectors):
    return verify.own_scale_errors(problem, *(np.array(v, dtype=float) for v in vectors))


def highs(problem):
    request = Request(tol=1e-8)
    return Highs().solve(Highs().build(problem, request), request)


def test_highs_passes_on_grow15_where_b_is_zero(shared_data):
    problem = adacone.read(shared_data / "netlib" / "grow15.mps.gz")
    assert judge(problem, highs(problem), 1e-8).status == "optimal"


@pytest.mark.parametrize("accuracy", [1e-8, 1e-4])
@pytest.mark.parametrize("name", MISSOLVED)
def test_each_wrong_answer_to_a_fault_fails(shared_data, name, accuracy):
    problem = adacone.read(shared_data / "faults" / name)
    x, y, z = (np.array(WRONG[name][vector]) for vector in "xyz")
    for given_z in (z, None):
        assert judge(problem, Answer(Status.optimal, x, y, given_z), accuracy).status == "inaccurate"


@pytest.mark.parametrize(("name", "right"), MISREAD_CONSTANT.items())
def test_the_objective_is_never_taken_from_the_solver(shared_data, name, right):
    problem = adacone.read(shared_data / "faults" / name)
    row = judge(problem, Answer(Status.optimal, *(np.array(WRONG[name][vector]) for vector in "xyz")), 1e-8)
    assert row.objective == pytest.approx(right) != WRONG[name]["objective"]


@pytest.mark.parametrize("name", [name for name in MISSOLVED if name.endswith(".lp")])
def test_each_right_answer_to_a_fault_passes(shared_data, name):
    problem = adacone.read(shared_data / "faults" / name)
    assert judge(problem, highs(problem), 1e-8).passed


@given(known_optima)
def test_an_optimum_passes_with_or_without_z(known):
    for z in (known.z, None):
        found = verify.own_scale_errors(known.problem, known.x, known.y, z)
        assert found.error < 1e-13
        assert found.objective == pytest.approx(known.objective)


def beside_a_huge_block(problem, x, y, z):
    """The problem and its answer, joined to: 1e10·w subject to w = 1e10."""
    joined = Problem.general(
        sp.block_diag([sp.csr_array(problem.A), [[1.0]]]),
        np.r_[problem.c, 1e10],
        row_lower=np.r_[problem.row_lower, 1e10],
        row_upper=np.r_[problem.row_upper, 1e10],
        lower=np.r_[problem.lower, -np.inf],
        upper=np.r_[problem.upper, np.inf],
        cones=problem.cones,
        row_cones=problem.row_cones,
        maximize=problem.maximize,
    )
    return joined, np.r_[x, 1e10], np.r_[y, 1e10], np.r_[z, 0]


@given(known_optima, st.sampled_from("xyz"))
def test_a_huge_block_hides_no_fault_of_a_small_one(known, name):
    vector = getattr(known, name)
    wrong = known._replace(**{name: vector + 1e-3 * np.random.default_rng(0).standard_normal(len(vector))})
    assert measure(*beside_a_huge_block(*known[:4])).error < 1e-13
    assert measure(*beside_a_huge_block(*wrong[:4])).error > 1e-5


def test_each_error_has_its_documented_value():
    found = measure(Problem([[1, 1], [1, -1]], [3, 4], [6, 8]), [5, -1], [1, 2], [3, 5])
    assert found.primal == pytest.approx(2 / (1 + 5 + 1))
    assert found.cone == pytest.approx(1 / (1 + 1))
    assert found.dual == pytest.approx(4 / (1 + 8 + 1 + 2))
    assert found.gap == pytest.approx((22 - 11) / (1 + 22 + 11))


def test_a_tiny_row_cannot_hold_by_a_tiny_breach_of_a_bound():
    problem = Problem.general([[1e-9, 1]], [-1, 0], row_upper=5e-10, lower=0, upper=[1, np.inf])
    assert measure(problem, [0.5, 0], [-1e9]).error < 1e-15
    assert measure(problem, [1, -5e-10], [0]).primal == pytest.approx(1 / 6)


def test_noise_in_a_cone_is_not_held_against_a_tiny_coefficient():
    problem = Problem([[1e-7, 1, 0]], [2e-7], [0, 0, 0], Cones(soc=[3]))
    assert measure(problem, [2, 1e-9, 1], [0]).error < 1e-8


def test_two_objectives_that_are_wrong_alike_fail():
    """max x − 0.0002·t with x² ≤ t, at a point that is optimal if x² ≤ 1.01·t."""
    problem = Problem.general(
        [[0, 1], [0, 1], [2, 0]], [-1, 2e-4], row_lower=[-1, 1, 0], row_cones=[Cone(0, 3)]
    )
    x = 2525.0
    found = measure(problem, [x, x**2 / 1.01], [x / 4 + 1e-4, -x / 4 + 1e-4, -0.5])
    assert max(found.primal, found.dual) < 1e-8
    assert found.gap > 1e-3


@pytest.mark.parametrize("upper", [np.inf, 1e15])
def test_a_tiny_multiplier_on_a_missing_or_distant_bound_is_a_tiny_error(upper):
    problem = Problem.general(
        [[1, 1], [1, 0]], [1, 2], row_lower=[1, 0], row_upper=upper, lower=0, upper=upper
    )
    assert 1e-14 < measure(problem, [1, 0], [1 + 1e-12, -1e-13]).error < 1e-11


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e308])
@pytest.mark.parametrize("name", "xyz")
def test_a_broken_vector_never_passes(name, bad):
    known = known_optimum(0, conic=True)
    wrong = known._replace(**{name: np.r_[bad, bad, getattr(known, name)[2:]]})
    assert measure(*wrong[:4]).error > 0.1


def test_large_units_make_no_false_certificate():
    feasible = Problem([[1, 1]], [1e10], [1, 1])
    assert verify.infeasibility_error(feasible, np.ones(1)) > 0.1
    bounded = Problem.general([[1]], [-1e10], row_upper=1, lower=0)
    assert verify.ray_error(bounded, np.ones(1)) > 0.1


def test_an_improving_ray_alone_proves_that_there_is_no_optimum():
    problem = Problem([[1, -1]], [1], [-1, 0])
    found = judge(problem, Answer(Status.infeasible_or_unbounded, certificate=np.ones(2)), 1e-8)
    assert (found.status, found.passed) == ("infeasible_or_unbounded", True)
    found = judge(problem, Answer(Status.unbounded, certificate=np.ones(2)), 1e-8)
    assert (found.status, found.error) == ("unproved", math.inf)


def test_a_dense_matrix_is_not_copied():
    problem, x, y = dense_lp(1000), np.ones(1000), np.ones(800)
    tracemalloc.start()
    verify.own_scale_errors(problem, x, y)
    verify.infeasibility_error(problem, y)
    verify.ray_error(problem, x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < problem.A.nbytes / 5
