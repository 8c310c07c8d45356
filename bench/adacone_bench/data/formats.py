"""Reading a model file, also in the two published forms that `adacone.read` does not take."""

import bz2
import tempfile
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp

import adacone


def read(path: Path, relax_integers: bool = False) -> adacone.Problem:
    if path.suffix == ".mat":
        return _matlab_qp(path)
    if path.suffix != ".bz2":
        return adacone.read(str(path), relax_integers=relax_integers)
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, path.stem)
        plain.write_bytes(bz2.decompress(path.read_bytes()))
        return adacone.read(str(plain), relax_integers=relax_integers)


def _matlab_qp(path: Path) -> adacone.Problem:
    """min ½xᵀPx + qᵀx + r with l ≤ Ax ≤ u, where the last n rows of A are the variables' bounds."""
    data = scipy.io.loadmat(path)
    # MATLAB stores whole numbers in the narrowest type that holds them.
    q, r, lower, upper = (np.ravel(data[name]).astype(np.float64) for name in "qrlu")
    P, A = (sp.csr_array(data[name], dtype=np.float64) for name in "PA")
    # A missing bound is about 1e20, and now and then a little less.
    lower[lower < -9e19], upper[upper > 9e19] = -np.inf, np.inf
    m = A.shape[0] - len(q)
    return adacone.Problem.general(
        A[:m], q, P=P, offset=r[0], row_lower=lower[:m], row_upper=upper[:m], lower=lower[m:], upper=upper[m:]
    )
