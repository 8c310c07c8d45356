"""Many problems at once."""

import general
import numpy as np
import pytest

import adacone
from adacone._interfaces import batch
from adacone._problem.revision import revised

pytestmark = pytest.mark.engine


def scenarios(kind, count, **options):
    rng = np.random.default_rng(0)
    problem = general.problem(rng, kind, **options)
    return problem, problem.c * (1 + 0.05 * rng.standard_normal((count, 30))), rng


@pytest.mark.parametrize("kind", ["none", "lorentz", "exponential"])
@pytest.mark.parametrize("maximize", [False, True])
def test_each_problem_gets_the_answer_of_its_own_solve(kind, maximize):
    problem, C, rng = scenarios(kind, 6, maximize=maximize)
    B = problem.b + 0.01 * rng.standard_normal((6, 14))
    solver = adacone.Solver(problem)
    results = solver.solve_many(b=B, c=C)
    assert solver.problem is problem
    assert len(results) == len(results.x) == 6
    for at, result in enumerate(results):
        alone = adacone.solve(revised(problem, b=B[at], c=C[at]))
        assert result.status == results.status[at] == alone.status == "optimal"
        assert result.objective == results.objective[at] == pytest.approx(alone.objective, rel=1e-6)
        np.testing.assert_allclose(results.y[at], alone.y, atol=1e-3)


def test_the_answers_do_not_depend_on_the_threads(monkeypatch):
    monkeypatch.setattr(batch, "LONGEST_TURN", 7)
    problem, C, _ = scenarios("none", 200)
    one, three = (adacone.Solver(problem, threads=threads).solve_many(c=C) for threads in (1, 3))
    assert set(one.status) == {"optimal"}
    assert "active_set" in one[-1].steps
    np.testing.assert_array_equal(one.x, three.x)


@pytest.mark.parametrize("at", [0, 2])
def test_a_member_without_an_answer_spoils_no_other(at):
    lower = np.zeros((4, 2))
    lower[at] = 3
    results = adacone.Solver(adacone.Problem([[1, 1]], [1], [1, 2])).solve_many(
        lower=lower, upper=1e30 + lower
    )
    assert list(results.status) == ["infeasible" if k == at else "optimal" for k in range(4)]
    assert results[at].certificate is not None
    assert np.delete(results.objective, at) == pytest.approx(1)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_keeps_what_is_finished(monkeypatch, threads):
    problem, C, _ = scenarios("none", 2000)
    solve_warm = batch.Batch._solve_warm

    def interrupted(self, part, workspace):
        if part.start > 300:
            raise KeyboardInterrupt
        solve_warm(self, part, workspace)

    monkeypatch.setattr(batch.Batch, "_solve_warm", interrupted)
    results = adacone.Solver(problem, threads=threads).solve_many(c=C)
    assert (results[1].status, results[-1].status) == ("optimal", "interrupted")
    np.testing.assert_array_equal(np.isnan(results.x).any(axis=1), results.status == "interrupted")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "at least one of"),
        ({"c": [1, 2]}, "one problem a row"),
        ({"c": [[1, 2]], "b": [[1], [2]]}, "b has 2, c has 1"),
        ({"c": [[1, 2], [1, 2], [np.nan, 2]]}, r"problem 2: c\[0\] is nan"),
        ({"lower": [[0, 0], [0, np.inf]]}, r"problem 1: lower\[1\] is inf"),
        ({"b": [[1]], "row_lower": [[1]]}, "does not go with"),
    ],
)
def test_bad_data_is_named(given, message):
    with pytest.raises(ValueError, match=message):
        adacone.Solver(adacone.Problem([[1, 1]], [1], [1, 2])).solve_many(**given)


def test_no_problems_give_no_results():
    results = adacone.Solver(adacone.Problem([[1, 1]], [1], [1, 2])).solve_many(c=np.zeros((0, 2)))
    assert (len(results), results.x.shape, list(results.status)) == (0, (0, 2), [])


def test_quadratic_rows_get_their_own_duals_and_gradients(tmp_path):
    (path := tmp_path / "disc.lp").write_text("max\n x + 2 y\nst\n disc: [ x ^ 2 + y ^ 2 ] <= 4\nend\n")
    problem = adacone.read(path)
    solver, c = adacone.Solver(problem), problem.c
    results = solver.solve_many(c=[c, 2 * c, 3 * c])
    assert results.y[:, 0] == pytest.approx(np.sqrt(5) / 4 * np.array([1, 2, 3]), rel=1e-4)
    solver.solve()  # the answer is 2c/‖c‖
    assert solver.gradient(np.eye(len(c))[0]).c[:2] == pytest.approx(np.array([8, -4]) / 5**1.5, rel=1e-3)
