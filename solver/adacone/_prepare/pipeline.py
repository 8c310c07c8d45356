"""The list of preparing steps, and what is kept from one solve of a matrix to the next."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacone._devices import Device
from adacone._devices.arrays import Indices, Vector
from adacone._devices.stopwatch import check_deadline
from adacone._linear import Needs, dense_plans
from adacone._prepare.blocks import block_labels
from adacone._prepare.chordal import split_cones
from adacone._prepare.cone_rows import absorb_cone_rows
from adacone._prepare.dual import dualise
from adacone._prepare.equilibrate import equilibrate
from adacone._prepare.presolve import presolve
from adacone._prepare.squares import find_squares
from adacone._prepare.standardise import Standardise, slack_rows
from adacone._prepare.step import Step
from adacone._prepare.translation import Translation
from adacone._problem.model import Model
from adacone._problem.settings import Settings
from adacone._problem.standard import ScaledMatrix

#: A dense array with a smaller share of nonzeros is treated as the sparse matrix that it is.
SPARSE_SHARE = 0.2


class Pipeline:
    """Prepares models that share one matrix. Its scaling is kept while the steps leave the same structure."""

    def __init__(self, settings: Settings, needs: Needs, device: Device) -> None:
        self._settings, self._needs, self._device = settings, needs, device
        #: Each gives its step for a model, or None if it has nothing to do.
        self._steps: list[Callable[[Model], Step | None]] = [
            lambda model: dualise(model, str(settings.form), needs)
        ]
        if settings.equilibrate:
            self._steps += [split_cones, find_squares]
            self._steps += [lambda model: presolve(model, needs.name), absorb_cone_rows]
        self._sparse: dict[str, Any] = {}
        self._structure: list[Indices | Vector] = []

    def translate(self, model: Model) -> Translation:
        """The way from this model to its standard form."""
        model = reduced = self._in_its_best_format(model)
        steps = []
        for find in self._steps:
            if step := find(reduced):
                steps.append(step)
                reduced = step.model
            check_deadline()

        slacks = slack_rows(reduced)
        structure = [
            np.array([len(steps), reduced.P is None, *reduced.A.shape]),
            slacks,
            *reduced.domain.cones.structure(),
        ]
        structure += [array for step in steps for array in step.structure]
        if len(structure) != len(self._structure) or not all(map(np.array_equal, structure, self._structure)):
            self._structure = []
            self._scale(reduced, slacks)
            self._structure = structure
        last = Standardise(reduced, self._matrix, self._blocks)
        return Translation(model, steps, last, bool(self._settings.equilibrate))

    def _in_its_best_format(self, model: Model) -> Model:
        if self._settings.linear_solver in ("gram", "nullspace") or self._settings.device != "cpu":
            return model
        for name, matrix in (("A", model.A), ("P", model.P)):
            if isinstance(matrix, np.ndarray):
                sample = matrix[:: len(matrix) // 97 + 1]
                if name not in self._sparse and np.count_nonzero(sample) <= SPARSE_SHARE * sample.size:
                    self._sparse[name] = sp.csr_array(matrix)
                model = replace(model, **{name: self._sparse.get(name, matrix)})
        return model

    def _scale(self, model: Model, slacks: Indices) -> None:
        A, (m, n) = model.A, model.A.shape
        if (
            isinstance(A, np.ndarray)
            and model.P is None
            and (plans := dense_plans((m, n), len(slacks), self._needs))
        ):
            self._device.require(min(plan.cost.memory for plan in plans))
        if self._settings.equilibrate:
            (rows, columns), self._blocks = equilibrate(model), block_labels(model)
        else:
            rows, columns, self._blocks = np.ones(m), np.ones(n), np.zeros(m + n, np.int64)
        self._matrix = ScaledMatrix(A, rows, columns, slacks, model.P)


def rescaled(old: Translation, factors: Vector) -> Translation:
    """The same model, equilibrated again after the units of the form's variables grow by `factors`."""
    reduced, units = old.reduced, np.concatenate([old.matrix.columns, 1 / old.matrix.rows])
    units[old.last.variables] *= factors
    matrix = ScaledMatrix(reduced.A, *equilibrate(reduced, units), old.matrix.slack_rows, reduced.P)
    return Translation(old.model, old.steps, Standardise(reduced, matrix, old.last.labels), True)
