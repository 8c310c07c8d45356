"""Bad data and settings raise a ValueError that names the cause."""

import numpy as np
import pytest
import scipy.sparse as sp

from adacone import Cone, Cones, Problem, Solver, solve

A, B, C = np.array([[1.0, 2, 3], [0, 1, 1]]), [1, 1], [1, 1, 1]
HOLED = np.array([[1.0, 2, 3], [0, 1, np.nan]])
GOOD = Problem(A, B, C)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Problem(HOLED, B, C), r"A\[1, 2\] is nan"),
        (lambda: Problem(sp.csc_array(HOLED), B, C), r"A\[1, 2\] is nan"),
        (lambda: Problem([[np.inf, -np.inf, 0]], [1], C), r"A\[0, 0\] is inf"),
        (lambda: Problem([[1, 2], [3]], B, C), "A must be a regular array"),
        (lambda: Problem([1, 2, 3], B, C), "two dimensions"),
        (lambda: Problem(A + 1j, B, C), "real numbers, not complex"),
        (lambda: Problem(A, ["1", "x"], C), "b must hold real numbers"),
        (lambda: Problem(A, np.ma.masked_equal([1, 2], 2), C), "b has masked"),
        (lambda: Problem(A, [1, np.nan], C), r"b\[1\] is nan"),
        (lambda: Problem(A, B, [1, 1, -np.inf]), r"c\[2\] is -inf"),
        (lambda: Problem(A, [1], C), "b has 1 entries, but A has 2 rows"),
        (lambda: Problem(A, B, [1, 1]), "c has 2 entries, but A has 3 columns"),
        (lambda: Problem(A, B, None), "c must be a vector"),
        (lambda: Problem(A, B, C, Cones(nonneg=1, soc=[3])), "cover 4 variables, but A has 3"),
        (lambda: Problem(A, B, C, {"l": 3}), "adacone.Cones"),
        (lambda: Problem(A, B, C, offset=np.inf), "offset"),
        (lambda: Cones(soc=[3, 0]), r"soc\[1\]"),
        (lambda: Cones(soc=3), "list of cone sizes"),
        (lambda: Cones(rsoc=[1]), r"rsoc\[0\]"),
        (lambda: Cones(free=-1), "free"),
        (lambda: Problem.general(A, C, lower=[0, np.nan, 0]), r"lower\[1\] is nan"),
        (lambda: Problem.general(A, C, row_lower=[0, np.inf]), r"row_lower\[1\] is inf"),
        (lambda: Problem.general(A, C, cones=[Cone(1, 3)]), r"cones\[0\] ends at 4"),
        (lambda: Problem.general(A, C, cones=[Cone(0, 2), Cone(1, 2)]), "overlap at entry 1"),
        (lambda: Problem.general(A, C, cones=[Cone(1, 2)], lower=0), r"lower\[1\].*cone"),
        (lambda: Problem.general(A, C, row_cones=[Cone(0, 2)]), r"row_lower\[0\].*cone"),
        (lambda: Problem.general(A, C, row_names=["r"]), "row_names has 1"),
        (lambda: solve(A), "adacone.Problem"),
        (lambda: solve(Problem.general(A, C, upper=1), match=(1, 1)), "match needs"),
        (lambda: Solver(GOOD).update(b=[1, 2, 3]), "b has 3 entries"),
        (lambda: Solver(GOOD).update(b=[1, np.inf]), r"b\[1\] is inf"),
    ],
)
def test_bad_data(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "simplex"}, "method must be one of auto, paper, plain"),
        ({"device": "gpu"}, "cpu, cuda"),
        ({"linear_solver": "lu"}, "linear_solver"),
        ({"max_iters": 5}, "did you mean max_iter"),
        ({"tol": 0}, "tol"),
        ({"tol": np.nan}, "tol"),
        ({"tol": "1e-6"}, "tol"),
        ({"max_iter": 0}, "max_iter"),
        ({"max_iter": 2.5}, "max_iter"),
        ({"time_limit": -1}, "time_limit"),
        ({"threads": 0}, "threads"),
        ({"t": 9.2}, "t applies to method paper"),
        ({"method": "paper", "mu": -1}, "mu"),
        ({"method": "paper", "schedule": 5}, "schedule"),
        ({"method": "paper", "schedule": [3, -1]}, r"schedule\[1\]"),
        ({"method": "paper", "start": (C, [1, np.nan, 1])}, r"start z\[1\] is nan"),
        ({"match": (1e-6, 0)}, r"match\[1\]"),
        ({"warm_start": (B, None, None)}, "warm_start x has 2 entries"),
        ({"warm_start": 3}, "warm_start"),
        ({"callback": 3}, "callback"),
    ],
)
def test_bad_settings(options, cause):
    with pytest.raises(ValueError, match=cause):
        solve(GOOD, **options)


@pytest.mark.parametrize(
    ("form", "part", "value"),
    [
        ("csr", "indices", [0, 1, 2, 1, 99]),
        ("csr", "indptr", [0, 99, 0]),
        ("csr", "data", [1.0]),
        ("csc", "indices", [0, 0, -1, 0, 1]),
        ("csc", "indptr", [0, 99, 99, 0]),
        ("coo", "col", [0, 1, 2, 1, 99]),
        ("lil", "rows", [[0, 1, 2], [1, 99]]),
    ],
)
def test_a_sparse_matrix_with_broken_indices(form, part, value):
    matrix = sp.csr_array(A).asformat(form)
    setattr(matrix, part, np.array(value, getattr(matrix, part).dtype))
    with pytest.raises(ValueError, match=f"A is not a valid {form} matrix"):
        Problem(matrix, B, C)


@pytest.mark.parametrize("seed", range(30))
def test_a_sparse_hessian_is_judged_as_its_eigenvalues_and_its_transpose_say(seed):
    rng = np.random.default_rng(seed)
    root = rng.standard_normal((8, 12)) * (rng.random((8, 12)) < 0.3)
    P = root.T @ root + 0.01 * np.eye(12)
    least = np.linalg.eigvalsh(P)[0]

    def problem(P):
        return Problem(np.ones((1, 12)), [1], np.ones(12), P=sp.csr_array(P))

    assert problem(P - least * np.eye(12)).P is not None
    with pytest.raises(ValueError, match=r"indefinite|negative"):
        problem(P - (least + 1e-3) * np.eye(12))
    P[tuple(rng.choice(12, 2, replace=False))] += 0.1
    with pytest.raises(ValueError, match="not symmetric"):
        problem(P)
