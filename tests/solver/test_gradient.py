"""Gradients through the answer, against finite differences."""

import general
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import adacone

STEP = 1e-5


def moved_entries(rng, matrix, symmetric):
    noise = rng.standard_normal(matrix.shape)
    noise = (noise + noise.T) / 20 if symmetric else noise
    return sp.csr_array(matrix.multiply(noise)) if sp.issparse(matrix) else matrix * noise


@pytest.mark.parametrize("kind", general.CONES)
@settings(max_examples=4)
@given(
    seed=st.integers(0, 10**6), sparse=st.booleans(), maximize=st.booleans(), decades=st.sampled_from([0, 6])
)
def test_gradients_agree_with_finite_differences(kind, seed, sparse, maximize, decades):
    rng = np.random.default_rng(seed)
    data, x = general.arguments(rng, kind, sparse=sparse, maximize=maximize, decades=decades)
    solver, weights = adacone.Solver(adacone.Problem.general(**data), tol=1e-10), rng.standard_normal(30)
    weights /= np.abs(x) + np.linalg.norm(sp.csr_array(data["P"]).toarray(), axis=0) ** -0.5
    assert solver.solve().status == "optimal"
    found = solver.gradient(weights)

    changes = [{"c": data["c"] * rng.standard_normal(30)}]
    changes += [{name: moved_entries(rng, data[name], name == "P")} for name in "AP"]
    for low, high in (("lower", "upper"), ("row_lower", "row_upper")):
        noise, equal = rng.standard_normal((2, len(data[low]))), data[low] == data[high]
        noise[1, equal] = noise[0, equal]
        sides = {name: np.nan_to_num(data[name], posinf=0, neginf=0) for name in (low, high)}
        changes.append({name: side * own for (name, side), own in zip(sides.items(), noise, strict=True)})
    for change in changes:
        ends = [
            adacone.solve(
                adacone.Problem.general(
                    **data | {name: data[name] + step * by for name, by in change.items()}
                ),
                tol=1e-12,
                max_iter=400,
            ).x
            for step in (STEP, -STEP)
        ]
        predicted = sum((getattr(found, name) * by).sum() for name, by in change.items())
        assert predicted == pytest.approx(weights @ (ends[0] - ends[1]) / (2 * STEP), rel=2e-3, abs=2e-3)
    np.testing.assert_allclose(found.b, found.row_lower + found.row_upper)


def test_an_lp_has_the_gradient_of_its_vertex():
    solver = adacone.Solver(adacone.Problem(sp.csr_array([[1.0, 1, 1], [1, -1, 0]]), [4, 1], [1, 2, 3]))
    solver.solve()
    found = solver.gradient([1, 0, 0])
    assert found.b == pytest.approx([0.5, 0.5])
    assert found.c == pytest.approx([0, 0, 0], abs=1e-9)
    assert found.lower == pytest.approx([0, 0, -0.5])
    assert (found.P, found.A.nnz) == (None, 5)


def test_a_repeated_row_shares_its_derivative():
    solver = adacone.Solver(adacone.Problem([[1, 1], [1, 1]], [1, 1], [0, 0], P=np.eye(2)))
    solver.solve()
    assert solver.gradient([1, 0]).b == pytest.approx([0.25, 0.25])


def test_an_answer_that_is_not_unique_gets_the_least_squares_derivative():
    solver = adacone.Solver(adacone.Problem([[1, 1]], [1], [1, 1], adacone.Cones(free=2)))
    assert solver.solve().status == "optimal"
    found = solver.gradient([1, 0])
    assert found.b == pytest.approx([0.5])
    assert found.c == pytest.approx([0, 0], abs=1e-9)


def test_a_gradient_needs_an_optimal_answer_to_the_present_problem():
    solver = adacone.Solver(adacone.Problem([[1, 1]], [1], [1, 2]))
    with pytest.raises(ValueError, match="call solve"):
        solver.gradient([1, 0])
    solver.solve()
    with pytest.raises(ValueError, match="dx has 3 entries"):
        solver.gradient([1, 0, 0])
    solver.update(b=[-1])
    with pytest.raises(ValueError, match="call solve"):
        solver.gradient([1, 0])
    solver.solve()
    with pytest.raises(ValueError, match="infeasible"):
        solver.gradient([1, 0])
