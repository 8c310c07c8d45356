"""Whatever stops the GPU path gives one clear error, and never a solve on the CPU."""

import sys
from unittest.mock import Mock

import numpy as np
import pytest
from gpu.problems import SOLVABLE
from gpu.stand_in import CUDARuntimeError
from scipy import sparse

import adacone
from adacone import DeviceError, Problem

LP, LP_VALUE = SOLVABLE["lp"]


@pytest.mark.parametrize("module", ["cupy", "cupy.cublas", "cupyx.scipy.linalg"])
def test_cupy_or_its_libraries_are_missing(ledger, monkeypatch, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(DeviceError, match=r"needs an NVIDIA GPU and CuPy.*cuda13"):
        adacone.solve(LP, device="cuda")


@pytest.mark.parametrize(
    ("count", "message"),
    [
        (lambda: 0, "no CUDA device"),
        (Mock(side_effect=CUDARuntimeError("cudaErrorInsufficientDriver")), "Driver"),
    ],
)
def test_there_is_no_device(ledger, count, message):
    sys.modules["cupy"].cuda.runtime.getDeviceCount = count
    with pytest.raises(DeviceError, match=message):
        adacone.solve(LP, device="cuda")


def test_a_library_that_cupy_loads_late_is_missing(ledger):
    sys.modules["cupy"].linalg.cholesky = Mock(side_effect=ImportError("\nlibcusolver.so:\n cannot open"))
    with pytest.raises(DeviceError, match=r"libcusolver\.so: cannot open"):
        adacone.solve(LP, device="cuda")


def test_too_large_a_problem_is_refused_before_its_matrix_goes_up(ledger):
    problem = SOLVABLE["free and large cones"][0]
    ledger.capacity = problem.A.nbytes
    with pytest.raises(DeviceError, match=r"needs about .* of GPU memory, and .* is free"):
        adacone.solve(problem, device="cuda")
    assert problem.A.nbytes not in ledger.uploads


@pytest.mark.parametrize("form", ["nullspace", "gram"])
def test_memory_may_run_out_anywhere_and_the_solver_stays_usable(ledger, form):
    for _ in range(2):  # the first also checks the kernels
        ledger.allocations = 0
        adacone.solve(LP, device="cuda", linear_solver=form)
    for failing in np.unique(np.geomspace(1, 0.9 * ledger.allocations, 10).astype(int)):
        solver = adacone.Solver(LP, device="cuda", linear_solver=form)
        ledger.failing_allocation = ledger.allocations + failing
        with pytest.raises(DeviceError, match="ran out of memory"):
            solver.solve()
        assert solver.solve().objective == pytest.approx(LP_VALUE, rel=1e-6)


@pytest.mark.parametrize(
    ("status", "message"),
    [
        ("cudaErrorMemoryAllocation: out of memory", "ran out of memory"),
        ("CUBLAS_STATUS_ALLOC_FAILED", "ran out of memory"),
        ("cudaErrorLaunchFailure: unspecified launch failure", "the GPU failed.*LaunchFailure"),
    ],
)
def test_errors_of_the_cuda_libraries(ledger, status, message):
    sys.modules["cupy.cublas"].gemv = Mock(side_effect=CUDARuntimeError(status))
    with pytest.raises(DeviceError, match=message):
        adacone.solve(LP, device="cuda")


def test_a_callbacks_own_error_passes_through(cuda):
    with pytest.raises(KeyError):
        adacone.solve(LP, device="cuda", callback=Mock(side_effect=KeyError()))


@pytest.mark.parametrize("name", ["supernodal", "qdldl"])
def test_the_sparse_linear_solvers_are_refused(cuda, name):
    with pytest.raises(DeviceError, match="does not take linear_solver"):
        adacone.solve(LP, device="cuda", linear_solver=name)


def test_a_large_sparse_problem_is_refused(cuda):
    m = 17_000
    A = sparse.diags_array([1.0, 2.0, 3.0], offsets=[0, 1, 2], shape=(m, m + 2))
    with pytest.raises(DeviceError, match=r'sparse; use device="cpu"'):
        adacone.solve(Problem(A, np.full(m, 6.0), np.ones(m + 2)), device="cuda", equilibrate=False)


@pytest.mark.gpu
def test_a_full_memory_pool_on_hardware(hardware):
    import cupy

    pool = cupy.get_default_memory_pool()
    pool.free_all_blocks()
    before = pool.get_limit()
    pool.set_limit(size=pool.total_bytes() + 2**20)
    try:
        with pytest.raises(DeviceError, match="memory"):
            adacone.solve(Problem(np.eye(500, 1000) + 1, np.ones(500), np.ones(1000)), device="cuda")
    finally:
        pool.set_limit(size=before)


@pytest.mark.parametrize(
    ("cones", "name"),
    [({"exp": 1}, "exponential"), ({"power": [0.3]}, "power"), ({"psd": [2]}, "semidefinite")],
)
def test_other_cones_are_refused_by_name(ledger, cones, name):
    with pytest.raises(DeviceError, match=f"{name} cones"):
        adacone.solve(Problem([[0, 1, 0]], [1], [1, 1, 1], adacone.Cones(**cones)), device="cuda")
