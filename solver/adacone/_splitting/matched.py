"""The paper's matched-accuracy rule, as a loop with a test of its own."""

import numpy as np

from adacone._cones import Scaling
from adacone._devices import HOST
from adacone._devices.arrays import Vector
from adacone._engine.terms import OPTIMAL, RUNNING, STOPPED
from adacone._iterate.linear import LinearSolver, Measurement
from adacone._problem import Problem
from adacone._problem.model import Triple
from adacone._splitting.loop import Loop


def require_conic_form(problem: Problem) -> None:
    """The rule's gap has no terms for bounds, inequality rows or a quadratic objective."""
    bounds = np.concatenate([problem.lower, problem.upper])
    has_inequalities = (problem.row_lower != problem.row_upper).any()
    if has_inequalities or bounds[np.isfinite(bounds)].any() or problem.P is not None:
        raise ValueError("match needs a problem of the form Ax = b, x in a cone, with a linear objective")


class MatchedLoop(Loop):
    """Stops once ‖Ax − b‖ and |(A†b)ᵀ(c − z) − cᵀx| are below the two figures of `match`."""

    _least_norm: Vector | None = None

    def _begin(self, point: Triple | None) -> int:
        super()._begin(point)
        if self._least_norm is None:
            self._find_least_norm(self._linear)
        return RUNNING

    def _find_least_norm(self, linear: LinearSolver) -> None:
        """Find A†b. Under a multiple of the identity it is the step from x = 0 and z = c."""
        form, xp, first = linear.form, linear.device.xp, linear.scaling
        uniform = bool((first.scale == first.scale[:1]).all())
        if not uniform:
            linear.factor(Scaling(form.domain, xp.ones(len(form.c)), 1.0))
        y = linear.carry(xp.zeros(len(form.b)))
        for _ in range(2):  # the second step refines the first
            self._least_norm, y = linear.step(xp.zeros(len(form.c)), y, form.c)
        if not uniform:
            linear.factor(first)

    def _check(self, now: Measurement, error: float) -> float | None:
        assert self._settings.match
        assert self._least_norm is not None
        (residual, gap), device, c = self._settings.match, self._form.device, self._form.c
        # The measurement's residual may be an estimate, so it only says when to compute the exact one.
        found_gap = abs(device.dot(self._least_norm, c - now.z) - device.dot(c, now.x))
        if found_gap >= gap or device.norm(now.primal) >= 2 * residual:
            return None
        if (
            HOST.norm(self._prepared.scaled_matrix.times(device.download(now.x)) - self._host_form.b)
            >= residual
        ):
            self._refresh()
            return None
        self.detail = "the matched-accuracy rule is met"
        return self._monitor.postsolve_and_check_now(self._prepared.form, *self._on_host(now))

    def _outcome(self) -> int:
        outcome = super()._outcome()
        return STOPPED if self.detail and outcome != OPTIMAL else outcome
