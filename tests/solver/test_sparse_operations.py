"""Products with matrices: in array code, with SciPy's compiled routines and without, and in the engine."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from adacone._devices import sparse
from adacone._engine import terms
from adacone._engine.matrix import matrix_of

pytestmark = pytest.mark.engine


@pytest.mark.parametrize("routines", [sparse._routines, None], ids=["compiled", "public"])
@pytest.mark.parametrize("shape", [(7, 5), (0, 3), (3, 0)])
def test_products(monkeypatch, routines, shape):
    monkeypatch.setattr(sparse, "_routines", routines)
    rng = np.random.default_rng(0)
    dense = rng.standard_normal(shape) * (rng.random(shape) < 0.5)
    A, x, y = sp.csr_array(dense), rng.random(2 * shape[1])[::2], rng.random(shape[0])
    assert_allclose(sparse.product(A, x), dense @ x)
    assert_allclose(sparse.product(A, y, True, A.data**2), y @ dense**2)
    entries = sparse.Entries(*dense.nonzero(), A.data)
    assert_allclose(entries.add_product(x, y.copy()), y + dense @ x)


def test_the_compiled_routines_are_there():
    assert all(hasattr(sparse._routines, f"{name}_matvec") for name in ("csr", "csc", "coo"))


@pytest.mark.parametrize(("matrix", "size"), [(sp.csr_array((2, 3)), 2), (sp.csc_array((2, 3)), 3)])
def test_a_product_that_would_leave_its_arrays_is_refused(matrix, size):
    with pytest.raises(ValueError, match="cannot multiply"):
        sparse.product(matrix, np.ones(size))


@pytest.mark.parametrize("stored", [np.ascontiguousarray, np.asfortranarray, sp.csr_array])
@pytest.mark.parametrize("shape", [(7, 5), (530, 700), (2, 70_000), (70_000, 1), (0, 3), (3, 0)])
def test_the_engines_sums_over_rows_and_columns(stored, shape):
    rng = np.random.default_rng(0)
    dense = rng.standard_normal(shape) * (rng.random(shape) < 0.5)
    A, x, y = matrix_of(stored(dense), 0.2), rng.random(shape[1]), rng.random(shape[0])
    entries = {
        terms.VALUE: dense,
        terms.MAGNITUDE: abs(dense),
        terms.SQUARE: dense**2,
        terms.PATTERN: dense != 0,
    }
    for term, expected in entries.items():
        of_rows, of_columns = np.full(len(y), np.nan), np.full(len(x), np.nan)
        A.row_sums(term, x, of_rows)
        A.column_sums(term, y, of_columns)
        assert_allclose(of_rows, expected @ x, atol=1e-10)
        assert_allclose(of_columns, y @ expected, atol=1e-10)
