"""Residuals count as rounding error only on request, and never for a point that has run away."""

import general
import numpy as np
import pytest

import adacone

#: x − y is both at least 1 and at most 0, which no point far out along x = y can show in float64.
CLASH = adacone.Problem.general([[1, -1], [1, -1]], [0, 0], row_lower=[1, -np.inf], row_upper=[np.inf, 0])


def test_a_gap_of_exactly_zero_excuses_nothing():
    errors = general.judged(CLASH, [1e17, 1e17], [0, 0], [0, 0]).strict
    assert errors.gap == 0
    assert errors.primal >= 0.5


@pytest.mark.parametrize("far", [1e9, 1e13, 1e15, 1e17, 1e100, 1e300])
def test_a_point_far_along_a_ray_is_not_excused(far):
    monitor = general.judged(CLASH, [far, far], [0, 0], [0, 0])
    assert monitor.excusing.error > 0.1
    assert not monitor.has_answer(True)


def test_a_stall_without_an_interior_does_not_blame_rounding():
    # The largest x for which [[0, x], [x, y]] is semidefinite is 0, and its multipliers are unbounded.
    problem = adacone.Problem([[1, 0, 0]], [0], [0, -1, 0], adacone.Cones(psd=[2]))
    result = adacone.solve(problem)
    assert "rounding" not in result.message
    if result.status == "optimal":
        assert result.objective == pytest.approx(0, abs=1e-3)
    else:
        assert "no interior" in result.message
