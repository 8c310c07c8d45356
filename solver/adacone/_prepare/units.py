"""The typical size of everything in a model, for work that is done on the model itself."""

import numpy as np

from adacone._devices.arrays import Vector
from adacone._prepare.blocks import block_labels
from adacone._prepare.equilibrate import equilibrate
from adacone._prepare.standardise import Standardise, slack_rows
from adacone._problem.model import Model
from adacone._problem.standard import ScaledMatrix


def typical_sizes(model: Model) -> tuple[Vector, Vector]:
    """For the variables and then the rows: the typical values, and the typical multipliers.

    They are the units of a solve without presolve. Their product is the same within an independent block.
    """
    with np.errstate(all="ignore"):
        matrix = ScaledMatrix(model.A, *equilibrate(model), slack_rows(model), model.P)
        last = Standardise(model, matrix, block_labels(model))
    form, n = last.form, matrix.width
    return (
        form.typical[0] * np.concatenate([form.units[:n], form.row_units]),
        form.typical[1] * np.concatenate([form.dual_units[:n], last.multiplier_units]),
    )
