"""The engine's model for one of array code, and array code's view of the engine's standard form."""

from typing import Any, cast

import numpy as np
import scipy.sparse as sp

from adacone._cones import ConeSet, Domain
from adacone._devices.arrays import Matrix, Vector
from adacone._engine import form, matrix, model
from adacone._engine.cones import ConeTable
from adacone._engine.scaling import Scales
from adacone._problem.model import ArrayModel
from adacone._problem.standard import ArrayForm, ScaledMatrix


def compiled_model(given: ArrayModel, sparse_share: float) -> model.Model:
    """A dense matrix with at most that share of nonzeros becomes a sparse one."""
    cones, families = given.domain.cones, given.domain.cones.families
    kinds = np.array([family.kind for family in families], np.intp).repeat([each.count for each in families])
    parameters = np.concatenate([np.zeros(0), *(family.parameters for family in families)])
    starts = np.append(cones.heads, len(cones.members))
    table = ConeTable(len(given.domain.lower), kinds, starts, cones.members, parameters)
    P = None if given.P is None else matrix.matrix_of(given.P, sparse_share)
    made = model.Model(matrix.matrix_of(given.A, sparse_share), P, table)
    np.asarray(made.c)[:], np.asarray(made.offset)[made.n :] = given.c, given.offset
    made.constant = given.constant
    np.asarray(made.lower)[:], np.asarray(made.upper)[:] = given.domain.lower, given.domain.upper
    return made


def typical_sizes(given: ArrayModel) -> tuple[Vector, Vector]:
    """For the variables and then the rows: the typical values, and the typical multipliers."""
    scales = Scales(compiled_model(given, 0.0), np.zeros(0))
    dual_units = np.asarray(scales.dual_unit)
    # An empty row has no unit of its own, so it gets the one that keeps its block's product the same.
    products = (np.asarray(scales.size_x) * np.asarray(scales.size_z))[np.asarray(scales.blocks)]
    return products / dual_units, dual_units


def array_form(compiled: form.StandardForm) -> ArrayForm:
    """A copy of the form's vectors."""
    names = "b", "c", "units", "dual_units", "row_units", "gradient_sizes"
    fields: dict[str, Any] = {name: np.array(getattr(compiled, name)) for name in names}
    fields["curvature"] = None if compiled.model.P is None else np.array(compiled.curvature)
    domain = Domain(np.array(compiled.lower), np.array(compiled.upper), ConeSet.of(compiled.cones))
    return ArrayForm(**fields, domain=domain, typical=(compiled.typical_x, compiled.typical_z))


def array_matrix(compiled: form.StandardForm) -> ScaledMatrix:
    """The form's matrices. A dense one is not copied."""
    slack_rows = np.asarray(compiled.origins)[compiled.width : compiled.n] - compiled.width
    A, P = array_of(compiled.model.A), None if compiled.model.P is None else array_of(compiled.model.P)
    return ScaledMatrix(A, np.array(compiled.rows), np.array(compiled.columns), slack_rows, P)


def array_of(given: matrix.Matrix) -> Matrix:
    """One of the engine's matrices for array code."""
    values = np.asarray(given.values)
    if given.is_dense:
        return values.reshape((given.m, given.n), order="F" if given.is_transposed else "C")
    parts = values, np.asarray(given.indices), np.asarray(given.starts)
    return cast(Matrix, sp.csr_array(parts, (given.m, given.n)).sorted_indices())
