"""`conflict`, with HiGHS as the judge of linear ones, and the names in the messages."""

import itertools
import json
from math import inf

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import null_space
from scipy.optimize import Bounds, LinearConstraint, milp

import adacone
from adacone import Cone, ExpCone, Problem, PsdCone
from adacone._explain.listing import Member, listing
from adacone._interfaces.cli import main
from adacone._problem.revision import revised

TYPO = "min\n x + y\nst\n idle: x - z <= 9\n demand: x + y >= 50\n cap: x <= 2\nBounds\n y <= 3\nEnd\n"


def highs_finds_a_point(problem, rows, columns):
    kept = np.isin(np.arange(problem.shape[1]), columns)
    bounds = Bounds(np.where(kept, problem.lower, -inf), np.where(kept, problem.upper, inf))
    held = LinearConstraint(sp.csr_array(problem.A)[rows], problem.row_lower[rows], problem.row_upper[rows])
    return {0: True, 2: False}[milp(0 * problem.c, constraints=held, bounds=bounds).status]


def assert_irreducible(problem, found):
    rows, columns = found.rows, found.columns
    assert found.irreducible
    assert not highs_finds_a_point(problem, rows, columns)
    assert all(highs_finds_a_point(problem, np.delete(rows, k), columns) for k in range(len(rows)))
    assert all(highs_finds_a_point(problem, rows, np.delete(columns, k)) for k in range(len(columns)))


@pytest.mark.parametrize("name", ["galenet", "itest6", "bgprtr", "mondou2", "klein1"])
def test_highs_confirms_the_conflicts_of_netlib(shared_data, name):
    problem = adacone.read(shared_data / "netlib-infeasible" / f"{name}.mps.gz")
    assert_irreducible(problem, adacone.conflict(problem))


@pytest.mark.parametrize("seed", [None, 2, 4])
def test_a_clash_narrower_than_the_tolerance(shared_data, seed):
    """Within their tolerances, solvers find points here. So the judge is the null space of the members."""
    problem = adacone.read(shared_data / "netlib-infeasible" / "cplex2.mps.gz")
    if seed is not None:
        order = np.random.default_rng(seed).permutation(problem.shape[0])
        bounds = {"row_lower": problem.row_lower[order], "row_upper": problem.row_upper[order]}
        problem = revised(problem, A=problem.A[order], **bounds)
    found = adacone.conflict(problem)
    members = np.vstack([problem.A[found.rows].toarray(), np.eye(problem.shape[1])[found.columns]])
    lower = np.append(problem.row_lower[found.rows], problem.lower[found.columns])
    upper = np.append(problem.row_upper[found.rows], problem.upper[found.columns])
    (y,) = null_space(members.T).T
    assert found.irreducible
    assert np.abs(y).min() > 1e-12
    assert max(ray @ np.where(ray > 0, lower, upper) for ray in (y, -y)) > 1e-12


@pytest.mark.parametrize("seed", range(10))
def test_highs_confirms_conflicts_with_ranges_and_boxes(seed):
    random = np.random.default_rng(seed)
    A, b = random.integers(-3, 4, (25, 8)) * (random.random((25, 8)) < 0.4), random.integers(-4, 5, 25)
    widths = random.choice([0, 3, inf], 25)
    problem = Problem.general(A, np.ones(8), row_lower=b, row_upper=b + widths, lower=-2, upper=2)
    assert_irreducible(problem, adacone.conflict(problem))


def test_a_long_chain_needs_no_solve_for_each_link():
    n = 3000
    A = sp.eye_array(n - 1, n, k=1) - sp.eye_array(n - 1, n)
    found = adacone.conflict(Problem.general(A, np.zeros(n), row_lower=1, lower=0, upper=n - 1.5))
    assert (len(found.rows), found.columns.tolist(), found.irreducible) == (n - 1, [0, n - 1], True)
    assert found.solves < 40


def test_two_discs_among_many():
    centres = [(0.1 * np.cos(k), 0.1 * np.sin(k)) for k in range(30)]
    radii = np.full(30, 5.0)
    centres[7], centres[19], radii[[7, 19]] = (-2, 0), (2, 0), 1.5
    problem = Problem.general(
        np.tile([[0, 0], [1, 0], [0, 1]], (30, 1)),
        [1, 1],
        row_lower=np.column_stack([-radii, centres]).ravel(),
        row_cones=[Cone(3 * k, 3) for k in range(30)],
    )
    found = adacone.conflict(problem)
    assert (found.rows.tolist(), found.irreducible) == ([21, 22, 23, 57, 58, 59], True)
    assert "(r21, r22, r23) in a Lorentz cone" in str(found)


