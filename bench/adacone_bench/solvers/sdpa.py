"""SDPA, through sdpa-python. It is under the GPL, so it is only ever an optional rival."""

import importlib.metadata
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacone import Problem, Status
from adacone_bench.solvers._blocks import BlockForm
from adacone_bench.solvers.base import Adapter, Answer, Request, Unavailable

_STATUS = {
    # It stops with "pdFEAS" when rounding makes the two objectives cross, mostly at an accurate answer.
    **dict.fromkeys(("pdOPT", "pdFEAS"), Status.optimal),
    **dict.fromkeys(("pINF_dFEAS", "dUNBD"), Status.infeasible),
    **dict.fromkeys(("pFEAS_dINF", "pUNBD"), Status.infeasible_or_unbounded),
}
_WIDE_REGION = 1e4


class Sdpa(Adapter):
    package = "sdpap"
    tolerance_options = ("epsilonStar", "epsilonDash")
    iteration_options = ("maxIteration",)
    supports = ("semidefinite",)

    def version(self) -> str:
        super().version()  # which finds out whether it is there
        return importlib.metadata.version("sdpa-python")

    def fallback(self) -> "Sdpa | None":
        """A larger start and shorter steps, which are slower and more stable."""
        stable = {"lambdaStar": 1e4, "betaBar": 0.3, "gammaStar": 0.8}
        return None if "lambdaStar" in self.options else self._with(**stable)

    def build(self, problem: Problem, request: Request) -> Any:
        """SeDuMi's form, which holds each matrix whole."""
        import sdpap

        form = BlockForm(problem)
        if not np.diff(form.A.indptr).all():
            raise Unavailable("does not take an empty row or column")
        block, row, column, weight = form.places()
        starts = np.cumsum([0, form.nonneg, *np.square(form.orders)], dtype=np.intp)
        order = np.array([0, *form.orders])[block]
        both = starts[block] + np.array([row * order + column, column * order + row])
        # A diagonal entry is listed twice, and so gets two halves.
        packing = sp.csr_array(
            (np.tile(weight / 2, 2), (np.tile(np.arange(len(row)), 2), both.ravel())), (len(row), starts[-1])
        )
        data = form.A @ packing, form.b[:, None], (form.c @ packing)[:, None]
        return form, packing, *map(sp.csc_matrix, data), sdpap.SymCone(l=form.nonneg, s=tuple(form.orders))

    def solve(self, model: Any, request: Request) -> Answer:
        # `sdpap.solve` would go on to measure the errors in Python, which is no part of SDPA's time.
        from sdpap.param import param
        from sdpap.sdpacall.sdpacall import solve_sdpa

        form, packing, *data = model
        # By default it takes an objective beyond 1e5 for an unbounded one.
        settings = {"print": "no", "lowerBound": -1e20, "upperBound": 1e20, **self.options}
        if request.tol is not None:
            settings |= {"epsilonStar": request.tol, "epsilonDash": request.tol}
        settings = param(settings | {"numThreads": request.threads})
        # "pdINF" says only that no answer lies near its start. A wide region at once would cost it its rays.
        for region in (settings["omegaStar"], _WIDE_REGION):
            with _silence():
                started = time.perf_counter()
                w, y, _, info = solve_sdpa(*data, settings | {"omegaStar": region})
                seconds = time.perf_counter() - started
            if info["phasevalue"] != "pdINF":
                break
        word, iterations = info["phasevalue"], info["iteration"]
        spent = iterations >= settings["maxIteration"]
        status = Status.iteration_limit if spent else _STATUS.get(word, Status.numerical_error)
        answer: Answer = form.answer(
            status, packing @ w.toarray().ravel(), y.toarray().ravel(), iterations, word
        )
        return replace(answer, seconds=seconds)


@contextmanager
def _silence() -> Iterator[None]:
    """SDPA writes its remarks to the process's standard output, whatever its settings."""
    kept = os.dup(1)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
