"""Valid data in awkward forms, on the dense path and on the sparse."""

import pickle

import numpy as np
import planted
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal
from planted import LINEAR_SOLVERS, Planted, assert_infeasible, assert_optimal

import adacone

BASE = planted.optimal(np.random.default_rng(0), 14, adacone.Cones(free=2, nonneg=12, soc=[3, 4]))
A, B, C = BASE[:3]
LP = adacone.Cones(nonneg=3)

AWKWARD = {
    "duplicate rows": BASE._replace(A=np.vstack([A, A[:3]]), b=np.r_[B, B[:3]]),
    "dependent rows": BASE._replace(A=np.vstack([A[1] - 3 * A[2], A]), b=np.r_[B[1] - 3 * B[2], B]),
    "empty rows": BASE._replace(A=np.vstack([0 * A[:2], A]), b=np.r_[0, 0, B]),
    "more rows than columns": BASE._replace(A=np.vstack([A, 2 * A]), b=np.r_[B, 2 * B]),
    "empty columns": Planted(np.array([[1.0, 0, 0]]), np.array([2.0]), np.array([1.0, 0, 5]), LP, 2),
    "square": Planted(np.eye(3) + 1, np.full(3, 4.0), np.ones(3), LP, 3),
    "no rows": Planted(np.zeros((0, 3)), np.zeros(0), np.array([2.0, 1, 1]), adacone.Cones(soc=[3]), 0),
    "no columns": Planted(np.zeros((2, 0)), np.zeros(2), np.zeros(0), adacone.Cones(), 0),
    "nothing": Planted(np.zeros((0, 0)), np.zeros(0), np.zeros(0), adacone.Cones(), 0),
    "A = 0": Planted(np.zeros((2, 3)), np.zeros(2), np.ones(3), LP, 0),
    "b = 0": BASE._replace(b=0 * B, value=0),
    "c = 0": BASE._replace(c=0 * C, value=0),
    "b = c = 0": BASE._replace(b=0 * B, c=0 * C, value=0),
    "large b": BASE._replace(b=1e12 * B, value=1e12 * BASE.value),
    "large c": BASE._replace(c=1e12 * C, value=1e12 * BASE.value),
    "tiny A": BASE._replace(A=1e-30 * A, c=1e-30 * C),
    "eight decades": planted.rescaled(np.random.default_rng(1), BASE, 8),
}

paths = pytest.mark.parametrize(
    ("sparse", "linear_solver"),
    [(sparse, name) for sparse in (False, True) for name in ["auto", *LINEAR_SOLVERS]],
)


@paths
@pytest.mark.parametrize("name", AWKWARD)
def test_solves(name, sparse, linear_solver):
    assert_optimal(AWKWARD[name], adacone.solve(AWKWARD[name].problem(sparse), linear_solver=linear_solver))


@paths
@pytest.mark.parametrize(
    "instance",
    [
        BASE._replace(A=np.vstack([A, A[0]]), b=np.r_[B, B[0] + 0.01]),
        BASE._replace(A=np.vstack([A, 0 * A[0]]), b=np.r_[B, 1]),
        Planted(np.zeros((1, 0)), np.ones(1), np.zeros(0), adacone.Cones()),
    ],
    ids=["duplicate", "empty", "no columns"],
)
def test_inconsistent_rows_are_infeasible(instance, sparse, linear_solver):
    assert_infeasible(instance, adacone.solve(instance.problem(sparse), linear_solver=linear_solver))


@paths
@pytest.mark.parametrize("m", [0, 1])
def test_an_empty_column_with_a_gain_is_unbounded(m, sparse, linear_solver):
    instance = Planted(np.eye(m, 3), np.ones(m), np.array([1.0, -1, 0]), LP)
    planted.assert_unbounded(instance, adacone.solve(instance.problem(sparse), linear_solver=linear_solver))


@pytest.mark.parametrize("method", ["paper", "plain"])
def test_the_papers_methods_take_dependent_rows(method):
    A = np.array([[1.0, 2, 3], [2, 4, 6], [0, 0, 0]])
    instance = Planted(A, np.array([6.0, 12, 0]), np.ones(3), LP, 2)
    assert_optimal(instance, adacone.solve(instance.problem(), method=method))


