"""QOCO, an interior-point solver for QPs and SOCPs. It has no test of infeasibility and no time limit."""

from typing import Any

import numpy as np

from adacone import Problem, Status
from adacone_bench.solvers._forms import SlackForm, compressed_columns
from adacone_bench.solvers.base import Adapter, Answer, Request
from adacone_bench.solvers.resolving import Data, InPlace

_STATUS = {"QOCO_SOLVED": Status.optimal, "QOCO_MAX_ITER": Status.iteration_limit}


class Qoco(Adapter):
    package = "qoco"
    tolerance_options = ("abstol", "reltol")
    iteration_options = ("max_iters",)
    supports_cones = True
    supports = ("quadratic",)

    def fallback(self) -> "Qoco | None":
        """By default it does not equilibrate, and refines a step only five times."""
        return None if "ruiz_iters" in self.options else self._with(ruiz_iters=10, max_ir_iters=20)

    def build(self, problem: Problem, request: Request) -> tuple[SlackForm, Data]:
        form = SlackForm(problem)
        A, G = compressed_columns(form.A[: form.zero]), compressed_columns(form.A[form.zero :])
        P, A, G = (matrix if min(matrix.shape) else None for matrix in (form.P, A, G))
        b, h = np.split(form.b, [form.zero])
        return form, {"P": P if form.P.nnz else None, "c": form.c, "A": A, "b": b, "G": G, "h": h}

    def solve(self, model: tuple[SlackForm, Data], request: Request) -> Answer:
        return _Qoco(self, request).once(model)

    def resolver(self, request: Request) -> InPlace:
        return _Qoco(self, request)


class _Qoco(InPlace):
    def arrays(self, model: tuple[SlackForm, Data]) -> Data:
        return model[1]

    def arguments(self, changed: Data) -> Data:
        return {
            "matrices": {name: changed[name].data for name in "PAG" if name in changed},
            "vectors": {name: changed[name] for name in "cbh" if name in changed},
        }

    def start(self, model: tuple[SlackForm, Data]) -> Any:
        import qoco

        form, data = model
        settings = {"verbose": 0, **self.adapter.options}
        if self.request.tol is not None:
            settings = {"ir_tol": min(self.request.tol, 1e-6), **settings}  # or its steps are too rough
            settings |= {"abstol": self.request.tol, "reltol": self.request.tol}
        sizes = {"n": len(form.c), "m": len(data["h"]), "p": form.zero}
        self.solver = qoco.QOCO()
        self.solver.setup(**sizes, **data, l=form.nonneg, nsoc=len(form.soc), q=form.soc, **settings)
        return self.solver.solve()

    def update(self, changes: Data) -> Any:
        if changes["matrices"]:
            self.solver.update_matrix_data(**changes["matrices"])
        if changes["vectors"]:
            self.solver.update_vector_data(**changes["vectors"])
        return self.solver.solve()

    def read(self, model: tuple[SlackForm, Data], result: Any) -> Answer:
        status, duals = _STATUS.get(result.status, Status.numerical_error), np.r_[result.y, result.z]
        return model[0].answer(status, np.array(result.x), duals, result.iters, result.status)
