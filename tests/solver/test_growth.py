"""A Solver's model can gain rows and variables, and go on from its last answer."""

import general
import numpy as np
import pytest
import scipy.sparse as sp

import adacone
from adacone_bench import sequences

pytestmark = pytest.mark.engine


def dense(matrix):
    return matrix.toarray() if sp.issparse(matrix) else matrix


@pytest.mark.parametrize("block", [np.array, sp.csr_array, sp.csc_matrix, sp.coo_array])
@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("kind", general.CONES)
def test_a_grown_problem_has_the_answer_of_one_stated_whole(kind, sparse, block):
    rng = np.random.default_rng(3)
    data, x = general.arguments(rng, kind, sparse=sparse, maximize=sparse)
    solver = adacone.Solver(adacone.Problem.general(**data))
    first = solver.solve()
    rows, columns = rng.normal(size=(2, 30)) * (rng.random((2, 30)) < 0.5), rng.normal(size=(16, 3))
    solver.add_rows(block(rows), row_upper=rows @ x - 0.01)
    solver.add_columns(block(columns), [0.3, -0.2, 0.1], lower=-1, upper=[1, 2, 3])
    data |= {
        "A": np.c_[np.r_[dense(data["A"]), rows], columns],
        "P": np.pad(dense(data["P"]), (0, 3)),
        "c": np.r_[data["c"], 0.3, -0.2, 0.1],
        "lower": np.r_[data["lower"], -1, -1, -1],
        "upper": np.r_[data["upper"], 1, 2, 3],
        "row_lower": np.r_[data["row_lower"], -np.inf, -np.inf],
        "row_upper": np.r_[data["row_upper"], rows @ x - 0.01],
    }
    whole = adacone.Problem.general(**data)
    np.testing.assert_array_equal(dense(solver.problem.A), whole.A)
    general.check(whole, adacone.solve(whole).objective, "optimal", solver.solve(warm_start=first))
    assert solver.gradient(np.ones(33)).c.shape == (33,)


def test_column_generation_takes_few_factorisations():
    steps = [adacone.Problem.general(**step) for step in sequences.cutting_stock(0, orders=20, steps=12)]
    solver = adacone.Solver(steps[0])
    last = solver.solve()
    for problem in steps[1:]:
        solver.add_columns(problem.A[:, [-1]], [1], lower=0)
        general.check(problem, adacone.solve(problem).objective, "optimal", last := solver.solve(last))
        assert last.conditionings <= 2


def test_a_cut_can_make_the_model_infeasible():
    solver = adacone.Solver(adacone.Problem.general([[1, 1]], [1, 2], row_lower=1, lower=0))
    first = solver.solve()
    solver.add_rows([1, 1], row_upper=0.5)
    general.check(solver.problem, None, "infeasible", solver.solve(warm_start=first))


def test_new_entries_of_a_named_problem_get_names_of_their_own():
    problem = adacone.Problem.general([[1]], [1], lower=0, row_names=["r1"], column_names=["flow"])
    solver = adacone.Solver(problem)
    solver.add_rows([[2]])
    solver.add_columns([[1], [0]], [1])
    assert (solver.problem.row_names, solver.problem.column_names) == (("r1", "r1#"), ("flow", "x1"))
    assert problem.shape == (1, 1)


def test_a_model_with_quadratic_rows_grows(tmp_path):
    text = "Maximize\n obj: x + y\nSubject To\n disc: [ x^2 + y^2 ] <= 2\nEnd\n"
    (path := tmp_path / "disc.lp").write_text(text)
    solver = adacone.Solver(adacone.read(path))
    first, n = solver.solve(), solver.problem.shape[1]
    solver.add_rows(np.eye(1, n), row_upper=0.2)
    assert solver.solve(warm_start=first).objective == pytest.approx(1.6)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("add_rows", ([[1, 2, 3]],), "the new rows have 3 columns, but the problem has 2 variables"),
        ("add_rows", ([[1, np.nan]],), "entries must be finite"),
        ("add_rows", ([[1, 2]], [0, 0]), "row_lower has 2 entries"),
        ("add_rows", ([[1, 2]], np.inf), "no value can meet that"),
        ("add_columns", ([[1], [2]], [1]), "the new columns have 2 rows, but the problem has 1"),
        ("add_columns", ([[1]], [1, 2]), "c has 2 entries"),
    ],
)
def test_bad_data_is_named_and_changes_nothing(method, arguments, message):
    solver = adacone.Solver(problem := adacone.Problem([[1, 1]], [1], [1, 2]))
    with pytest.raises(ValueError, match=message):
        getattr(solver, method)(*arguments)
    assert solver.problem is problem
