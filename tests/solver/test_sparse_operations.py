"""Products with matrices: in array code and in the engine."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from adacone._devices import HOST
from adacone._engine import terms
from adacone._engine.matrix import matrix_of

pytestmark = pytest.mark.engine


@pytest.mark.parametrize("shape", [(7, 5), (0, 3), (3, 0)])
def test_the_hosts_products_with_a_sparse_matrix(shape):
    rng = np.random.default_rng(0)
    dense = rng.standard_normal(shape) * (rng.random(shape) < 0.5)
    A, x, y = sp.csr_array(dense), rng.random(2 * shape[1])[::2], rng.random(shape[0])
    assert_allclose(HOST.multiply(A, x), dense @ x)
    assert_allclose(HOST.multiply(A, y, transpose=True), y @ dense)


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
