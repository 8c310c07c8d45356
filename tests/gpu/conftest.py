import sys
from functools import cache
from unittest.mock import Mock

import pytest
from gpu import raw_kernel, stand_in
from gpu.device_array import Ledger, ndarray

from adacone._devices import cuda_kernels

#: What the stand-in has found of each kernel. A real device must find out for itself.
VERDICTS = {}


@pytest.fixture
def ledger(monkeypatch):
    """Put the stand-in in CuPy's place, and give its record."""
    ledger = Ledger()
    monkeypatch.setattr(ndarray, "ledger", ledger)
    for name, module in stand_in.modules(ledger).items():
        monkeypatch.setitem(sys.modules, name, module)
    monkeypatch.setattr(cuda_kernels, "verdicts", VERDICTS)
    if not raw_kernel.COMPILER:  # the array code takes over, and that is no fault
        monkeypatch.setattr(cuda_kernels, "warnings", Mock())
    return ledger


@cache
def has_gpu():
    """Asked of CuPy and not of the solver, so that a fault in opening the device fails rather than skips."""
    try:
        import cupy

        return cupy.cuda.runtime.getDeviceCount() > 0
    except (ImportError, RuntimeError):
        return False


@pytest.fixture
def hardware():
    if not has_gpu():
        pytest.skip("needs CuPy and a CUDA device")


@pytest.fixture(params=["ledger", pytest.param("hardware", marks=pytest.mark.gpu)], ids=["stand-in", "gpu"])
def cuda(request):
    """Run the test on the stand-in, and again on a real device if there is one."""
    request.getfixturevalue(request.param)