@pytest.mark.parametrize("cost", [1e6, 1e9, 1e12])
def test_a_huge_penalty_leaves_the_optimum_alone(cost):
    A, b, c, *_ = instance = planted.paper_lp(100)
    result = adacone.solve(adacone.Problem(np.c_[A, np.eye(80, 1)], b, np.r_[c, cost]), max_iter=2000)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(adacone.solve(instance.problem()).objective, rel=1e-6)


@pytest.mark.parametrize("far", [1e9, 1e15, 1e30, np.inf])
@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_distant_bounds_loosen_nothing(far, form):
    sides = {"row_lower": [1, -far, -far], "row_upper": [far, far, 3], "lower": [0, -far], "upper": far}
    result = adacone.solve(adacone.Problem.general(form([[1.0, 1], [1, 5], [1, -1]]), [1, 2], **sides))
    assert result.status == "optimal"
    assert result.x == pytest.approx([2, -1], abs=1e-6)


def test_crossed_bounds_are_infeasible():
    problem = adacone.Problem.general([[1, 1]], [1, 1], lower=[0, 2], upper=1, column_names=["a", "b"])
    result = adacone.solve(problem)
    assert (result.status, result.objective) == ("infeasible", np.inf)
    assert "variable b" in result.message


WHOLE = np.array([[100, 2, 0, 1], [0, 1, 3, 1]])
FORMS = {
    "list": WHOLE.tolist(),
    "int8": WHOLE.astype(np.int8),
    "float32": WHOLE.astype(np.float32),
    "big-endian": WHOLE.astype(">f8"),
    "Fortran order": np.asfortranarray(WHOLE, float),
    "strided": np.repeat(WHOLE, 2, axis=1).astype(float)[:, ::2],
    "reversed": WHOLE[::-1].astype(float)[::-1],
    "matrix": sp.csr_matrix(WHOLE).todense(),
    "unsorted, repeated": sp.csr_array(([1.0, 60, 2, 40, 3, 0, 1, 1], [3, 0, 1, 0, 2, 0, 3, 1], [0, 4, 8])),
    "repeated int8": sp.coo_array(
        (np.int8([100, 100, -100, 2, 1, 1, 3, 1]), ([0] * 5 + [1] * 3, [0, 0, 0, 1, 3, 1, 2, 3]))
    ),
    **{
        name: sp.csr_matrix(WHOLE).asformat(name)
        for name in ["csr", "csc", "coo", "bsr", "dia", "dok", "lil"]
    },
}


@pytest.mark.parametrize("name", FORMS)
def test_any_form_gives_the_same_answer_and_is_left_unchanged(name):
    data = FORMS[name], np.float32([[4], [5]]), [50, 1, 1, 2]
    before = pickle.dumps(data)
    result = adacone.solve(adacone.Problem(*data))
    assert result.x == pytest.approx([0, 2, 1, 0], abs=1e-6)
    assert pickle.dumps(data) == before
    assert data[1].flags.writeable


def test_repeated_narrow_entries_do_not_wrap_around():
    A = sp.csr_array((np.int8([100, 100]), [0, 0], [0, 2]), shape=(1, 1))
    assert adacone.Problem(A, [1], [1]).A[0, 0] == 200


@paths
def test_the_same_input_gives_the_same_answer(sparse, linear_solver):
    problem = BASE.problem(sparse)
    first, second = (
        adacone.solve(p, linear_solver=linear_solver) for p in (problem, pickle.loads(pickle.dumps(problem)))
    )
    for name in "xyz":
        assert_array_equal(getattr(first, name), getattr(second, name))


@paths
def test_overflow_is_a_numerical_error(sparse, linear_solver):
    problem = BASE._replace(b=1e300 * B, c=1e300 * C).problem(sparse)
    assert adacone.solve(problem, linear_solver=linear_solver).status == "numerical_error"
