"""qpsolvers, against HiGHS."""

import numpy as np
import pytest
import scipy.sparse as sp

qpsolvers = pytest.importorskip("qpsolvers")
import adacone.qpsolvers  # noqa: E402

adacone.qpsolvers.register()


def stated(parts, form):
    random = np.random.default_rng(0)
    root, G, A = (random.standard_normal((rows, 6)) for rows in (8, 4, 2))
    data = {"G": form(G), "h": np.full(4, 0.2), "A": form(A), "b": np.full(2, 0.1)}
    data |= {"lb": np.full(6, -0.4), "ub": np.full(6, 0.5)}
    return qpsolvers.Problem(
        form(root.T @ root), 5 * np.cos(np.arange(6)), **{k: data[k] for k in parts.split()}
    )


@pytest.mark.parametrize("form", [np.array, sp.csc_matrix])
@pytest.mark.parametrize("parts", ["G h A b lb ub", "G h", "A b", "lb"])
def test_values_and_duals_are_those_of_highs(parts, form):
    ours = qpsolvers.solve_problem(stated(parts, form), "adacone", initvals=np.zeros(6), time_limit=60)
    theirs = qpsolvers.solve_problem(stated(parts, sp.csc_matrix), "highs")
    assert ours.is_optimal(1e-6)
    for name in ("x", "y", "z", "z_box"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-4)


def test_no_constraints_and_no_solution():
    assert qpsolvers.solve_qp(np.eye(2), np.ones(2), solver="adacone") == pytest.approx([-1, -1])
    clash = {"G": np.ones((1, 2)), "h": -np.ones(1), "lb": np.zeros(2)}
    assert qpsolvers.solve_qp(np.eye(2), np.ones(2), **clash, solver="adacone") is None
