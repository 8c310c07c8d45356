"""The last preparing step: slack variables for the rows that are not equalities, and the scaling."""

import numpy as np

from adacone._cones import Domain
from adacone._devices.arrays import Indices
from adacone._prepare.blocks import block_sizes, overall_size
from adacone._problem.model import Model, Triple
from adacone._problem.standard import ScaledMatrix, StandardForm


def slack_rows(model: Model) -> Indices:
    """The rows that get a slack variable: all but the equalities, or all if there is no other variable."""
    n = len(model.c)
    return np.flatnonzero((model.domain.lower[n:] != model.domain.upper[n:]) | (n == 0))


class Standardise:
    """Builds `form` under the scaling of `matrix`, with each independent block brought to one size."""

    def __init__(self, model: Model, matrix: ScaledMatrix, labels: Indices) -> None:
        self.matrix, self.labels = matrix, labels
        n, slacks, cones = matrix.width, matrix.slack_rows, model.domain.cones
        #: For each of the form's variables, its place among the model's variables and rows.
        self.variables = variables = np.concatenate([np.arange(n), n + slacks])
        cones = cones.relocated(lambda members: np.searchsorted(variables, members)) if len(slacks) else cones
        domain = Domain(model.domain.lower[variables], model.domain.upper[variables], cones)
        units = np.concatenate([matrix.columns, 1 / matrix.rows[slacks]])
        b, c = model.domain.lower[n:].copy(), np.concatenate([model.c, np.zeros(len(slacks))])
        b[slacks] = model.apex[slacks]

        #: The block of each of the form's variables and of each row.
        self.blocks, self.row_blocks = blocks, row_blocks = labels[variables], labels[n:]
        count, diagonal = int(labels.max(initial=0)) + 1, np.zeros(len(c))
        if model.P is not None:
            diagonal[:n] = np.abs(model.P.diagonal())

        # The size of x in each block comes from the right-hand sides and the bounds that exclude 0. Failing
        # those it comes from the other bounds, and failing those from where the objective is least.
        sides, both = np.concatenate([b, domain.origin]), np.concatenate([row_blocks, blocks])
        size_x = block_sizes(count, both, sides * np.concatenate([matrix.rows, 1 / units]), sides)
        b *= size_x[row_blocks] > 0  # right-hand sides that are all rounding error stand for 0
        if not size_x.all():
            bounds, twice = np.concatenate([domain.lower, domain.upper]), np.concatenate([blocks, blocks])
            found = block_sizes(count, twice, bounds / np.concatenate([units, units]), bounds)
            size_x += (size_x == 0) * found
        if not size_x.all() and model.P is not None:
            least = c / np.where(diagonal > 0, diagonal, np.inf)
            size_x += (size_x == 0) * block_sizes(count, blocks, least / units, least)
        typical_x = overall_size(size_x)
        size_x[size_x == 0] = typical_x

        # The size of z is that of the objective's gradient. A whole objective is never rounding error.
        gradient = np.where(c == 0, diagonal * units * size_x[blocks], np.abs(c)) * units
        size_z = block_sizes(count, blocks, gradient, gradient / units if count > 1 else None)
        typical_z = overall_size(size_z)
        size_z[size_z == 0] = typical_z
        self._costly = np.bincount(blocks, gradient > 0, count) > 0

        # Each block's units grow by the ratio of its sizes to the typical ones.
        grow_x, grow_z = size_x / typical_x, size_z / typical_z
        units, dual_units = units * grow_x[blocks], grow_z[blocks] / units
        row_units, self.multiplier_units = grow_x[row_blocks] / matrix.rows, grow_z[row_blocks] * matrix.rows
        self.form = StandardForm(
            b=b / row_units,
            c=c / dual_units,
            domain=domain.in_units(units),
            units=units,
            dual_units=dual_units,
            row_units=row_units,
            typical=(typical_x, typical_z),
            gradient_sizes=gradient / grow_z[blocks],
            curvature=None if model.P is None else np.sqrt(units / dual_units)[:n],
        )

    def forward(self, point: Triple, *, keep_z: bool = False) -> Triple:
        """The form's point. Its z follows from y unless `keep_z` is set."""
        matrix, form, n = self.matrix, self.form, self.matrix.width
        x, z = np.zeros((2, len(form.c)))
        x[:n], y = point.x / form.units[:n], point.y / self.multiplier_units
        if len(matrix.slack_rows):
            x[n:] = (matrix.times(x) - form.b)[matrix.slack_rows]
        if keep_z:
            z[:n] = point.z / form.dual_units[:n]
            return Triple(x, y, z)
        return Triple(x, y, matrix.gradient(form, x) - matrix.transpose_times(y))

    def without_idle_multipliers(self, point: Triple) -> Triple:
        """The form's point with y = 0 and z = 0 in each block that has no cost, where they are exact."""
        if self._costly.all():
            return point
        return Triple(point.x, point.y * self._costly[self.row_blocks], point.z * self._costly[self.blocks])

    def back(self, point: Triple, *, ray: bool = False) -> Triple:
        """The model's point."""
        form, n, (x, y, z) = self.form, self.matrix.width, point
        y = y * self.multiplier_units
        if not ray:
            # An idle row's multiplier is only nearly 0, and its bound may be huge.
            y[self.matrix.slack_rows[z[n:] == 0]] = 0.0
        return Triple((x * form.units)[:n], y, (z * form.dual_units)[:n])
