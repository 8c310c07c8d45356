"""Our own CUDA kernels. None is used until it has given the same results as the array code that it replaces.

A kernel is a body of plain C that runs once for each index i, and shares nothing with the other indices. So
the tests can also compile it for the CPU.
"""

import warnings
from collections.abc import Callable, Hashable, Sequence
from functools import cache
from typing import Any

import numpy as np

from adacone._devices.arrays import Floats
from adacone._devices.tracing import C_TYPES, MODULE, NUMBER, trace

#: The threads in a block.
THREADS = 128
#: By bytes of precision: how far a kernel may differ from the array code, on numbers of about 1.
TOLERANCE = {4: 1e-5, 8: 1e-10}
SOURCE = """extern "C" __global__ void run(long long count, {parameters}) {{
const long long i = (long long)blockIdx.x * blockDim.x + threadIdx.x;
if (i >= count) return;
{body}
}}
"""

#: Looking a name up here is much quicker than asking the type for it.
_NAMES = {np.dtype(name): name for name in C_TYPES}

#: A kernel's results, and those of the array code.
Compared = tuple[Sequence[Floats], Sequence[Floats]]
#: For the key of each kernel that this process has checked, whether it passed.
verdicts: dict[Hashable, bool] = {}


@cache
def _compiled(raw_kernel: Any, body: str, parameters: tuple[tuple[str, Any], ...]) -> Any:
    """A parameter is a name with its kind, as in `tracing.py`."""
    declared = (f"double {v}" if kind == NUMBER else f"{C_TYPES[kind]}* {v}" for v, kind in parameters)
    return raw_kernel(SOURCE.format(parameters=", ".join(declared), body=body), "run")


def launch(xp: Any, body: str, count: int, **arguments: Any) -> None:
    """Run `body` for each i below `count`. It sees the floats and the vectors under their names.

    CuPy passes only a vector's address, so one that the body writes to must be contiguous.
    """
    parameters = tuple((name, _kind(v)) for name, v in arguments.items())
    values = (np.float64(v) if isinstance(v, float) else xp.ascontiguousarray(v) for v in arguments.values())
    if count:
        kernel = _compiled(xp.RawKernel, body, parameters)
        kernel((-(-count // THREADS),), (THREADS,), (np.int64(count), *values))


def trusted(key: Hashable, name: str, results: Callable[[], Compared]) -> bool:
    """Whether a kernel may be used. `results` gives its own and the array code's, and is called only once."""
    if key not in verdicts:
        try:
            pairs = zip(*results(), strict=True)
            agree = all(float((abs(a - b) / (1 + abs(b))).max()) <= TOLERANCE[b.itemsize] for a, b in pairs)
            fault = "" if agree else "its results differ from those of the array code"
        except MemoryError:
            raise
        except Exception as error:  # the errors of CuPy's compiler and of the driver have no common base
            fault = f"{type(error).__name__}: {brief(error)}"
        verdicts[key] = not fault
        if fault:
            message = f"the GPU kernel for {name} is replaced by slower array code: {fault}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
    return verdicts[key]


def fused(xp: Any, function: Callable[..., Any], arguments: Sequence[Any]) -> Any:
    """`Device.fused` on a GPU."""
    kinds = tuple(MODULE if v is xp else v if isinstance(v, type) else _kind(v) for v in arguments)
    body, dtypes, like, several = trace(function, kinds)
    count = len(arguments[like])

    def run(given: Sequence[Any]) -> tuple[Floats, ...]:
        passed = (at for at, kind in enumerate(kinds) if kind in (NUMBER, *C_TYPES))
        inputs = {f"in{at}": float(given[at]) if kinds[at] == NUMBER else given[at] for at in passed}
        outputs = {f"out{at}": xp.empty(count, dtype) for at, dtype in enumerate(dtypes)}
        launch(xp, body, count, **inputs, **outputs)
        return tuple(outputs.values())

    def on_samples() -> Compared:
        """The first arguments of a solve are mostly zeros and ones, which would hide a fault."""
        given = list(arguments)
        for at, kind in enumerate(kinds):
            if kind == NUMBER:
                given[at] = at + 0.5
            elif kind in ("float32", "float64"):
                given[at] = sample(xp, len(given[at]), at).astype(kind)
        return run(given), function(*given) if several else [function(*given)]

    if count and trusted((function, kinds), f"{function.__module__}.{function.__name__}", on_samples):
        return run(arguments) if several else run(arguments)[0]
    return function(*arguments)


def _kind(argument: Any) -> str:
    return NUMBER if isinstance(argument, float | int) else _NAMES[argument.dtype]


def sample(xp: Any, size: int, seed: int) -> Any:
    """Irregular numbers between −1 and 1, made on the device."""
    return xp.sin((xp.arange(size) + 1.0) ** 2 * (seed + 1.1))


def brief(error: Exception) -> str:
    """CuPy's messages can run to many lines."""
    return " ".join(str(error).split())[:300]
