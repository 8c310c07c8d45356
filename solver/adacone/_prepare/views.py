"""The engine's model for one of array code, and array code's view of the engine's standard form."""

import numpy as np
import scipy.sparse as sp

from adacone._cones import ConeSet, Domain
from adacone._devices.arrays import Matrix, Vector
from adacone._engine import form, matrix, model
from adacone._engine.cones import ConeTable
from adacone._engine.scaling import Scales
from adacone._problem.model import Model
from adacone._problem.standard import ScaledMatrix, StandardForm


def compiled_model(given: Model, sparse_share: float) -> model.Model:
    """A dense matrix with at most that share of nonzeros becomes a sparse one."""
    cones, families = given.domain.cones, given.domain.cones.families
    kinds = np.array([family.kind for family in families], np.intp).repeat([each.count for each in families])
    parameters = np.concatenate([np.zeros(0), *(family.parameters for family in families)])
    starts = np.append(cones.heads, len(cones.members))
    table = ConeTable(len(given.domain.lower), kinds, starts, cones.members, parameters, cones.semidefinite)
    P = None if given.P is None else matrix.matrix_of(given.P, sparse_share)
    made = model.Model(matrix.matrix_of(given.A, sparse_share), P, table)
    np.asarray(made.c)[:] = given.c
    np.asarray(made.offset)[made.n :] = given.apex
    made.constant = given.constant
    np.asarray(made.lower)[:], np.asarray(made.upper)[:] = given.domain.lower, given.domain.upper
    return made


def typical_sizes(given: Model) -> tuple[Vector, Vector]:
    """For the variables and then the rows: the typical values, and the typical multipliers."""
    scales = Scales(compiled_model(given, 0.0))
    scales.equilibrate(np.zeros(0))
    scales.measure()
    dual_units = np.asarray(scales.dual_unit)
    # An empty row has no unit of its own, so it gets the one that keeps the product the same within its
    # block.
    products = (np.asarray(scales.size_x) * np.asarray(scales.size_z))[np.asarray(scales.blocks)]
    return products / dual_units, dual_units


def array_form(compiled: form.StandardForm) -> StandardForm:
    """A copy of the form's vectors."""
    return StandardForm(
        b=np.array(compiled.b),
        c=np.array(compiled.c),
        domain=Domain(np.array(compiled.lower), np.array(compiled.upper), ConeSet.of(compiled.cones)),
        units=np.array(compiled.units),
        dual_units=np.array(compiled.dual_units),
        row_units=np.array(compiled.row_units),
        typical=(compiled.typical_x, compiled.typical_z),
        gradient_sizes=np.array(compiled.gradient_sizes),
        curvature=None if compiled.model.P is None else np.array(compiled.curvature),
    )


def array_matrix(compiled: form.StandardForm) -> ScaledMatrix:
    """The form's matrices. A dense one is not copied."""
    slack_rows = np.asarray(compiled.origins)[compiled.width : compiled.n] - compiled.width
    P = None if compiled.model.P is None else _array(compiled.model.P)
    return ScaledMatrix(
        _array(compiled.model.A), np.array(compiled.rows), np.array(compiled.columns), slack_rows, P
    )


def _array(given: matrix.Matrix) -> Matrix:
    values = np.asarray(given.values)
    if given.is_dense:
        return values.reshape((given.m, given.n), order="F" if given.is_transposed else "C")
    made: Matrix = sp.csr_array(
        (values, np.asarray(given.indices), np.asarray(given.starts)), (given.m, given.n)
    ).sorted_indices()
    return made
