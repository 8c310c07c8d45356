"""Quick operations on sparse host matrices.

Products go straight to the compiled routines behind SciPy's operators. On a small matrix the operators'
checks take several times as long as the product, and a transpose far longer. SciPy does not promise these
routines, so each has a stand-in that uses only its public interface.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from adacone._devices.arrays import Indices, Matrix, Sparse, Vector

_routines: Any = getattr(sp, "_sparsetools", None)


def product(matrix: Sparse, v: Vector, transpose: bool = False, entries: Vector | None = None) -> Vector:
    """The matrix or its transpose, times v. `entries` takes the place of the matrix's own values."""
    (m, n), entries = matrix.shape, matrix.data if entries is None else entries
    height, width = (n, m) if transpose else (m, n)
    if matrix.format != "csr" or len(v) != width:  # the routines would read past the end
        raise ValueError(f"cannot multiply a {m}×{n} {matrix.format} matrix with {len(v)} entries")
    out = np.zeros(height)
    if routine := getattr(_routines, "csc_matvec" if transpose else "csr_matvec", None):
        routine(height, width, matrix.indptr, matrix.indices, entries, v, out)
    else:
        whole = sp.csr_array((entries, matrix.indices, matrix.indptr), shape=(m, n))
        out += (whole.T if transpose else whole) @ v
    return out


class Entries(NamedTuple):
    """A sparse matrix as a list of its entries, in any order."""

    rows: Indices
    columns: Indices
    values: Vector

    def add_product(self, v: Vector, out: Vector) -> Vector:
        """Add this matrix times v to `out`, and return that."""
        if routine := getattr(_routines, "coo_matvec", None):
            routine(len(self.values), *self, v, out)
        else:
            np.add.at(out, self.rows, self.values * v[self.columns])
        return out


def row_counts(matrix: Matrix, enough: int) -> Indices:
    """The number of nonzeros in each row. The counting may stop once every row has `enough`."""
    if not isinstance(matrix, np.ndarray):
        return np.diff(matrix.indptr)
    counts: Indices = np.count_nonzero(matrix[:, : 2 * enough], axis=1)
    if (counts < enough).any():
        counts += np.count_nonzero(matrix[:, 2 * enough :], axis=1)
    return counts
