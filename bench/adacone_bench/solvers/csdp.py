"""CSDP, as the program `csdp`, which reads and writes files."""

import re
import shutil
import subprocess
import tempfile
import time
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacone import Problem, Status
from adacone_bench.solvers._blocks import BlockForm
from adacone_bench.solvers.base import Adapter, Answer, Request, Unavailable

# By exit code. Any other is a failure, whose answer still passes if it is accurate enough.
_STATUS = {
    0: Status.optimal,
    1: Status.infeasible,
    2: Status.infeasible_or_unbounded,
    4: Status.iteration_limit,
}
_TOLERANCES = ("axtol", "atytol", "objtol")


class Csdp(Adapter):
    """`options` are the lines of its file param.csdp."""

    tolerance_options = _TOLERANCES
    iteration_options = ("maxiter",)
    supports = ("semidefinite",)

    def version(self) -> str:
        return subprocess.run([_program()], capture_output=True, text=True).stdout.partition("\n")[0].strip()

    def check(self, problem: Problem, request: Request) -> None:
        _program()
        super().check(problem, request)

    def fallback(self) -> "Csdp | None":
        """Its perturbed objective helps where the optimal set is unbounded, and elsewhere costs accuracy."""
        return None if "perturbobj" in self.options else self._with(perturbobj=0)

    def slow_blas(self) -> str:
        return _reference_blas(_program())

    def build(self, problem: Problem, request: Request) -> tuple[BlockForm, str]:
        """The text of an SDPA file. CSDP maximises, so the costs change sign."""
        form = BlockForm(problem)
        if not np.diff(form.A.indptr).all():
            raise Unavailable("does not take an empty row or column")
        places, sizes = form.places(), [-form.nonneg] * (form.nonneg > 0) + form.orders
        entries = sp.vstack([sp.csr_array(-form.c[None]), form.A], format="csr").tocoo()
        at = entries.col
        numbers = (
            entries.row,
            places.block[at] + (form.nonneg > 0),
            places.row[at] + 1,
            places.column[at] + 1,
        )
        lines = zip(*(part.tolist() for part in (*numbers, entries.data / places.weight[at])), strict=True)
        head = [[len(form.b)], [len(sizes)], sizes, form.b.tolist()]
        return form, "".join(" ".join(map(repr, line)) + "\n" for line in (*head, *lines))

    def solve(self, model: tuple[BlockForm, str], request: Request) -> Answer:
        form, text = model
        settings = {**self.options, **dict.fromkeys(_TOLERANCES if request.tol else (), request.tol)}
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "problem").write_text(text)
            (folder / "param.csdp").write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
            command, started = [_program(), "problem", "solution"], time.perf_counter()
            try:
                ended = subprocess.run(
                    command, cwd=folder, capture_output=True, text=True, timeout=request.time_limit
                )
            except subprocess.TimeoutExpired:
                return Answer(Status.time_limit)
            seconds = time.perf_counter() - started
            if not (folder / "solution").is_file():
                raise RuntimeError(f"csdp ended with code {ended.returncode}: {ended.stdout[-200:]}")
            w, y = _read(folder / "solution", form)
        status = _STATUS.get(ended.returncode, Status.numerical_error)
        word = re.search(r"^(?:Success|Partial Success|Failure).*", ended.stdout, re.MULTILINE)
        iterations = max(ended.stdout.count("Iter:") - 1, 0)
        return replace(form.answer(status, w, -y, iterations, word[0] if word else ""), seconds=seconds)


def _program() -> str:
    if (path := shutil.which("csdp")) is None:
        raise Unavailable("csdp is not installed (on Debian: coinor-csdp and libopenblas0-pthread)")
    return path


@cache
def _reference_blas(program: str) -> str:
    """Debian links libblas to the unoptimised one in the folder blas, until a tuned one is installed."""
    if shutil.which("ldd") is None:
        return ""
    libraries = subprocess.run(["ldd", program], capture_output=True, text=True).stdout
    found = re.search(r"libblas\S* => (/\S+)", libraries)
    return "the reference BLAS" if found and Path(found[1]).resolve().parent.name == "blas" else ""


def _read(path: Path, form: BlockForm) -> tuple[Any, Any]:
    """The first line is y. Each other has a matrix (2 is the primal one), block, row, column and value."""
    first, _, rest = path.read_text().partition("\n")
    entries = np.array(rest.split(), dtype=np.float64).reshape(-1, 5)
    entries = entries[entries[:, 0] == 2]
    block, row, column = (entries[:, 1:4].astype(np.intp) - [form.nonneg > 0, 1, 1]).T
    places, width = form.places(), max([form.nonneg, *form.orders])
    every = (places.block * width + places.row) * width + places.column
    w = np.zeros(len(form.c))
    w[np.searchsorted(every, (block * width + row) * width + column)] = entries[:, 4]
    return w * places.weight, np.array(first.split(), dtype=np.float64)
