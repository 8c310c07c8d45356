"""A cheap estimate of an iterate's errors, on the device. It says when the exact check is worth making."""

import math
from typing import NamedTuple

from adacone._engine.terms import BOUND_SHARE
from adacone._iterate.linear import Measurement
from adacone._problem.standard import StandardForm


class Estimate(NamedTuple):
    """What a few passes over vectors tell about an iterate."""

    #: The primal residual, the dual residual and the gap, about as the user would measure them.
    errors: tuple[float, float, float]
    #: The larger relative residual of the scaled form.
    scaled: float
    #: The relative effect of the residuals on the objective, which can cancel within the gap.
    effect: float
    #: The norms of x and of z, against those that the data suggests.
    growth: tuple[float, float]


class Estimator:
    """The form's first `width` variables are no slacks. Presolve has `removed` a part of the objective."""

    def __init__(self, form: StandardForm, width: int, removed: float) -> None:
        self._form, self._width, self._removed, norm = form, width, removed, form.device.norm
        origin = form.domain.origin * form.units
        of_rows = math.hypot(norm(form.b * form.row_units), norm(origin[width:]))
        self._size_b = math.hypot(of_rows, BOUND_SHARE * norm(origin[:width]))
        self._size_c = norm(form.c * form.dual_units)

    def estimate(self, measurement: Measurement) -> Estimate:
        """It needs no product with A."""
        form, x, z, size_c = self._form, measurement.x, measurement.z, self._size_c
        dot, norm = form.device.dot, form.device.norm
        active = form.domain.active(z)
        dual = measurement.reduced_cost - z
        effect = abs(measurement.primal_effect)
        value, bound = dot(form.c, x) + self._removed, measurement.dual_value + dot(z, active) + self._removed
        if form.curvature is not None:
            px = measurement.gradient - form.c
            value, bound = value + dot(px, x) / 2, bound - dot(px, x) / 2
            size_c = max(size_c, norm(px * form.dual_units))
        if not form.sizes[1]:  # without a cost, y = 0 and z = 0 are exact
            dual, bound, effect = 0 * dual, value, 0.0

        binding = active * form.units * (z != 0)
        size_b = max(self._size_b, norm(binding[self._width :]), BOUND_SHARE * norm(binding[: self._width]))
        size, (typical_x, typical_z) = abs(value) + abs(bound), form.typical
        norm_x, norm_z, (size_x, size_z) = norm(x), norm(z), form.sizes
        of_primal = _relative(norm(measurement.primal * form.row_units), size_b)
        of_dual = _relative(norm(dual * form.dual_units), size_c)
        scaled = norm(measurement.primal) / (typical_x + norm_x), norm(dual) / (typical_z + norm_z + size_z)
        growth = norm_x / (size_x or 1.0), norm_z / (size_z or 1.0)
        errors = of_primal, of_dual, _relative(abs(value - bound), size)
        return Estimate(errors, max(scaled), _relative(effect, size), growth)


def _relative(size: float, reference: float) -> float:
    """size / (1 + reference), or NaN where overflow would make that look small."""
    return size / (1 + reference) if reference < math.inf else math.nan
