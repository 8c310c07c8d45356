"""A cheap estimate of an iterate's errors, on the device. It says when the exact check is worth making."""

import math
from typing import NamedTuple

from adacone._engine.terms import BOUND_SHARE
from adacone._iterate.linear import Measurement
from adacone._problem.standard import ArrayForm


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

    def __init__(self, form: ArrayForm, width: int, removed: float) -> None:
        self._form, self._width, self._removed, norm = form, width, removed, form.device.norm
        origin = form.domain.origin * form.units
        of_rows = math.hypot(norm(form.b * form.row_units), norm(origin[width:]))
        self._size_b = math.hypot(of_rows, BOUND_SHARE * norm(origin[:width]))
        self._size_c = norm(form.c * form.dual_units)

    def estimate(self, measurement: Measurement) -> Estimate:
        """It needs no product with A."""
        form, x, z, primal = self._form, measurement.x, measurement.z, measurement.primal
        active, dual = form.domain.active(z), measurement.reduced_cost - z
        binding = active * form.units * (z != 0)
        px = x[:0] if form.curvature is None else measurement.gradient - form.c
        norm_x, norm_z, scaled_primal, scaled_dual, plain_primal, plain_dual, *rest = form.device.reduce(
            *(x, z, primal, dual, primal * form.row_units, dual * form.dual_units),
            *(binding[self._width :], binding[: self._width], px * form.dual_units[: len(px)]),
            *((form.c, x), (z, active), (px, x[: len(px)])),
        )
        of_rows, of_bounds, size_px, linear, on_bounds, quadratic = rest
        effect, size_c = abs(measurement.primal_effect), max(self._size_c, size_px)
        value = linear + quadratic / 2 + self._removed
        bound = measurement.dual_value + on_bounds - quadratic / 2 + self._removed
        if not form.sizes[1]:  # without a cost, y = 0 and z = 0 are exact
            scaled_dual, plain_dual, bound, effect = 0 * scaled_dual, 0 * plain_dual, value, 0.0

        size_b = max(self._size_b, of_rows, BOUND_SHARE * of_bounds)
        size, (typical_x, typical_z) = abs(value) + abs(bound), form.typical
        size_x, size_z = form.sizes
        of_primal, of_dual = _relative(plain_primal, size_b), _relative(plain_dual, size_c)
        scaled = scaled_primal / (typical_x + norm_x), scaled_dual / (typical_z + norm_z + size_z)
        growth = norm_x / (size_x or 1.0), norm_z / (size_z or 1.0)
        errors = of_primal, of_dual, _relative(abs(value - bound), size)
        return Estimate(errors, max(scaled), _relative(effect, size), growth)


def _relative(size: float, reference: float) -> float:
    """size / (1 + reference), or NaN where overflow would make that look small."""
    return size / (1 + reference) if reference < math.inf else math.nan
