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


@pytest.mark.parametrize("form", [np.array, sp.csc_matrix, sp.coo_matrix])
def test_a_loop_starts_from_its_last_answer_and_sees_changes_in_place(form):
    problem = stated("G h A b lb ub", form)

    def solved(**options):
        solution = qpsolvers.solve_problem(problem, "adacone", **options)
        assert solution.is_optimal(1e-6)
        return solution.extras["result"]

    cold = solved(warm_start=False)
    solved()
    assert solved().iterations <= 2 < cold.iterations
    for part in (problem.P, problem.G, problem.A, problem.q, problem.h):
        before = solved().objective
        (part.data if sp.issparse(part) else part)[:] *= 1.3
        assert before != pytest.approx(solved().objective)
        assert solved().objective == pytest.approx(solved(warm_start=False).objective)


def test_bad_data_in_a_loop_is_refused_each_time():
    problem = stated("G h", np.array)
    qpsolvers.solve_problem(problem, "adacone")
    problem.P[0, 0] = -1
    for _ in range(2):
        with pytest.raises(ValueError, match="not convex"):
            qpsolvers.solve_problem(problem, "adacone")
