"""A result as JSON, and as a solution file with the model's own names."""

import csv
import json
import math
import os
import secrets
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from stat import S_IMODE, S_IRWXG, S_ISREG
from typing import TextIO, TypeAlias

from adacone._devices.arrays import Vector
from adacone._files.formats import is_model
from adacone._problem import Problem
from adacone._problem.quadratic_rows import QuadraticRows
from adacone._problem.result import Result, Status

#: One JSON object, or one line of the table.
Record: TypeAlias = dict[str, object]

FORMAT_VERSION = 1
_FIGURES = ("objective", "primal_residual", "dual_residual", "gap", "error", "seconds")


def summary(result: Result) -> Record:
    """The result without its vectors. JSON has no infinity or NaN, so these become None."""
    return {
        "format_version": FORMAT_VERSION,
        "status": str(result.status),
        **{name: _finite(getattr(result, name)) for name in _FIGURES},
        "iterations": int(result.iterations),
        "conditionings": int(result.conditionings),
        "linear_solver": result.linear_solver,
        "message": result.message,
        "steps": {kind: int(count) for kind, count in result.steps.items()},
        "rounding_excused": bool(result.rounding_excused),
        "vertex": result.vertex,
    }


def check_writable(path: Path, model: Path) -> None:
    """Raise OSError now, rather than after the solve, if the solution cannot or must not go to `path`."""
    if path.is_dir():
        raise OSError("it is a folder")
    if path.is_file() and (is_model(path) or (model.exists() and path.samefile(model))):
        raise OSError("it would overwrite a model file")
    if path.exists() and not os.access(path, os.W_OK):
        raise OSError("it is read-only")
    if not _is_stream(path):
        scratch = _scratch(path)
        scratch.touch(exist_ok=False)
        scratch.unlink()


def write(path: Path, problem: Problem, result: Result) -> None:
    """Write all of the solution or none of it: as JSON or CSV by the extension, or else separated by tabs."""
    target = path if _is_stream(path) else _scratch(path)
    try:
        if target != path and path.exists():
            _create_like(target, path)
        with target.open("a", encoding="utf-8", newline="") as file:
            _dump(file, path.suffix.lower(), summary(result), _tables(problem, result))
            if target != path:
                file.flush()
                os.fsync(file.fileno())
        if target != path:
            target.replace(os.path.realpath(path))
    finally:
        if target != path:
            target.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    """A pipe, a device or the file behind /dev/stdout, which must be added to and not replaced."""
    with suppress(OSError):
        return not S_ISREG((found := path.stat()).st_mode) or os.path.samestat(found, os.fstat(1))
    return False


def _scratch(path: Path) -> Path:
    return Path(os.path.realpath(path)).with_name(f".adacone-{secrets.token_hex(8)}.tmp")


def _create_like(new: Path, old: Path) -> None:
    """Create an empty file that at no moment lets in anyone whom the old one keeps out."""
    new.touch(0o600, exist_ok=False)
    before = old.stat()
    if sys.platform != "win32":
        for owner in ((-1, before.st_gid), (before.st_uid, -1)):
            with suppress(OSError):  # only the superuser may give a file away
                os.chown(new, *owner)
    if sys.platform == "linux":
        with suppress(OSError):  # the folder may have handed down an access control list
            os.removexattr(new, "system.posix_acl_access")
    with suppress(OSError):  # some file systems have no permissions
        if new.stat().st_gid == before.st_gid:
            shutil.copystat(old, new)
        else:
            new.chmod(S_IMODE(before.st_mode) & ~S_IRWXG)


def _finite(value: float) -> float | None:
    return float(value) + 0.0 if math.isfinite(value) else None


def _tables(problem: Problem, result: Result) -> dict[str, list[Record]]:
    m, n = problem.shape
    columns = {"value": result.x, "dual": result.z}
    values = problem.activities(result.x) if isinstance(problem, QuadraticRows) else problem.A @ result.x
    rows = {"value": values, "dual": result.y}
    if result.certificate is not None:
        (rows if result.status is Status.infeasible else columns)["ray"] = result.certificate
    column_names = problem.column_names or [f"x{j}" for j in range(n)]
    row_names = problem.row_names or [f"r{i}" for i in range(m)]
    return {"columns": list(_records(column_names, columns)), "rows": list(_records(row_names, rows))}


def _records(names: Sequence[str], vectors: dict[str, Vector]) -> Iterator[Record]:
    for name, *values in zip(names, *(vector.tolist() for vector in vectors.values()), strict=True):
        yield {"name": name, **dict(zip(vectors, map(_finite, values), strict=True))}


def _dump(file: TextIO, extension: str, head: Record, tables: dict[str, list[Record]]) -> None:
    if extension == ".json":
        json.dump(head | tables, file, indent=1, ensure_ascii=False, allow_nan=False)
        file.write("\n")
        return
    is_csv = extension == ".csv"
    fields = ("kind", "name", "value", "dual", "ray")
    writer = csv.DictWriter(file, fields, delimiter="," if is_csv else "\t", lineterminator="\n")
    writer.writeheader()
    for name in ("format_version", "status", "objective", "error"):
        writer.writerow({"kind": "result", "name": name, "value": head[name]})
    for kind, records in tables.items():
        for record in records:
            # A spreadsheet would run such a name as a formula.
            name = str(record["name"])
            guard = "'" if is_csv and name.startswith(("=", "+", "-", "@")) else ""
            writer.writerow(record | {"kind": kind.removesuffix("s"), "name": guard + name})
