"""The paper's matched-accuracy rule, as a monitor."""

import numpy as np

from adacone._check.monitor import Monitor
from adacone._check.outcome import Verdict
from adacone._cones import Scaling
from adacone._devices import HOST
from adacone._devices.arrays import Vector
from adacone._iterate.linear import LinearSolver, Measurement
from adacone._problem import Problem
from adacone._problem.result import Status


def require_conic_form(problem: Problem) -> None:
    """The rule's gap has no terms for bounds, inequality rows or a quadratic objective."""
    bounds = np.concatenate([problem.lower, problem.upper])
    if (
        (problem.row_lower != problem.row_upper).any()
        or bounds[np.isfinite(bounds)].any()
        or problem.P is not None
    ):
        raise ValueError("match needs a problem of the form Ax = b, x in a cone, with a linear objective")


class MatchedMonitor(Monitor):
    """Stops once ‖Ax − b‖ and |(A†b)ᵀ(c − z) − cᵀx| are below the two figures of `match`."""

    _least_norm: Vector | None = None

    def factored(self, linear: LinearSolver) -> None:
        """Find A†b. Under a multiple of the identity it is the step from x = 0 and z = c."""
        if self._least_norm is not None:
            return
        form, xp, first = linear.form, linear.device.xp, linear.scaling
        uniform = bool((first.scale == first.scale[:1]).all())
        if not uniform:
            linear.factor(Scaling(form.domain, xp.ones(len(form.c)), 1.0))
        y = linear.carry(xp.zeros(len(form.b)))
        for _ in range(2):  # the second step refines the first
            self._least_norm, y = linear.step(xp.zeros(len(form.c)), y, form.c)
        if not uniform:
            linear.factor(first)

    def _converged(self, now: Measurement) -> Verdict | None:
        assert self._settings.match
        assert self._least_norm is not None
        (residual, gap), judge = self._settings.match, self._judge
        device, c, model = judge.form.device, judge.form.c, judge.translation.model
        # The measurement's residual may be an estimate, so it only says when to compute the exact one.
        if (
            abs(device.dot(self._least_norm, c - now.z) - device.dot(c, now.x)) >= gap
            or device.norm(now.primal) >= 2 * residual
        ):
            return None
        if HOST.norm(HOST.multiply(model.A, device.download(now.x)) - model.rows.lower) >= residual:
            self.missed = True
            return None
        point, error, _ = judge.confirm(judge.on_host(now))
        status = Status.optimal if error <= self._settings.tol else Status.stopped
        return Verdict(status, point, detail="the matched-accuracy rule is met")
