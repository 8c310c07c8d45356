"""Everything that needs Numba itself: compiling a kernel, and BLAS and atomic counters inside one."""

import ctypes
import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, cast

import numba
from llvmlite import binding, ir
from numba.core import cgutils, event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic, register_jitable

from adacone._devices.blas import routine
from adacone._devices.cache import KernelCache
from adacone._devices.stopwatch import pause, resume

types: Any = numba.types
#: Numba holds this lock while it compiles a function or loads one from the cache.
LOCK: Any = global_compiler_lock
#: The routines that kernels may call.
ROUTINES = ("dgemm", "dgemv")
#: Sums may be reordered, but NaN and infinity keep their meaning.
OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}


class _OffTheClock(event.Listener):  # type: ignore[misc]
    """Stops the clock of a thread while it holds `LOCK`, or waits for it."""

    def on_start(self, _: Any) -> None:
        pause()

    def on_end(self, _: Any) -> None:
        resume()


class _Announcement(event.Listener):  # type: ignore[misc]
    """Says once why the solve is waiting."""

    said = False

    def on_start(self, compiling: Any) -> None:
        if not self.said and compiling.data["dispatcher"].py_func.__module__.startswith("adacone."):
            self.said = True
            logging.getLogger("adacone").warning(
                "adacone: compiling kernels, once for this installation and outside any time limit"
            )

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compiler_lock", _OffTheClock())
event.register("numba:compile", _Announcement())


# A cached kernel refers to a routine by this name, because its address differs from process to process.
for _name in ROUTINES:
    binding.add_symbol(f"adacone_{_name}", ctypes.cast(routine(_name), ctypes.c_void_p).value)
if sys.platform == "win32":
    _yield = ctypes.windll.kernel32.SwitchToThread
else:
    _yield = ctypes.CDLL(None).sched_yield
binding.add_symbol("adacone_yield", ctypes.cast(_yield, ctypes.c_void_p).value)


def register(subroutine: Any) -> None:
    """Let kernels call `subroutine`."""
    register_jitable(**OPTIONS, **subroutine.options)(subroutine)


def compiled(function: Any) -> Callable[..., Any]:
    """Numba's version of `function`."""
    dispatcher = numba.njit(**OPTIONS, **function.options)(function)
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        with suppress(RuntimeError, OSError):  # there is no writable folder for the cache
            dispatcher._cache = KernelCache(function, compiled, register)
    return cast(Callable[..., Any], dispatcher)


def _blas(typing_context: Any, *given: Any) -> Any:
    """In a kernel, `blas("dgemv", "N", rows, columns, 1.0, values[corner:], ...)` calls that routine.

    The arguments are Fortran's, in its order: letters, whole numbers, reals, and arrays that start at the
    first entry to use. Fortran takes them all by address, so each scalar is first put on the stack.
    """
    name, *kinds = given
    if not all(
        isinstance(kind, types.StringLiteral) for kind in given if kind is name or "unicode" in str(kind)
    ):
        return None  # Numba then tries again with the strings as literals

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        addresses = []
        for kind, value in zip(kinds, cgutils.unpack_tuple(builder, values[0])[1:], strict=True):
            if isinstance(kind, types.Array):
                address = context.make_array(kind)(context, builder, value).data
            elif isinstance(kind, types.StringLiteral):
                address = cgutils.alloca_once_value(builder, ir.IntType(8)(ord(kind.literal_value)))
            else:
                fortran = types.float64 if isinstance(kind, types.Float) else types.int32
                address = cgutils.alloca_once_value(builder, context.cast(builder, value, kind, fortran))
            addresses.append(builder.bitcast(address, cgutils.voidptr_t))
        form = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(addresses))
        builder.call(
            cgutils.get_or_insert_function(builder.module, form, f"adacone_{name.literal_value}"), addresses
        )

    return types.void(types.StarArgTuple.from_types(given)), generate


blas: Callable[..., None] = intrinsic(prefer_literal=True)(_blas)


def _entry(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The address of values[0][values[1]]."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, values[1], array.nitems)
    return builder.gep(array.data, [values[1]])


def _atomic_add(typing_context: Any, counters: Any, at: Any, amount: Any) -> Any:
    """Add to counters[at] and return what it was. Other threads then see all that this one wrote before."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("add", _entry(context, builder, signature, values), values[2], "acq_rel")

    return types.int64(counters, types.int64, types.int64), generate


def _atomic_read(typing_context: Any, counters: Any, at: Any) -> Any:
    """counters[at], as another thread may just have left it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_entry(context, builder, signature, values), "acquire", 8)

    return types.int64(counters, types.int64), generate


def _yield_core(typing_context: Any) -> Any:
    """Let the system run another thread, if one is waiting."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        form = ir.FunctionType(ir.IntType(32), [])
        builder.call(cgutils.get_or_insert_function(builder.module, form, "adacone_yield"), [])

    return types.void(), generate


atomic_add: Callable[[Any, int, int], int] = intrinsic(_atomic_add)
atomic_read: Callable[[Any, int], int] = intrinsic(_atomic_read)
yield_core: Callable[[], None] = intrinsic(_yield_core)
