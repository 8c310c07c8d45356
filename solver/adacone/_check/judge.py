"""The two measures of an iterate: a cheap estimate on the device, and the exact check that allows a claim."""

from typing import NamedTuple

import numpy as np

from adacone._check.outcome import measure
from adacone._check.residuals import BOUND_SHARE, LOCAL_SLACK, data_sizes, relative
from adacone._check.scaled import ScaledCheck
from adacone._devices import HOST
from adacone._devices.arrays import Vector
from adacone._iterate.linear import Measurement
from adacone._prepare import Translation
from adacone._problem.model import Triple
from adacone._problem.result import Point
from adacone._problem.standard import StandardForm
from adacone._rounding import RUNAWAY


class Estimate(NamedTuple):
    """What a few passes over vectors tell about an iterate."""

    objective: float
    #: The primal residual, the dual residual and the gap, about as the user would measure them.
    errors: tuple[float, float, float]
    #: The larger relative residual of the scaled form.
    scaled: float
    #: The relative effect of the residuals on the objective, which can cancel within the gap.
    effect: float
    #: The norms of x and of z, against those that the data suggests.
    growth: tuple[float, float]


class Judged(NamedTuple):
    """A point in the user's terms, and the least tolerance at which it is optimal."""

    point: Point
    error: float
    #: Whether that holds only because residuals that cannot be told from 0 were left out.
    excused: bool


class Judge:
    """Measures the iterates of one standard form. `form` is that form on the device."""

    def __init__(self, translation: Translation, form: StandardForm, tol: float) -> None:
        self.translation, self.form, self._tol = translation, form, tol
        self.scaled, self._sizes = ScaledCheck(translation), data_sizes(translation.posed)

    def estimate(self, measurement: Measurement) -> Estimate:
        """It needs no product with A."""
        translation, form, x, z = self.translation, self.form, measurement.x, measurement.z
        dot, norm, reduced = form.device.dot, form.device.norm, translation.reduced
        size_b, size_c = self._sizes
        removed = reduced.constant - translation.posed.constant  # what presolve took out of the objective
        active, dual, effect = form.domain.active(z), measurement.reduced_cost - z, measurement.primal_effect
        value, bound = dot(form.c, x) + removed, measurement.dual_value + dot(z, active) + removed
        objective = dot(form.c * form.dual_units, x * form.units) + reduced.constant
        effect = max(abs(effect), LOCAL_SLACK * abs(measurement.dual_effect))
        if form.curvature is not None:
            px = measurement.gradient - form.c
            value, bound = value + dot(px, x) / 2, bound - dot(px, x) / 2
            objective += dot(px * form.dual_units, x * form.units) / 2
            size_c = max(size_c, norm(px * form.dual_units))
        if not form.sizes[1]:  # without a cost, y = 0 and z = 0 are exact
            dual, bound, effect = 0 * dual, value, 0.0

        binding, width = active * form.units * (z != 0), translation.matrix.width
        size_b = max(size_b, norm(binding[width:]), BOUND_SHARE * norm(binding[:width]))
        residuals = (
            relative(norm(measurement.primal * form.row_units), size_b),
            relative(norm(dual * form.dual_units), size_c),
        )
        first, second = residuals[::-1] if translation.dualised else residuals
        size, (typical_x, typical_z) = abs(value) + abs(bound), form.typical
        norm_x, norm_z, (size_x, size_z) = norm(x), norm(z), form.sizes
        return Estimate(
            reduced.sign * objective,
            (first, second, relative(abs(value - bound), size)),
            max(norm(measurement.primal) / (typical_x + norm_x), norm(dual) / (typical_z + norm_z + size_z)),
            relative(effect, size),
            (norm_x / (size_x or 1.0), norm_z / (size_z or 1.0)),
        )

    def on_host(self, measurement: Measurement) -> Triple:
        """The measured x, y and z."""
        parts = measurement.x, measurement.y(), measurement.z
        return Triple(*map(self.form.device.download, parts))

    def point(self, measurement: Measurement) -> Point:
        """The measured point in the user's terms, with its documented errors."""
        return measure(self.translation.model, self.translation.answer(self.on_host(measurement)))[0]

    def confirm(self, point: Triple, excuse_rounding: bool = False) -> Judged:
        """Check a host point in norm and entry by entry, on the user's data and on the scaled form."""
        translation, tol = self.translation, self._tol
        excuse_rounding = excuse_rounding and not self._has_run_away(point.x)

        def on_users_data(point: Triple) -> Judged:
            answer, residuals = measure(translation.model, translation.answer(point), tol * excuse_rounding)
            local = residuals.local_error(enough=tol * LOCAL_SLACK) / LOCAL_SLACK
            return Judged(answer, float(np.max([answer.error, local])), residuals.excused)

        point = translation.last.without_idle_multipliers(point)
        scaled, judged = (
            self.scaled.error(point, enough=tol * LOCAL_SLACK) / LOCAL_SLACK,
            on_users_data(point),
        )
        if scaled <= tol < judged.error:
            # In large units, noise in entries that should be 0 can be all that a row consists of.
            primal, dual = (tol * size for size in self.form.typical)
            cleaned = Triple(
                *(v * (np.abs(v) > at) for v, at in zip(point, (primal, dual, dual), strict=True))
            )
            judged = min(judged, on_users_data(cleaned), key=lambda each: each.error)
        return judged._replace(error=max(judged.error, scaled))

    def _has_run_away(self, x: Vector) -> bool:
        """Whether x is far larger than b or its cost explains. Any residual then looks like rounding."""
        c = self.translation.form.c
        for_its_cost = abs(HOST.dot(c, x)) / (HOST.norm(c) or 1.0)
        return HOST.norm(x) > RUNAWAY * max(self.form.sizes[0] or 1.0, for_its_cost)
