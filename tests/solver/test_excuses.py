"""Residuals count as rounding error only on request, and never for a point that has run away."""

import numpy as np
import pytest

import adacone
from adacone._check.judge import Judge
from adacone._check.outcome import measure
from adacone._problem.model import Model, Triple

#: x − y is both at least 1 and at most 0, which no point far out along x = y can show in float64.
CLASH = adacone.Problem.general([[1, -1], [1, -1]], [0, 0], row_lower=[1, -np.inf], row_upper=[np.inf, 0])


def test_a_gap_of_exactly_zero_excuses_nothing():
    far = Triple(np.full(2, 1e17), np.zeros(2), np.zeros(2))
    assert measure(Model.of(CLASH), far)[0].primal_residual == pytest.approx(0.5)


def test_a_point_far_along_a_ray_is_not_excused(monkeypatch):
    judges, make = [], Judge.__init__
    monkeypatch.setattr(Judge, "__init__", lambda self, *given: judges.append(self) or make(self, *given))
    assert adacone.solve(CLASH, equilibrate=False).status == "infeasible"
    form = judges[0].form
    far = form.domain.origin.copy()
    far[:2] = 1e17
    judged = judges[0].confirm(Triple(far, np.zeros(len(form.b)), 0 * far), excuse_rounding=True)
    assert judged.error > 0.1


def test_a_stall_without_an_interior_does_not_blame_rounding():
    # The largest x for which [[0, x], [x, y]] is semidefinite is 0, and its multipliers are unbounded.
    problem = adacone.Problem([[1, 0, 0]], [0], [0, -1, 0], adacone.Cones(psd=[2]))
    result = adacone.solve(problem)
    assert result.objective == pytest.approx(0, abs=1e-3)
    assert "rounding" not in result.message
    assert result.status == "optimal" or "no interior" in result.message
