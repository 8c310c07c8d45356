"""Have highspy read a draft, and check what it made of it.

Given a user's file, highspy passes over much without a word: unknown rows, repeated entries, columns that
are named like sections, constants inside constraints. So it gets a canonical MPS text with none of these.
"""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from adacone._files.draft import OBJECTIVE, Draft
from adacone._files.errors import Fault
from adacone._problem import Problem

# highspy drops entries up to this size, and it cannot be set lower. They are added back afterwards.
_TINY = 1e-12
_OPTIONS = {
    "output_flag": False,
    "small_matrix_value": _TINY,
    "large_matrix_value": math.inf,
    "infinite_cost": math.inf,
    "infinite_bound": math.inf,
}


def build(draft: Draft) -> Problem:
    shape = len(draft.senses), len(draft.columns)
    rows, columns, values = map(np.asarray, (draft.entry_rows, draft.entry_columns, draft.entry_values))
    tiny = (rows != OBJECTIVE) & (np.abs(values) <= _TINY)
    model = _read(_canonical(draft, rows[~tiny], columns[~tiny], values[~tiny]))
    _check(model, draft, values[~tiny])

    stored = model.a_matrix_
    A = sparse.csc_array((stored.value_, stored.index_, stored.start_), shape=shape, dtype=float)
    if tiny.any():
        A = A + sparse.csc_array((values[tiny], (rows[tiny], columns[tiny])), shape=shape)

    row_lower, row_upper = np.array(model.row_lower_), np.array(model.row_upper_)
    for row, interval in draft.intervals.items():
        row_lower[row], row_upper[row] = interval
    return Problem.general(
        A,
        np.array(model.col_cost_),
        row_lower=row_lower,
        row_upper=row_upper,
        lower=np.array(model.col_lower_),
        upper=np.array(model.col_upper_),
        maximize=draft.maximize,
        offset=draft.offset,
        row_names=draft.row_names,
        column_names=list(draft.columns),
    )


def _check(model: Any, draft: Draft, values: NDArray[np.float64]) -> None:
    """Refuse unless every row, column and number that went in has come back."""
    found, shape = (model.num_row_, model.num_col_), (len(draft.senses), len(draft.columns))
    if found != shape:
        raise Fault(f"highspy read {found} rows and columns where the file has {shape}")
    returned = np.concatenate([model.a_matrix_.value_, model.col_cost_])
    lower, upper, row_lower, row_upper = (
        model.col_lower_,
        model.col_upper_,
        model.row_lower_,
        model.row_upper_,
    )
    if not (
        np.array_equal(np.sort(returned[returned != 0]), np.sort(values[values != 0]))
        and all(lower[j] == value for j, value in draft.lower.items())
        and all(upper[j] == value for j, value in draft.upper.items())
        and all(value in (row_lower[i], row_upper[i]) for i, value in draft.rhs.items())
    ):
        raise Fault("highspy dropped or changed some of the model's numbers")


def _canonical(
    draft: Draft, rows: NDArray[np.intc], columns: NDArray[np.intc], values: NDArray[np.float64]
) -> Iterator[str]:
    """Free MPS in which row i is named ri, column j is named cj, and each column is in one piece."""
    yield f"NAME model\nROWS\n N r{OBJECTIVE}\n"
    yield from (f" {sense} r{i}\n" for i, sense in enumerate(draft.senses))

    yield "COLUMNS\n"
    # A zero cost declares each column that would otherwise have no line.
    unseen = np.flatnonzero(np.bincount(columns, minlength=len(draft.columns)) == 0)
    rows = np.concatenate([rows, np.full(unseen.size, OBJECTIVE)])
    columns = np.concatenate([columns, unseen])
    values = np.concatenate([values, np.zeros(unseen.size)])
    order = np.argsort(columns, kind="stable")
    for part in np.array_split(order, order.size // 2**16 + 1):
        entries = zip(columns[part].tolist(), rows[part].tolist(), values[part].tolist(), strict=True)
        yield "".join([f" c{j} r{i} {value!r}\n" for j, i, value in entries])

    for section, given in (("RHS", draft.rhs), ("RANGES", draft.ranges)):
        yield section + "\n"
        yield from (f" set r{i} {value!r}\n" for i, value in given.items())
    yield "BOUNDS\n"
    for kind, given in (("LO", draft.lower), ("UP", draft.upper)):
        yield from (f" {kind} set c{j} {value!r}\n" for j, value in given.items())
    yield "ENDATA\n"


def _read(text: Iterator[str]) -> Any:
    import highspy  # here, so that solving from arrays does not load it

    highs = highspy.Highs()
    for option, value in _OPTIONS.items():
        highs.setOptionValue(option, value)
    with tempfile.TemporaryDirectory(prefix="adacone-") as folder:
        path = Path(folder, "model.mps")
        with path.open("w", encoding="ascii") as file:
            file.writelines(text)
        if highs.readModel(str(path)) == highspy.HighsStatus.kError:
            raise Fault("highspy could not read the model")
    return highs.getLp()
