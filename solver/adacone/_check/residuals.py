"""The checks of an answer on the user's own data."""

import math
from functools import cached_property

import numpy as np

from adacone._devices import HOST
from adacone._devices.arrays import Vector
from adacone._devices.products import has_samples, magnitudes, row_magnitudes
from adacone._problem.model import Model, Triple
from adacone._rounding import ROUNDING

#: Each row, column and cone, and the objective, must be right to this multiple of the tolerance.
LOCAL_SLACK = 10.0
#: The share of the variables' binding bounds that counts towards ‖b‖: enough to cover rounding in Ax.
BOUND_SHARE = 1e-6


def relative(size: float, reference: float) -> float:
    """size / (1 + reference), or NaN where overflow would make that look small."""
    return size / (1 + reference) if reference < math.inf else math.nan


def data_sizes(model: Model) -> tuple[float, float]:
    """The least that `Residuals.errors` takes for ‖b‖, and ‖c‖."""
    bounds = BOUND_SHARE * HOST.norm(model.columns.origin)
    return math.hypot(HOST.norm(model.rows.origin + model.apex), bounds), HOST.norm(model.c)


class Residuals:
    """How far a point is from optimal. Its x, y and z must lie within their domains."""

    def __init__(self, model: Model, point: Triple) -> None:
        self._model, self._point = model, point
        x, y, z = point
        self._activity = HOST.multiply(model.A, x) - model.apex
        self._primal = self._activity - model.rows.project(self._activity)
        gradient = model.gradient(x)
        self._px = gradient - model.c
        self._dual = gradient - HOST.multiply(model.A, y, transpose=True) - z
        #: Whether `errors` has left out entries as rounding error.
        self.excused = False
        #: The primal objective.
        self.value = HOST.dot(model.c + self._px / 2, x)

    @cached_property
    def _terms(self) -> tuple[Vector, Vector]:
        """For each row and for each column, the summed magnitudes of the terms in its residual."""
        return self._sum_terms(sampled=False)

    def _sum_terms(self, sampled: bool) -> tuple[Vector, Vector]:
        model, (x, y, _) = self._model, self._point
        of_rows, of_columns = magnitudes(model.A, x, y, sampled)
        if model.P is not None:
            of_columns += row_magnitudes(model.P, x, sampled)
        return (
            model.rows.magnitudes(of_rows + np.abs(model.apex)),
            model.columns.magnitudes(of_columns + np.abs(model.c)),
        )

    def errors(self, tol: float = 0.0) -> tuple[float, float, float]:
        """The relative primal residual, dual residual and gap.

        Where a residual misses `tol` only through entries that are rounding error, it leaves those out.
        """
        model, (x, y, z) = self._model, self._point
        # A row's bound adds to the scale only where it binds, so a huge idle one loosens nothing.
        sides = np.where(y != 0, model.rows.active(y), model.rows.origin)
        bounds = np.where(z != 0, model.columns.active(z), model.columns.origin)
        size_b = math.hypot(HOST.norm(sides + model.apex), BOUND_SHARE * HOST.norm(bounds))
        bound = sum(HOST.dot(*pair) for pair in dual_terms(model, y, z)) - HOST.dot(self._px, x) / 2
        gap = relative(abs(self.value - bound), abs(self.value) + abs(bound))

        def error(side: int, residual: Vector, size: float) -> float:
            whole = relative(HOST.norm(residual), size)
            if tol and gap <= tol < whole:
                significant = relative(HOST.norm(beyond_rounding(residual, self._terms[side])), size)
                self.excused |= significant <= tol
                return significant if significant <= tol else whole
            return whole

        return (
            error(0, self._primal, size_b),
            error(1, self._dual, max(HOST.norm(model.c), HOST.norm(self._px))),
            gap,
        )

    def local_error(self, enough: float = 0.0) -> float:
        """The worst error of a row, a column, a cone or the objective, each against its own size.

        An upper bound is returned in its place if that is at most `enough`, and saves a pass over A.
        """
        model = self._model
        if has_samples(model.A) or (model.P is not None and has_samples(model.P)):
            bound = self._worst(*self._sum_terms(sampled=True))
            if bound <= enough:
                return bound
        return self._worst(*self._terms)

    def _worst(self, of_rows: Vector, of_columns: Vector) -> float:
        model, (x, y, z) = self._model, self._point
        primal = model.rows.magnitudes(self._primal) / (1 + of_rows)
        dual = model.columns.magnitudes(self._dual) / (1 + of_columns)
        # To first order a row's error moves the objective by its product with the multiplier. A modelling
        # tool recomputes the objective from its own expressions, and then the inequalities' shares do not
        # cancel as they do in the gap.
        shifts = y * (self._activity - model.rows.active(y))
        equal = model.rows.lower == model.rows.upper
        effect = abs(shifts[equal].sum()) + model.rows.total(shifts * ~equal)
        effect += model.columns.total(z * (x - model.columns.active(z)))
        effect -= ROUNDING * (HOST.dot(np.abs(y), of_rows) + HOST.dot(np.abs(z), np.abs(x))) / 10
        objective = relative(effect, min(abs(self.value), abs(self.value + model.constant)))
        return float(np.concatenate([primal, dual, [objective]]).max(initial=0.0))


def dual_terms(model: Model, y: Vector, z: Vector) -> list[tuple[Vector, Vector]]:
    """Pairs whose inner products add up to the dual objective."""
    return [(y, model.rows.active(y) + model.apex), (z, model.columns.active(z))]


def beyond_rounding(residual: Vector, terms: Vector) -> Vector:
    """The residual without the entries that cannot be told from 0, given the magnitudes of their terms."""
    return np.where(np.abs(residual) <= ROUNDING * terms, 0.0, residual)
