"""The device's linear algebra against NumPy, in every layout and precision that it is promised."""

import numpy as np
import pytest

from adacone._devices import open_device

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
precisions = pytest.mark.parametrize("dtype", [np.float32, np.float64])


@pytest.fixture
def device(cuda):
    return open_device("cuda")


def random(*shape, dtype=np.float64):
    return np.random.default_rng(0).normal(size=shape).astype(dtype)


def assert_close(device, found, expected):
    found = device.download(found)
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    assert found == pytest.approx(expected, abs=1e4 * float(np.finfo(found.dtype).eps))


@precisions
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize(("m", "k"), [(7, 4), (5, 4), (7, 3), (3, 3), (1, 4), (5, 1), (1, 1), (0, 4)])
def test_the_gram_matrix_of_any_block(device, dtype, order, m, k):
    whole = np.asarray(random(7, 4, dtype=dtype), order=order)
    gram = device.xp.ones((k, k), dtype, order="F")
    device.add_gram(gram, device.upload(whole)[:m, :k], -1.0)
    assert_close(device, gram, 1 - np.tril(whole[:m, :k].T @ whole[:m, :k]))


@precisions
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize(("m", "n"), [(3, 5), (1, 5), (3, 1), (0, 5), (3, 0)])
def test_products_with_a_strided_vector(device, dtype, order, m, n):
    matrix, v = np.asarray(random(m, n, dtype=dtype), order=order), random(2 * n, dtype=dtype)
    assert_close(device, device.matvec(device.upload(matrix), device.upload(v)[::2]), matrix @ v[::2])


@pytest.mark.parametrize("size", [1.0, 1e-200, 1e200])
def test_norms_neither_overflow_nor_underflow(device, size):
    v = device.upload(np.array([3.0, 9.0, 4.0]) * size)[::2]
    assert device.norm(v) / size == pytest.approx(5)
    assert device.dot(v, device.xp.ones(2)) / size == pytest.approx(7)
    assert device.norm(v[:0]) == device.dot(v[:0], v[:0]) == 0


@precisions
def test_cholesky_reads_the_lower_triangle_and_reports_failure(device, dtype):
    rows, v = random(9, 4, dtype=dtype), random(4, dtype=dtype)
    lower = np.asfortranarray(np.tril(rows.T @ rows))
    solved = device.cholesky_solve(device.cholesky(device.upload(lower)), device.upload(v))
    assert_close(device, solved, np.linalg.solve(rows.T @ rows, v))
    assert device.cholesky(device.upload(-lower)) is None


@precisions
@pytest.mark.parametrize(("m", "n"), [(4, 7), (4, 4), (1, 3), (3, 4), (0, 3)])
def test_a_basis(device, dtype, m, n):
    A, v = random(m, n, dtype=dtype), random(m, dtype=dtype)
    basis = device.basis(device.upload(A))
    B, N = A[:, basis.order[:m]], A[:, basis.order[m:]]
    assert_close(device, basis.tableau(), -np.linalg.solve(B, N))
    assert_close(device, basis.solve(device.upload(v)), np.linalg.solve(B, v))
    assert_close(device, basis.solve(device.upload(v), transpose=True), np.linalg.solve(B.T, v))


def test_dependent_rows_give_a_zero_pivot_and_no_warning(device):
    assert float(device.basis(device.upload(np.ones((2, 3)))).pivots.min()) == 0
