"""Clarabel, which picks its own linear solver."""

from typing import Any

from adacone import Problem, Status
from adacone_bench.solvers._forms import SlackForm
from adacone_bench.solvers.base import Adapter, Answer, Request
from adacone_bench.solvers.resolving import Data, InPlace

STATUS = {
    "Solved": Status.optimal,
    # It gave up short of its tolerance, which is no claim. The answer still passes if it is accurate enough.
    "AlmostSolved": Status.numerical_error,
    "PrimalInfeasible": Status.infeasible,
    "AlmostPrimalInfeasible": Status.infeasible,
    "DualInfeasible": Status.infeasible_or_unbounded,
    "AlmostDualInfeasible": Status.infeasible_or_unbounded,
    "MaxIterations": Status.iteration_limit,
    "MaxTime": Status.time_limit,
}


class Clarabel(Adapter):
    package = "clarabel"
    tolerance_options = ("tol_feas", "tol_gap_abs", "tol_gap_rel", "tol_infeas_rel")
    iteration_options = ("max_iter",)
    supports_cones = True
    supports = ("quadratic", "exponential", "power", "semidefinite")

    def build(self, problem: Problem, request: Request) -> SlackForm:
        return SlackForm(problem, by_rows=True)

    def solve(self, model: SlackForm, request: Request) -> Answer:
        return _Clarabel(self, request).once(model)

    def resolver(self, request: Request) -> InPlace:
        # It refuses updates once it has presolved or decomposed the problem.
        return _Clarabel(self._with(presolve_enable=False, chordal_decomposition_enable=False), request)


def chosen_tolerances(tol: float) -> dict[str, float]:
    return dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), tol) | {"tol_infeas_rel": min(tol, 1e-8)}


class _Clarabel(InPlace):
    def arrays(self, model: SlackForm) -> Data:
        return {"P": model.P, "q": model.c, "A": model.A, "b": model.b}

    def arguments(self, changed: Data) -> Data:
        """It copies its input entry by entry, which is cheapest from a list."""
        return {name: (array.data if name in "PA" else array).tolist() for name, array in changed.items()}

    def start(self, model: SlackForm) -> Any:
        import clarabel

        request = self.request
        # By default it gives up its primal-dual scaling after one short step, and then stalls on power cones.
        patience = {"min_switch_step_length": 1e-3} if model.power else {}
        chosen = {"verbose": False, **patience, **self.adapter.options, "max_threads": request.threads}
        if request.tol is not None:
            chosen |= chosen_tolerances(request.tol)
        if request.time_limit is not None:
            chosen["time_limit"] = request.time_limit
        settings = clarabel.DefaultSettings()
        for name, value in chosen.items():
            setattr(settings, name, value)
        cones = [clarabel.ZeroConeT(model.zero), clarabel.NonnegativeConeT(model.nonneg)]
        cones += map(clarabel.SecondOrderConeT, model.soc)
        cones += map(clarabel.PSDTriangleConeT, model.psd)
        cones += [clarabel.ExponentialConeT()] * model.exp
        cones += map(clarabel.PowerConeT, model.power)
        self.solver = clarabel.DefaultSolver(model.P, model.c, model.A, model.b, cones, settings)
        return self.solver.solve()

    def update(self, changes: Data) -> Any:
        if changes:  # it panics at an empty update
            self.solver.update(**changes)
        return self.solver.solve()

    def read(self, model: SlackForm, result: Any) -> Answer:
        word = str(result.status)
        return model.answer(
            STATUS.get(word, Status.numerical_error), result.x, result.z, result.iterations, word
        )
