"""An answer does not depend on the units of the model, nor on what else the model holds."""

import numpy as np
import planted
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

import adacone
from adacone import Cone, Cones, Problem

CONES = st.builds(
    Cones,
    free=st.integers(0, 2),
    nonneg=st.integers(2, 15),
    soc=st.lists(st.integers(2, 8), max_size=2),
    rsoc=st.lists(st.integers(3, 6), max_size=2),
)
LINEAR = st.builds(Cones, free=st.integers(0, 2), nonneg=st.integers(2, 25))


def random_units(rng, instance):
    rows, columns = (10 ** rng.uniform(-6, 6, size) for size in instance.A.shape)
    for block, rotated in planted.blocks(instance.cones):
        tilt = 10 ** rng.uniform(-3, 3) if rotated else 1.0
        columns[block] = columns[block][0]
        columns[block][:2] *= tilt, 1 / tilt
    return rows, columns


def joined(rng, small, large, larger, sparse):
    """Both blocks in random units, the second with 1e10 times its b, its c or both; and the units."""
    parts = [small, large._replace(**{name: 1e10 * getattr(large, name) for name in larger})]
    rows, columns = map(np.concatenate, zip(*(random_units(rng, part) for part in parts), strict=True))
    A = rows[:, None] * scipy.linalg.block_diag(small.A, large.A) * columns
    b, c = rows * np.r_[parts[0].b, parts[1].b], columns * np.r_[parts[0].c, parts[1].c]
    first, second = (part.problem() for part in parts)
    cones = [*first.cones, *(cone._replace(start=cone.start + len(small.c)) for cone in second.cones)]
    A = scipy.sparse.csr_array(A) if sparse else A
    lower = np.r_[first.lower, second.lower]
    return Problem.general(A, c, row_lower=b, row_upper=b, lower=lower, cones=cones), rows, columns


def check_joined(kind, seed, cones, share, degenerate, sparse, larger):
    rng, density = np.random.default_rng(seed), 0.4 if sparse else 1.0
    m = 2 + int(share * planted.size_of(cones))
    small = getattr(planted, kind)(rng, m, cones, degenerate, density)
    problem, rows, columns = joined(
        rng, small, planted.optimal(rng, m, cones, False, density), larger, sparse
    )
    result, n = adacone.solve(problem), len(small.c)
    assert result.status == kind, result
    if kind == "infeasible":
        y = (result.certificate * rows)[:m]
        z = -small.A.T @ y
        assert np.linalg.norm(z - planted.project(z, cones, dual=True)) <= 1e-6 * (small.b @ y)
    elif kind == "unbounded":
        d = (result.certificate * columns)[:n]
        assert np.linalg.norm(small.A @ d) <= 1e-6 * -(small.c @ d)
    else:
        x = (result.x * columns)[:n]
        assert np.abs(small.A @ x - small.b).max() <= 1e-6 * (1 + np.abs(x).max())
        assert small.c @ x == pytest.approx(small.value, rel=1e-5, abs=1e-5)
        terms, residual = abs(problem.A) @ np.abs(result.x), problem.A @ result.x - problem.b
        assert (np.abs(residual) <= 1e-7 * (1 + terms)).all()


@pytest.mark.parametrize("kind", ["optimal", "infeasible", "unbounded"])
@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    cones=CONES | LINEAR,
    share=st.floats(0.1, 0.9),
    degenerate=st.booleans(),
    sparse=st.booleans(),
    larger=st.sampled_from(["b", "c", "bc"]),
)
def test_a_block_keeps_its_answer_beside_a_much_larger_one(
    kind, seed, cones, share, degenerate, sparse, larger
):
    check_joined(kind, seed, cones, share, degenerate, sparse, larger)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("size", [1e-4, 1, 1e3, 1e6, 1e9])
@pytest.mark.parametrize("form", ["rows", "rows, twin last", "slacks", "variables", "rotated"])
@pytest.mark.engine
def test_a_square_in_any_form_is_solved_at_any_size(form, size, sparse):
    """Minimise t subject to x² ≤ t and x = size."""
    matrix = scipy.sparse.csr_array if sparse else np.array
    if form.startswith("rows"):
        order = [0, 2, 1, 3] if "last" in form else [0, 1, 2, 3]
        A, lower = np.array([[0.0, 1], [0, 1], [2, 0], [1, 0]])[order], np.array([-1, 1, 0, size])[order]
        sides = {"row_lower": lower, "row_upper": [np.inf] * 3 + [size]}
        problem = Problem.general(matrix(A), [0, 1], **sides, row_cones=[Cone(0, 3)])
    elif form == "slacks":
        A = [[0.0, -1, 1, 0, 0], [0, -1, 0, 1, 0], [-2, 0, 0, 0, 1], [1, 0, 0, 0, 0]]
        problem = Problem(matrix(A), [1, -1, 0, size], [0, 1, 0, 0, 0], Cones(free=2, soc=[3]))
    elif form == "variables":
        problem = Problem(matrix([[1.0, -1, 0], [0, 0, 0.5]]), [2, size], [0.5, 0.5, 0], Cones(soc=[3]))
    else:
        problem = Problem(matrix([[0.0, 1, 0], [0, 0, 1]]), [0.5, size], [1, 0, 0], Cones(rsoc=[3]))
    result = adacone.solve(problem)
    assert result.status == "optimal", result
    assert result.objective == pytest.approx(size**2, rel=1e-6, abs=1e-9)
