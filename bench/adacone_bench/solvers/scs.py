"""SCS, on its dense back end where that is the faster."""

import importlib.util
from functools import partial
from typing import Any

from adacone import Problem, Status
from adacone_bench.solvers._forms import UNCAPPED, SlackForm, is_dense
from adacone_bench.solvers.base import Adapter, Answer, Request, Unavailable
from adacone_bench.solvers.resolving import Data, InPlace

_STATUS = {
    1: Status.optimal,
    -1: Status.infeasible_or_unbounded,
    -2: Status.infeasible,
    -5: Status.interrupted,
}
_GUESSES_AT_A_LIMIT = (2, -6, -7)


class Scs(Adapter):
    package = "scs"
    tolerance_options = ("eps_abs", "eps_rel", "eps_infeas")
    iteration_options = ("max_iters",)
    supports_cones = True
    supports = ("quadratic", "exponential", "power", "semidefinite")

    def build(self, problem: Problem, request: Request) -> Any:
        import scs

        form = SlackForm(problem)
        if not len(form.b):
            raise Unavailable("does not take a problem without constraints")
        has_dense = hasattr(scs, "LinearSolver") and importlib.util.find_spec("scs._scs_dense") is not None
        # The dense back end factors a matrix of order n, which loses to the default when rows are few.
        m, n = problem.shape
        return form, {"linear_solver": "cpu_dense"} if has_dense and 2 * m >= n and is_dense(problem) else {}

    def solve(self, model: tuple[SlackForm, dict[str, str]], request: Request) -> Answer:
        return _Scs(self, request).once(model)

    def resolver(self, request: Request) -> InPlace:
        return _Scs(self, request)


class _Scs(InPlace):
    """It takes a new b and c in place. A new matrix needs a new solver, which starts from the last answer."""

    def arrays(self, model: Any) -> Data:
        form = model[0]
        return {"A": form.A, "b": form.b, "c": form.c} | ({"P": form.P} if form.P.nnz else {})

    def start(self, model: Any) -> Any:
        import scs

        request, (form, back_end) = self.request, model
        settings = {"verbose": False, **back_end, **self.adapter.options}
        if request.tol is not None:
            settings = {"max_iters": UNCAPPED, **settings, "eps_abs": request.tol, "eps_rel": request.tol}
            settings["eps_infeas"] = min(request.tol, 1e-7)
        if request.time_limit is not None:
            settings["time_limit_secs"] = float(request.time_limit)
        cones = {
            "z": form.zero,
            "l": form.nonneg,
            "q": form.soc,
            "s": form.psd,
            "ep": form.exp,
            "p": form.power,
        }
        self.data, self.make = self.arrays(model), partial(scs.SCS, cone=cones, **settings)
        self.solver = self.make(self.data)
        self.last = self.solver.solve(warm_start=False)
        return self.last

    def update(self, changes: Data) -> Any:
        self.data = self.data | changes
        if "A" in changes or "P" in changes:
            self.solver = self.make(self.data)
        else:
            self.solver.update(**changes)
        self.last = self.solver.solve(warm_start=True, **{name: self.last[name] for name in "xys"})
        return self.last

    def read(self, model: Any, result: Any) -> Answer:
        info = result["info"]
        status = _STATUS.get(info["status_val"], Status.numerical_error)
        if info["status_val"] in _GUESSES_AT_A_LIMIT:
            status = Status.time_limit if "time_limit" in info["status"] else Status.iteration_limit
        form: SlackForm = model[0]
        return form.answer(status, result["x"].copy(), result["y"], info["iter"], info["status"])
