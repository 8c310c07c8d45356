"""Tell a file's format, and hand it to its reader."""

import os
import re
import warnings
from contextlib import suppress
from pathlib import Path

from adacone._files import sdpa
from adacone._files.cbf import assembly
from adacone._files.errors import Fault, ReadError, quote
from adacone._files.lp import grammar
from adacone._files.mps import layout
from adacone._files.text import load
from adacone._problem import Problem
from adacone._problem.inputs import as_flag

_FIRST_WORD = re.compile(r"^[^\S\n]*+([^\s*#\\][^\s:\\#]*+)", re.MULTILINE)
_OPENINGS = {
    "mps": re.compile(r"NAME|ROWS", re.IGNORECASE),
    "lp": re.compile(r"(min|max)(imi[sz]e|imum)?", re.IGNORECASE),
    "cbf": re.compile(r"VER", re.IGNORECASE),
}
_EXTENSIONS = {"mps": "mps", "qps": "mps", "lp": "lp", "cbf": "cbf", "dat-s": "sdpa", "sdpa": "sdpa"}
# Many other files have this extension too, so it does not tell the format by itself.
_DENSE_SDPA = "dat"


def read(path: str | os.PathLike[str], *, relax_integers: bool = False) -> Problem:
    r"""Read an MPS (fixed or free), QPS, LP, CBF or SDPA (sparse or dense) file, plain or gzipped.

    Args:
        path: The file. Its opening tells the format or, failing that, its extension.
        relax_integers: Whether to take integer variables as continuous. Otherwise they are refused.

    Returns:
        A Problem in the file's own order, names, units and sense.

    Raises:
        ReadError: The file is malformed, truncated, ambiguous or too large, or states something that
            adacone does not solve. The message names the cause and, where there is one, the line.
        OSError: The file cannot be opened.

    Warns:
        UserWarning: The file is read, but may not say what was meant, or other readers would differ.

    Example:
        >>> import adacone, pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "mill.lp")
        ...     _ = path.write_text("Maximize\n 5 pine + 4 teak\nSubject To\n pine + 2 teak <= 20\nEnd\n")
        ...     problem = adacone.read(path)
        >>> problem.column_names
        ('pine', 'teak')
        >>> round(adacone.solve(problem).objective, 3)
        100.0
    """
    path = Path(path)
    relax_integers = as_flag("relax_integers", relax_integers)
    try:
        problem, notes = _parse(load(path), path, relax_integers)
    except Fault as fault:
        place = f"{path}, line {fault.line}" if fault.line else path
        raise ReadError(f"{place}: {fault}") from None
    except ValueError as error:  # data that no Problem can hold
        raise ReadError(f"{path}: {error}") from None
    except MemoryError:
        raise ReadError(f"{path}: the model is too large: the memory ran out while it was read") from None
    for note in dict.fromkeys(notes):
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return problem


def _parse(text: str, path: Path, relax_integers: bool) -> tuple[Problem, list[str]]:
    kind = _format(text, path)
    if kind == "cbf":
        return assembly.parse(text, relax_integers=relax_integers)
    if kind == "sdpa":
        return sdpa.parse(text, relax_integers=relax_integers, named_dense=_extension(path) == _DENSE_SDPA)
    draft = layout.scan(text) if kind == "mps" else grammar.scan(text)
    return draft.problem(relax_integers=relax_integers), draft.notes


def _format(text: str, path: Path) -> str:
    """The format that the opening shows or, so that its reader can say what is wrong, the extension."""
    first = _FIRST_WORD.search(text)
    if not first:
        raise Fault("the file is empty, or holds only comments")
    for kind, opening in _OPENINGS.items():
        if opening.fullmatch(first[1]):
            return kind
    if sdpa.OPENING.match(text):
        return "sdpa"
    if kind := _EXTENSIONS.get(_extension(path), ""):
        return kind
    if first[1].upper() == "OBJSENSE":  # PuLP may put it before NAME
        return "mps"
    raise Fault(f"unknown format: the file starts with {quote(first[1])}, and is not MPS, LP, CBF or SDPA")


def is_model(path: Path) -> bool:
    """Whether an existing file is named as a model is, and where that leaves doubt, opens as one."""
    if _extension(path) == _DENSE_SDPA:
        with suppress(Fault, OSError):
            return bool(sdpa.OPENING.match(load(path)))
    return _extension(path) in _EXTENSIONS


def _extension(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix[1:]
