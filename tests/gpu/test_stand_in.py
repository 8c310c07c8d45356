"""The stand-in catches what it is there to catch, and offers nothing that CuPy lacks."""

import importlib
import inspect
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from gpu import stand_in
from gpu.device_array import Ledger, Misuse, ndarray

MISUSES = {
    "device + host": lambda xp, v: v + np.ones(3),
    "host + device": lambda xp, v: np.ones(3) + v,
    "host operand": lambda xp, v: xp.sqrt(np.ones(3)),
    "host index": lambda xp, v: v[np.arange(2)],
    "list index": lambda xp, v: v[[0, 1]],
    "host value": lambda xp, v: v.__setitem__(..., np.ones(3)),
    "into a host array": lambda xp, v: np.ones(3).__setitem__(..., v),
    "NumPy function": lambda xp, v: np.concatenate([v, v]),
    "racing writes": lambda xp, v: v.__setitem__(xp.zeros(3, int), v),
    "strided BLAS vector": lambda xp, v: stand_in.nrm2(v[::2]),
    "mixed precision": lambda xp, v: stand_in.dot(v, v.astype(np.float32)),
    "C-ordered triangle": lambda xp, v: stand_in.solve_triangular(xp.eye(3), v),
}


@pytest.mark.parametrize("misuse", MISUSES.values(), ids=MISUSES)
def test_misuse_is_caught(ledger, misuse):
    xp = sys.modules["cupy"]
    with pytest.raises(Misuse):
        misuse(xp, xp.ones(3))


@pytest.mark.parametrize(
    "wait", [lambda v: float(v.sum()), lambda v: bool(v[0]), lambda v: v[v > 0], lambda v: v.get()]
)
def test_waiting_is_counted(ledger, wait):
    wait(sys.modules["cupy"].ones(3))
    assert ledger.synchronisations == 1


def assert_offered(ours, real):
    for name, value in vars(ours).items():
        if name.startswith("_"):
            continue
        theirs = getattr(real, name)
        if isinstance(value, SimpleNamespace) or value is ndarray:
            assert_offered(value, theirs)
        elif inspect.isfunction(theirs) and getattr(value, "__module__", "") == stand_in.__name__:
            given, known = (inspect.signature(function).parameters for function in (value, theirs))
            in_order = [name for name, each in given.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
            assert in_order == list(known)[: len(in_order)], name
            assert set(given) <= set(known), name


@pytest.mark.parametrize("name", stand_in.modules(Ledger()))
def test_cupy_has_every_name_and_argument(monkeypatch, name):
    """This needs CuPy, but no device."""
    try:
        real = importlib.import_module(name)
    except ImportError:
        pytest.skip(f"{name} cannot be imported")
    monkeypatch.delattr(ndarray, "ledger")
    assert_offered(stand_in.modules(Ledger())[name], real)
