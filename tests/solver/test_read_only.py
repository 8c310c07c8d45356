"""A Problem cannot be changed, and a problem derived from it is checked like a new one."""

import copy
import pickle

import numpy as np
import pytest
import scipy.sparse as sp

from adacone import Cone, Problem, solve
from adacone._problem.revision import revised

A, P = np.array([[1.0, 2, 0], [0, 1, 1]]), np.array([[2.0, 1, 0], [1, 2, 0], [0, 0, 1]])
VECTORS = {"c": [1, -1, 1], "row_lower": [1, 0], "row_upper": [2, np.inf], "lower": 0, "upper": 5}
OTHERS = "A", "P", "b", "shape", "cones", "row_cones", "maximize", "offset", "row_names", "column_names"
ROUTES = {
    "new": lambda problem: problem,
    "copied": copy.copy,
    "deeply copied": copy.deepcopy,
    "pickled": lambda problem: pickle.loads(pickle.dumps(problem)),
    "replaced": lambda problem: revised(problem, A=problem.A.copy(), P=problem.P.copy(), **VECTORS),
}


def make(form=sp.csr_array, **changes):
    return Problem.general(**{"A": form(A), "P": form(P)} | VECTORS | changes)


def dense(value):
    return value.toarray() if sp.issparse(value) else value


def assert_same(problem, expected):
    for name in (*VECTORS, *OTHERS):
        np.testing.assert_array_equal(dense(getattr(problem, name)), dense(getattr(expected, name)))


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("form", [np.array, sp.csr_array, sp.coo_matrix])
def test_no_attribute_or_array_can_be_changed(route, form):
    problem = ROUTES[route](make(form))
    for name in (*VECTORS, *OTHERS, "misspelt"):
        with pytest.raises(AttributeError, match=f"{name}: a Problem is read-only"):
            setattr(problem, name, np.ones(1))
        with pytest.raises(AttributeError, match="read-only"):
            delattr(problem, name)
    arrays = [getattr(problem, name) for name in (*VECTORS, "b")]
    for matrix in (problem.A, problem.P):
        arrays += [matrix.data, matrix.indices, matrix.indptr] if sp.issparse(matrix) else [matrix]
    for array in arrays:
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 7
        with pytest.raises(ValueError, match="resize"):
            array.resize(1, refcheck=False)
    assert_same(problem, make())
    assert solve(problem).objective == pytest.approx(-0.25)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    "change",
    [
        lambda matrix: setattr(matrix, "data", np.ones(1)),
        lambda matrix: setattr(matrix, "indices", matrix.indices + 9),
        lambda matrix: delattr(matrix, "indptr"),
        lambda matrix: matrix.resize((1, 1)),
        lambda matrix: matrix.setdiag(9),
        lambda matrix: matrix.__setitem__((0, 2), 9),
        lambda matrix: matrix.__imul__(2),
    ],
)
def test_a_sparse_matrix_cannot_be_changed(route, change):
    problem = ROUTES[route](make())
    for matrix in (problem.A, problem.P):
        with pytest.raises((AttributeError, ValueError), match="read-only"):
            change(matrix)
    assert_same(problem, make())


def test_what_is_computed_from_a_sparse_matrix_is_ordinary():
    matrix = make().A
    matrix.check_format()
    for result in (matrix.copy(), copy.deepcopy(matrix), 1 * matrix, matrix[:, :], matrix @ sp.eye_array(3)):
        assert type(result) is sp.csr_array
        result.data *= 2
        np.testing.assert_array_equal(result.toarray(), 2 * A)
    np.testing.assert_array_equal(sp.vstack([matrix, matrix]).toarray(), np.vstack([A, A]))


@pytest.mark.parametrize("name", ["A", "P", *VECTORS])
def test_an_array_that_was_reshaped_in_place_is_noticed(name):
    problem = make(np.array)
    array = getattr(problem, name)
    array.resize((array.size, 1))
    with pytest.raises(ValueError, match="reshaped in place"):
        solve(problem)


def test_problems_that_share_a_matrix_can_be_pickled_together():
    problem = make()
    first, second = pickle.loads(pickle.dumps([problem, revised(problem, c=[1, 1, 1])]))
    assert first.A is second.A
    assert_same(first, problem)


def test_a_subclass_may_have_attributes_of_its_own():
    class Labelled(Problem):
        pass

    problem = Labelled(A, [1, 1], [1, 1, 1])
    problem.label = "mine"
    assert copy.deepcopy(problem).label == "mine"
    with pytest.raises(AttributeError, match="read-only"):
        problem.c = [1]


@pytest.mark.parametrize(
    "changes",
    [
        {"c": [3, 2, 1]},
        {"lower": [-1e20, 1, 0]},
        {"upper": 1e30},
        {"row_lower": -1, "upper": 2},
        {"row_upper": [1, 4]},
        {"A": 2 * A},
        {"P": sp.eye_array(3)},
        {"P": 0 * P},
    ],
    ids=lambda changes: " ".join(changes),
)
def test_replacing_changes_what_is_given_and_shares_the_rest(changes):
    problem = make()
    other = revised(problem, **changes)
    assert_same(other, make(**changes))
    assert_same(problem, make())
    names = ("A", "P", *VECTORS)
    assert {name for name in names if getattr(other, name) is not getattr(problem, name)} == set(changes)


def test_a_pattern_that_stays_is_shared():
    problem = make()
    same = revised(problem, A=sp.csc_array(2 * A), P=sp.csr_array(3 * P))
    assert same.A.indices is problem.A.indices
    assert same.P.indptr is problem.P.indptr
    assert_same(same, make(A=2 * A, P=3 * P))
    assert_same(revised(problem, A=sp.csr_array(A[:, ::-1])), make(A=A[:, ::-1]))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"lower": [0, 0]}, "lower has 2 entries, but A has 3 columns"),
        ({"upper": -np.inf}, r"upper\[0\] is -inf"),
        ({"upper": 1}, r"upper\[1\].*cone"),
        ({"row_lower": [0, np.nan]}, r"row_lower\[1\] is nan"),
        ({"row_lower": -1e20}, r"row_lower\[0\].*cone"),
        ({"row_upper": 1}, r"row_upper\[0\].*cone"),
        ({"b": [1, 1], "row_upper": np.inf}, "does not go with"),
        ({"A": A.T}, r"must keep the shape \(2, 3\)"),
        ({"A": A + np.inf}, r"A\[0, 0\] is inf"),
        ({"P": -P}, "opposite sign"),
        ({"P": np.eye(2)}, "P has the shape"),
    ],
)
def test_replacing_checks_what_is_given(changes, cause):
    problem = Problem.general(A, [1, 1, 1], row_lower=0, cones=[Cone(1, 2)], row_cones=[Cone(0, 2)])
    with pytest.raises(ValueError, match=cause):
        revised(problem, **changes)
