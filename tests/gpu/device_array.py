"""The array of the stand-in for CuPy: NumPy inside, and stricter than CuPy outside.

It refuses what CuPy refuses, and also what CuPy does in silence at a cost or with an undefined result:
uploading a host index, scattering twice to one place, and reading past the end.
"""

import math
import operator
import weakref
from dataclasses import dataclass, field

import numpy as np

SCALARS = (bool, int, float, np.bool_, np.integer, np.floating)


class Misuse(BaseException):
    """Not an Exception, so that no handler in the solver can turn it into a status or an error of its own."""


class OutOfMemoryError(MemoryError):
    __module__ = "cupy.cuda.memory"


def demand(condition, message):
    if not condition:
        raise Misuse(message)


@dataclass
class Ledger:
    """What has happened on the device. Transfers are listed by their bytes."""

    capacity: float = 2**33
    used: int = 0
    peak: int = 0
    allocations: int = 0
    failing_allocation: float = math.inf
    synchronisations: int = 0
    #: Calls that start a kernel, of CuPy's or of a CUDA library's. A view or a bare allocation starts none.
    launches: int = 0
    uploads: list = field(default_factory=list)
    downloads: list = field(default_factory=list)

    def traffic(self):
        return self.synchronisations, len(self.uploads), len(self.downloads)

    def allocate(self, data):
        self.allocations += 1
        if self.used + data.nbytes > self.capacity or self.allocations == self.failing_allocation:
            raise OutOfMemoryError(f"Out of memory allocating {data.nbytes:,} bytes")
        self.used += data.nbytes
        self.peak = max(self.peak, self.used)
        weakref.finalize(data, self._release, data.nbytes)

    def _release(self, size):
        self.used -= size


def fresh(data, order="C", launches=1):
    """A new allocation. CuPy's results are in C order, whatever the order of the operands."""
    ndarray.ledger.launches += launches
    data = np.array(data, order=order)
    demand(data.dtype.kind in "biuf", f"the device takes no {data.dtype}")
    ndarray.ledger.allocate(data)
    return ndarray(data)


def inside(array):
    demand(isinstance(array, ndarray), f"a {type(array).__name__} on the host is used as a device array")
    return array._data


def operand(value):
    demand(type(value) is not int or abs(value) < 2**63, "a kernel takes no integer beyond 64 bits")
    return value if isinstance(value, SCALARS) else inside(value)


def elementwise(function):
    def call(*operands, out=None):
        if out is None:
            return fresh(function(*map(operand, operands)))
        ndarray.ledger.launches += 1
        function(*map(operand, operands), out=inside(out))
        return out

    return call


def reduction(function):
    return lambda array, axis=None: fresh(function(inside(array), axis=axis))


def matmul(left, right):
    demand(inside(left).dtype == inside(right).dtype, "matmul would copy a matrix to convert it")
    return elementwise(np.matmul)(left, right)


class ndarray:
    ledger = Ledger()
    __array_ufunc__ = None
    __hash__ = None

    def __init__(self, data):
        self._data = data

    def __array__(self, *arguments, **options):
        raise Misuse("a device array is used on the host without a download")

    __array_function__ = __iter__ = __index__ = __array__

    def __len__(self):
        return len(self._data)

    def _wait(self):
        self.ledger.synchronisations += 1
        return self._data

    def __bool__(self):
        return bool(self._wait())

    def __float__(self):
        return float(self._wait())

    def __int__(self):
        return int(self._wait())

    def get(self):
        self.ledger.downloads.append(self.nbytes)
        return np.array(self._wait(), order="C")

    def set(self, arr):
        demand(type(arr) is np.ndarray, "set takes a host array")
        demand((arr.shape, arr.dtype) == (self.shape, self.dtype), "set neither broadcasts nor converts")
        demand(self.flags.forc, "set needs a contiguous array")
        self.ledger.uploads.append(arr.nbytes)
        self._data[...] = arr

    def _index(self, key):
        """NumPy's index, and whether it gathers rather than views."""
        parts, gathers = [], False
        for part in key if isinstance(key, tuple) else (key,):
            if not (part is None or part is ... or isinstance(part, slice | int | np.integer)):
                part, gathers = inside(part), True
                if part.dtype == bool:  # the size of the result must come back to the host
                    self._wait()
            parts.append(part)
        return (*parts, ...) if all(part is not ... for part in parts) else tuple(parts), gathers

    def __getitem__(self, key):
        index, gathers = self._index(key)
        return (fresh if gathers else ndarray)(self._data[index])

    def __setitem__(self, key, value):
        index, gathers = self._index(key)
        if gathers:
            places = np.arange(self.size).reshape(self.shape)[index]
            demand(np.bincount(places.ravel()).max(initial=0) < 2, "on a GPU, two writes to one place race")
            if isinstance(value, SCALARS):  # CuPy sends it over as an array
                self.ledger.uploads.append(self.itemsize)
        self.ledger.launches += 1
        self._data[index] = operand(value)

    def _derived(self, data):
        """The same array or a view where NumPy gives one, or else an allocation."""
        if data is self._data:
            return self
        shared = np.may_share_memory(data, self._data) or not data.size
        return ndarray(data) if shared else fresh(data, "K")

    @property
    def T(self):
        return ndarray(self._data.T)

    def diagonal(self):
        return ndarray(self._data.diagonal())

    def reshape(self, *shape):
        return self._derived(self._data.reshape(*shape))

    def ravel(self):
        return self._derived(self._data.ravel())

    def copy(self, order="C"):
        return fresh(self._data, order)

    def astype(self, dtype, order="K", *, copy=True):
        return self._derived(self._data.astype(dtype, order=order, copy=copy))

    __matmul__ = matmul
    __neg__, __abs__, __invert__ = map(elementwise, (np.negative, np.abs, np.invert))
    sum, max, min, any, all = map(reduction, (np.sum, np.max, np.min, np.any, np.all))


def _define_operators():
    for name in ("shape", "size", "ndim", "dtype", "itemsize", "nbytes", "strides", "flags"):
        setattr(ndarray, name, property(operator.attrgetter(f"_data.{name}")))
    for name in ("lt", "le", "gt", "ge", "eq", "ne"):
        setattr(ndarray, f"__{name}__", elementwise(getattr(operator, name)))
    arithmetic = {
        "add": np.add,
        "sub": np.subtract,
        "mul": np.multiply,
        "truediv": np.divide,
        "pow": np.power,
    }
    for name, function in (arithmetic | {"and": np.bitwise_and, "or": np.bitwise_or}).items():
        call = elementwise(function)
        setattr(ndarray, f"__{name}__", call)
        setattr(ndarray, f"__r{name}__", lambda self, other, call=call: call(other, self))
        setattr(ndarray, f"__i{name}__", lambda self, other, call=call: call(self, other, out=self))


_define_operators()