@pytest.mark.parametrize(("cone", "at"), [(Cone(1, 3), 1), (ExpCone(1), 3), (PsdCone(1, 2), 1)])
def test_a_cone_of_variables_is_one_member(cone, at):
    problem = Problem.general(np.eye(4)[[0, at]], np.ones(4), row_upper=-1, cones=[cone])
    found = adacone.conflict(problem)
    assert (found.rows.tolist(), found.columns.tolist(), found.irreducible) == ([1], [1, 2, 3], True)


@pytest.mark.parametrize(
    ("sides", "line"), [({"lower": [0, 2], "upper": 1}, "2 <= x1 <= 1"), ({"row_lower": [0, 1]}, "r1 >= 1")]
)
def test_a_member_that_clashes_with_itself(sides, line):
    found = adacone.conflict(Problem.general([[1, 1], [0, 0]], [1, 1], **sides))
    assert found.irreducible
    assert [each.split(maxsplit=1)[1] for each in str(found).splitlines()[1:]] == [line]


def test_a_feasible_problem_has_none_even_if_it_is_unbounded():
    assert adacone.conflict(Problem([[1, -1]], [1], [-1, 0])) is None
    assert adacone.conflict(Problem.general([], [1, 1])) is None


def test_no_verdict_is_not_taken_for_feasible(shared_data):
    problem = adacone.read(shared_data / "netlib-infeasible" / "klein1.mps.gz")
    with pytest.raises(TimeoutError):
        adacone.conflict(problem, time_limit=0)
    with pytest.raises(RuntimeError, match="max_iter"):
        adacone.conflict(problem, max_iter=1)
    with pytest.raises(ValueError, match="did you mean time_limit"):
        adacone.conflict(problem, timelimit=1)


def test_ctrl_c_keeps_what_is_proved(tmp_path, monkeypatch):
    def solve_once(*arguments, **settings):
        monkeypatch.setattr("adacone._explain.search.solve", interrupt)
        return adacone.solve(*arguments, **settings)

    def interrupt(*arguments, **settings):
        raise KeyboardInterrupt

    monkeypatch.setattr("adacone._explain.search.solve", solve_once)
    (path := tmp_path / "typo.lp").write_text(TYPO)
    found = adacone.conflict(adacone.read(path))
    assert (found.rows.tolist(), found.irreducible) == ([0, 1, 2], False)


def test_the_command_names_the_conflict(tmp_path, capsys):
    (path := tmp_path / "typo.lp").write_text(TYPO)
    assert main(["solve", str(path), "--conflict", "--json"]) == 3
    report = json.loads(capsys.readouterr().out)
    assert report["conflict"] == {"rows": ["demand", "cap"], "columns": ["y"], "irreducible": True}
    assert "weigh most in it: demand" in report["message"]
    assert main(["solve", str(path), "--conflict"]) == 3
    assert "row       demand >= 50" in capsys.readouterr().out


def test_an_unbounded_message_names_the_variables_that_run_off():
    problem = Problem.general(
        [[0, 1, -2]], [1, -1, 0], row_upper=1, lower=0, upper=[1, inf, inf], column_names="abc"
    )
    assert adacone.solve(problem).message.partition("run off: ")[2] in ("b, c", "c, b")


@pytest.mark.parametrize(
    ("name", "group"),
    [("co2[{}, north]", "co2[*]"), ("stock_{}", "stock_*"), ("R{:04}", "R*"), ("stock_{:x}", "stock_*")],
)
def test_a_long_conflict_prints_as_a_summary_by_group(name, group):
    """A stock that starts at 0 and never grows cannot end at 1."""
    n = 1000
    names = ["start", *(name.format(k) for k in range(1, n))]
    A = sp.eye_array(n) - sp.eye_array(n, k=-1)
    lower = np.append(np.full(n - 1, -np.inf), 1)
    found = adacone.conflict(Problem.general(A, np.zeros(n), row_upper=0, lower=lower, row_names=names))
    assert found.row_names == tuple(names)
    assert str(found).splitlines()[1:] == [
        "  row       start <= 0",
        f"  rows      999 of {group}, from {names[1]} <= 0 to {names[-1]} <= 0",
        "  variable  x999 >= 1",
    ]


def test_a_summary_of_unrelated_names_is_cut_short():
    lines = listing([Member("row", name, name) for name in map("".join, itertools.permutations("abcde"))])
    assert (len(lines), lines[-1]) == (41, "and 80 more")
