import platform
import sys
from functools import cache
from unittest.mock import Mock

import pytest
from gpu import raw_kernel, stand_in
from gpu.device_array import Ledger, ndarray

import adacone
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


def describe_gpu():
    import cupy

    runtime = cupy.cuda.runtime
    card = runtime.getDeviceProperties(runtime.getDevice())
    return (
        f"{card['name'].decode()}, {card['totalGlobalMem'] / 2**30:.0f} GiB, "
        f"capability {card['major']}.{card['minor']}; CuPy {cupy.__version__}, "
        f"CUDA {runtime.runtimeGetVersion()}, driver {runtime.driverGetVersion()}"
    )


def pytest_unconfigure(config):
    """End `make test-gpu` with a few lines that a user can send us."""
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if config.option.markexpr != "gpu" or reporter is None:
        return
    found = {kind: reporter.stats.get(kind, []) for kind in ("passed", "failed", "error", "skipped")}
    verdicts = list(cuda_kernels.verdicts.values())
    reporter.section("summary to send with a report")
    for line in [
        f"adacone {adacone.__version__}, Python {platform.python_version()}, {platform.platform()}",
        f"GPU: {describe_gpu() if has_gpu() else 'none was found, so nothing ran on one'}",
        "Tests: " + ", ".join(f"{len(reports)} {kind}" for kind, reports in found.items()),
        f"Kernels: {sum(verdicts)} agreed with the array code, and {verdicts.count(False)} gave way to it",
        *(f"Failed: {report.nodeid}" for report in (found["failed"] + found["error"])[:10]),
    ]:
        reporter.line(line)


@pytest.fixture
def hardware():
    if not has_gpu():
        pytest.skip("needs CuPy and a CUDA device")


@pytest.fixture(params=["ledger", pytest.param("hardware", marks=pytest.mark.gpu)], ids=["stand-in", "gpu"])
def cuda(request):
    """Run the test on the stand-in, and again on a real device if there is one."""
    request.getfixturevalue(request.param)
