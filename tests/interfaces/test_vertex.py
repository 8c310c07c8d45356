"""`vertex=True`."""

import json

import numpy as np
import pytest
import scipy.sparse as sp

import adacone
from adacone import Problem
from adacone._interfaces import vertex
from adacone._interfaces.cli import main

#: Every point of a triangle is optimal.
FLAT = Problem.general([[1, 1, 1]], [1, 1, 1], row_lower=1, row_upper=3, lower=0, maximize=True)


def assert_vertex(problem, result):
    assert (result.status, result.vertex) == ("optimal", True)
    assert result.error <= 1e-8
    assert "HiGHS's crossover" in result.message
    A, x = sp.csr_array(problem.A).toarray(), result.x
    between = (problem.lower < x) & (x < problem.upper)
    slack = np.minimum(A @ x - problem.row_lower, problem.row_upper - A @ x)
    assert np.linalg.matrix_rank(A[slack <= 1e-9 * (1 + abs(A) @ abs(x))][:, between]) == between.sum()


def test_the_middle_of_a_face_moves_to_a_corner(capfd):
    assert not adacone.solve(FLAT).vertex
    result = adacone.solve(FLAT, vertex=True)
    assert_vertex(FLAT, result)
    assert (sorted(result.x), result.y.tolist()) == ([0, 0, 3], [1])
    assert not capfd.readouterr().out


@pytest.mark.parametrize("steps", ["splitting", "central_path"])
@pytest.mark.parametrize("name", ["afiro", "boeing2", "recipe"])
def test_netlib(shared_data, name, steps):
    problem = adacone.read(shared_data / "netlib" / f"{name}.mps.gz")
    assert_vertex(problem, adacone.solve(problem, vertex=True, steps=steps))


@pytest.mark.parametrize(("m", "n"), [(40, 12), (12, 30), (80, 60)])
@pytest.mark.parametrize("seed", [9, 14, 26])
def test_coefficients_over_fifteen_decades(seed, m, n):
    rng = np.random.default_rng(seed)
    A = rng.choice([-1, 1], (m, n)) * (rng.random((m, n)) < 0.25) * 10.0 ** rng.integers(-8, 8, (m, n))
    upper = 10.0 ** rng.integers(3, 7, n)
    inside = upper * rng.random(n)
    sides = A @ inside + 0.2 * rng.random(m) * (abs(A) @ inside)
    problem = Problem.general(
        sp.csr_array(A), -rng.uniform(0.08, 2, n), row_upper=sides, lower=0, upper=upper
    )
    result = adacone.solve(problem, vertex=True)
    assert result.vertex
    assert result.error <= 1e-8
    assert np.count_nonzero((result.x > 0) & (result.x < upper)) + np.count_nonzero(result.z) == n
    assert np.count_nonzero(result.y) + np.count_nonzero(result.z) == n


def test_a_problem_without_rows():
    result = adacone.solve(Problem.general([], [0, 1], lower=[-1, 2], upper=5), vertex=True)
    assert result.vertex
    assert result.x.tolist() in ([-1, 2], [5, 2])


def test_a_wrong_vertex_is_not_taken(monkeypatch):
    honest = vertex._Crossover.basic_solution
    monkeypatch.setattr(
        vertex._Crossover, "basic_solution", lambda self: honest(self)._replace(x=np.zeros(3))
    )
    result = adacone.solve(FLAT, vertex=True)
    assert (result.status, result.vertex) == ("optimal", False)
    assert "not moved to a vertex" in result.message
    np.testing.assert_array_equal(result.x, adacone.solve(FLAT).x)


def test_only_a_linear_program_has_one():
    result = adacone.solve(Problem([[1, 1]], [1], [0, 0], P=np.eye(2)), vertex=True)
    assert (result.status, result.vertex) == ("optimal", False)
    assert "only a linear program" in result.message


def test_through_linprog_and_the_command(tmp_path, capsys):
    assert sorted(adacone.linprog([1, 1], A_eq=[[1, 1]], b_eq=[2], options={"vertex": True}).x) == [0, 2]
    (path := tmp_path / "flat.lp").write_text("Minimize\n x + y\nSubject To\n x + y >= 2\nEnd\n")
    assert main(["solve", str(path), "--vertex", "--steps", "splitting", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["vertex"], report["rounding_excused"]) == (True, False)
    assert sum(report["steps"].values()) == report["iterations"]
