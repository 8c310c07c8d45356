"""Compiled kernels on disk. A file that is stale, damaged or unwritable costs a compile and nothing more.

Numba's own files will not do. It looks for changes only in a kernel's own source file, it loads machine code
without checking it, and it does not tell code with bounds checks from code without them.
"""

import hashlib
import inspect
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, config, serialize

_DIGEST = hashlib.sha256().digest_size


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """Keeps one file for each signature, in the folder that Numba chooses.

    A file begins with a checksum over its contents and over all that went into compiling it. So a stale file
    is noticed like a damaged one, and the next compile overwrites it.

    Args:
        function: The kernel.
        tools: The functions that hand it to Numba, and so decide on its options.
    """

    def __init__(self, function: Callable[..., Any], *tools: Callable[..., Any]) -> None:
        super().__init__(function)
        self._function, self._tools = function, tools

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None if it has to be compiled."""
        context.refresh()
        path = self._path(signature, context.codegen())
        with suppress(Exception):  # unpickling can raise anything, as when a class has moved
            stored = path.read_bytes()
            if stored[:_DIGEST] == self._checksum(path, stored[_DIGEST:]):
                return self._impl.rebuild(context, pickle.loads(stored[_DIGEST:]))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store the compiled kernel if that is possible. Other processes see the whole file or none."""
        if not self._impl.check_cachable(compiled):
            return
        path, contents = self._path(signature, compiled.codegen), serialize.dumps(self._impl.reduce(compiled))
        draft = path.with_suffix(f".{uuid.uuid4().hex[:16]}")
        with suppress(OSError):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(self._checksum(path, contents) + contents)
                os.replace(draft, path)
            finally:
                draft.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path:
        """Whatever may be in use side by side gets a file of its own."""
        variant = [*_spelled(signature)], codegen.magic_tuple(), sys.implementation.cache_tag
        mark = hashlib.sha256(repr(variant).encode()).hexdigest()[:16]
        name = f"{self._function.__module__.rpartition('.')[2]}.{self._function.__name__}-{mark}"
        return Path(self.cache_path, f"{name}.checked.nbc" if config.BOUNDSCHECK else f"{name}.nbc")

    def _checksum(self, path: Path, contents: bytes) -> bytes:
        return hashlib.sha256(self._origin + path.name.encode() + contents).digest()

    @cached_property
    def _origin(self) -> bytes:
        packages = {"adacone", self._function.__module__.partition(".")[0]}
        facts = _Reach(packages).facts((self._function, *self._tools))
        return "\n".join([sys.version, numba.__version__, np.__version__, *facts]).encode()


def _spelled(kinds: Any) -> Iterator[str]:
    """Numba's types in words, with the fields of named tuples, which their own names leave out."""
    for kind in kinds:
        yield str(kind)
        yield from getattr(kind, "fields", ())
        yield from _spelled(getattr(kind, "types", ()))


class _Reach:
    """Describes a value with the code and the constants that it reaches, within some packages.

    It reads the loaded code and not the files, which may have been replaced since they were imported.
    """

    def __init__(self, packages: set[str]) -> None:
        self._packages = packages
        self._seen: dict[object, int] = {}

    def facts(self, value: Any, names: tuple[str, ...] = ()) -> Iterator[str]:
        """`names` are those in the code that refers to the value. Only they count among a module's."""
        value = inspect.unwrap(value) if callable(value) else value
        if isinstance(value, FunctionType) and self._is_ours(value.__module__):
            known = value in self._seen
            yield f"function {self._seen.setdefault(value, len(self._seen))}"
            if not known:
                cells = [cell.cell_contents for cell in value.__closure__ or ()]
                yield from self.facts((value.__defaults__, vars(value), cells))
                yield from self._code(value.__code__, value.__globals__)
        elif isinstance(value, ModuleType):
            yield value.__name__
            if self._is_ours(value.__name__):
                yield from self._named(names, vars(value))
        elif isinstance(value, tuple | list | dict):
            yield f"{len(value)} of {getattr(value, '_fields', type(value).__name__)}"
            for item in value.items() if isinstance(value, dict) else value:
                yield from self.facts(item)
        elif isinstance(value, set | frozenset):
            yield repr(sorted(map(repr, value)))
        elif isinstance(value, np.ndarray):
            yield repr((value.dtype, value.shape, value.tobytes()))
        elif isinstance(value, type | FunctionType):
            yield f"{value.__module__}.{value.__qualname__}"
            yield from self.facts([getattr(value, name, None) for name in ("_fields", "_field_defaults")])
        else:
            yield repr(value)

    def _is_ours(self, module: str) -> bool:
        return module.partition(".")[0] in self._packages

    def _code(self, code: CodeType, scope: dict[str, Any]) -> Iterator[str]:
        yield repr((code.co_code, code.co_exceptiontable, code.co_names, code.co_varnames, code.co_argcount))
        for constant in code.co_consts:
            yield from self._code(constant, scope) if isinstance(constant, CodeType) else self.facts(constant)
        yield from self._named(code.co_names, scope)

    def _named(self, names: tuple[str, ...], scope: dict[str, Any]) -> Iterator[str]:
        for name in names:
            if name in scope:
                yield from self.facts(scope[name], tuple(other for other in names if other != name))
