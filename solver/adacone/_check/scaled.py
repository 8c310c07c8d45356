"""The check of each row, column and cone of the equilibrated form.

Unlike the check on the user's data, it does not depend on the units that the user chose. A residual is held
against the magnitudes of its terms plus a floor, since terms that should be 0 are never quite so.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from adacone._devices.arrays import Vector
from adacone._devices.products import has_samples
from adacone._prepare import Translation
from adacone._prepare.blocks import block_labels
from adacone._prepare.equilibrate import equilibrate
from adacone._prepare.standardise import Standardise
from adacone._problem.model import Triple
from adacone._problem.standard import ScaledMatrix

#: The least floor of a row or a column, as a share of the typical size.
LOWEST = 1e-5
#: So many rows and columns, and this share of all, count as few.
FEW, FEW_SHARE = 10, 0.002


class Typical(NamedTuple):
    """The typical size of each row and of each entry of x, y and z, in the form's units."""

    rows: Vector | float
    x: Vector | float
    y: Vector | float
    z: Vector | float


class ScaledCheck:
    """All points are the form's, on the host."""

    def __init__(self, translation: Translation) -> None:
        self._translation, self._form, self._matrix = translation, translation.form, translation.matrix

    def error(self, point: Triple, enough: float = 0.0) -> float:
        """The worst relative error of a row, of a column, or of the complementarity of x and z.

        An upper bound is returned in its place if that is at most `enough`, and saves passes over A.
        """
        matrix, point = self._matrix, point._replace(y=point.y.copy())
        # As in the answer, an idle row has no multiplier.
        point.y[matrix.slack_rows[point.z[matrix.width :] == 0]] = 0.0
        residuals = self._residuals(point)
        if has_samples(matrix.core) or (matrix.P is not None and has_samples(matrix.P)):
            bound = self._worst(point, residuals, sampled=True)
            if bound <= enough:
                return bound
        return self._worst(point, residuals, sampled=False)

    def _worst(self, point: Triple, residuals: tuple[Vector, Vector], sampled: bool) -> float:
        (x, _, z), domain = point, self._form.domain
        (primal, dual), (of_rows, of_columns) = residuals, self._sizes(point, sampled)
        errors = [primal / of_rows, dual / of_columns]
        sizes = domain.magnitudes(np.abs(x) + self._typical.x) * domain.magnitudes(of_columns)
        products = (x - domain.active(z)) * z / sizes
        if domain.cones.count:
            products[domain.cones.members] = domain.cones.sum(products[domain.cones.members])[
                domain.cones.owner
            ]
        errors.append(np.abs(products))
        return float(np.concatenate(errors).max(initial=0.0))

    def better_units(self, point: Triple, tol: float) -> Vector:
        """Factors for the units of the variables outside the cones, to help the residuals that miss `tol`.

        The variables of a lagging row shrink until its terms are of typical size. If a column lags, then
        the variables that have outgrown their units get larger ones. Where many lag, units are not the cause.
        """
        (primal, dual), (of_rows, of_columns) = self._residuals(point), self._sizes(point, sampled=False)
        if (primal > tol * of_rows).sum() + (dual > tol * of_columns).sum() > FEW + FEW_SHARE * len(dual):
            return np.ones(len(dual))
        weights = (primal > tol * of_rows) * self._typical.rows / of_rows
        shrink = np.maximum(self._matrix.magnitudes(point.x, weights)[1], 1.0)
        grow = np.maximum(np.abs(point.x) / self._typical.x * (dual > tol * of_columns).any(), 1.0)
        return np.where(self._form.domain.cones.mask(len(grow)), 1.0, grow / shrink)

    def _residuals(self, point: Triple) -> tuple[Vector, Vector]:
        """The magnitude of each row's residual, and of each column's."""
        form, matrix, (x, y, z) = self._form, self._matrix, point
        primal, dual = form.b - matrix.times(x), matrix.gradient(form, x) - matrix.transpose_times(y) - z
        return np.abs(primal), np.abs(dual)

    def _sizes(self, point: Triple, sampled: bool) -> tuple[Vector, Vector]:
        """The sizes to hold those residuals against, or with `sampled` lower bounds."""
        form, matrix, typical, (x, y, z) = self._form, self._matrix, self._typical, point
        of_rows, of_columns = matrix.magnitudes(x, y, sampled)
        # Noise reaches a row only through the variables that are off their bounds, and a column only
        # through the rows that bind. Where those have small coefficients, the floor is lower.
        loose, binding = (z == 0) | form.domain.cones.mask(len(z)), np.ones(len(y))
        binding[matrix.slack_rows] = z[matrix.width :] != 0
        row_noise, column_noise = matrix.magnitudes(loose * typical.x, binding * typical.y, sampled)
        column_noise += matrix.hessian_magnitudes(form, loose * typical.x, sampled)
        of_columns += matrix.hessian_magnitudes(form, x, sampled)
        column_noise[form.domain.cones.members] = np.inf  # a cone's projection spreads it over all entries
        of_rows += np.clip(row_noise, LOWEST * typical.rows, typical.rows) + np.abs(form.b)
        of_columns += np.clip(column_noise, LOWEST * typical.z, typical.z) + np.abs(form.c)
        return of_rows, of_columns

    @cached_property
    def _typical(self) -> Typical:
        if self._translation.equilibrated:
            primal, dual = self._form.typical
            return Typical(primal, primal, dual, dual)
        # The solve runs on unscaled data, so the model is equilibrated just for this check.
        model = self._translation.reduced
        rows, columns = equilibrate(model)
        matrix = ScaledMatrix(model.A, rows, columns, self._matrix.slack_rows)
        last = Standardise(model, matrix, block_labels(model))
        form, (primal, dual) = last.form, last.form.typical
        return Typical(
            primal * form.row_units, primal * form.units, dual * last.multiplier_units, dual * form.dual_units
        )
