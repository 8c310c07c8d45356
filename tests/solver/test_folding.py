"""Symmetric LPs are solved on their classes, and every kind of answer unfolds."""

import general
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

import adacone
from adacone._engine.folding import fold
from adacone._engine.model import Reduction

pytestmark = pytest.mark.engine

COPIES, ROWS, COLUMNS = 150, 12, 20


def lifted(seed, copies=COPIES, **changes):
    """A small LP in which each entry becomes a permutation matrix. Its copies are linked, yet look alike."""
    rng = np.random.default_rng(seed)
    small = rng.integers(1, 5, (ROWS, COLUMNS)) * (rng.random((ROWS, COLUMNS)) < 0.7)
    mixed = np.random.default_rng(0).permutation
    A = sp.block_array(
        [[a * sp.eye_array(copies, format="csr")[mixed(copies)] for a in row] for row in small]
    )
    data = {
        "c": rng.integers(1, 9, COLUMNS),
        "row_lower": rng.integers(5, 20, ROWS),
        "upper": np.full(COLUMNS, 3.0),
    }
    data = {name: np.repeat(values, copies).astype(float) for name, values in (data | changes).items()}
    return adacone.Problem.general(sp.csr_array(A), **{"lower": 0} | data)


def solved_shape(solver):
    model = solver._keeper.driver.workspace.prepared.form.model
    return model.m, model.n


def classes(problem):
    """The number of classes, by plain colour refinement."""
    A, (m, n) = problem.A.toarray(), problem.shape
    whole = np.block([[np.zeros((n, n)), A.T], [A, np.zeros((m, m))]])
    colours = [
        *zip(problem.c, problem.lower, problem.upper, strict=True),
        *zip(problem.row_lower, problem.row_upper, strict=True),
    ]
    count = 0
    while count < (count := len(numbers := {colour: k for k, colour in enumerate(set(colours))})):
        own = [numbers[colour] for colour in colours]
        colours = [
            (own[k], tuple(sorted((own[j], row[j]) for j in row.nonzero()[0]))) for k, row in enumerate(whole)
        ]
    return count


@pytest.mark.parametrize("seed", range(20))
def test_the_classes_are_those_of_plain_refinement(seed):
    rng = np.random.default_rng(seed)
    ring = sp.eye_array(24) + sp.eye_array(24, k=1) + sp.eye_array(24, k=-23)
    A = sp.block_diag(
        [ring, ring * rng.integers(1, 3), sp.csr_array(1.0 * (rng.random((6, 9)) < 0.25))], "csr"
    )
    problem = adacone.Problem.general(A, 1.0 * (rng.random(57) < 0.03), row_lower=1, lower=0)
    source = Reduction(general.workspace(problem).model, None)
    folded, expected = fold(source), classes(problem)
    assert folded.model.m + folded.model.n == (expected if expected <= 0.9 * 111 else 111)


@pytest.mark.parametrize("seed", range(3))
def test_the_answer_unfolds(seed):
    solver = adacone.Solver(problem := lifted(seed))
    one = lifted(seed, 1)
    value = COPIES * linprog(one.c, -one.A, -one.row_lower, bounds=(0, 3)).fun
    general.check(problem, value, "optimal", solver.solve())
    assert sum(solved_shape(solver)) <= ROWS + COLUMNS


def test_certificates_unfold():
    crowded, open_ended = (
        lifted(0, row_lower=np.full(ROWS, 500)),
        lifted(0, c=-np.ones(COLUMNS), upper=np.full(COLUMNS, np.inf)),
    )
    general.check(crowded, None, "infeasible", adacone.solve(crowded))
    general.check(open_ended, None, "unbounded", adacone.solve(open_ended))


def test_a_re_solve_may_keep_the_symmetry_or_break_it():
    solver = adacone.Solver(lifted(1))
    last = solver.solve()
    for c in (solver.problem.c + 0.01, solver.problem.c + 0.01 * np.cos(np.arange(COPIES * COLUMNS))):
        solver.update(c=c)
        expected = adacone.solve(solver.problem, equilibrate=False).objective
        general.check(solver.problem, expected, "optimal", last := solver.solve(warm_start=last))


def test_a_vertex_and_a_gradient_are_those_of_the_whole_model():
    pytest.importorskip("highspy")
    solver = adacone.Solver(problem := lifted(2), vertex=True)
    result = solver.solve()
    assert np.count_nonzero((result.x > 1e-9) & (result.x < 3 - 1e-9)) <= problem.shape[0]
    solver = adacone.Solver(problem)
    result = solver.solve()
    assert solver.gradient(problem.c).row_lower.sum() == pytest.approx(result.y.sum(), rel=1e-5)
