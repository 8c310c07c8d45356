"""HiGHS, whose model is the same as ours."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from adacone import Problem, Status
from adacone_bench.solvers._forms import compressed_columns, is_dense, sense, upper_triangle
from adacone_bench.solvers.base import Adapter, Answer, Request, Step, Unavailable
from adacone_bench.solvers.resolving import Data, Growth, InPlace

_STATUS = {
    "kOptimal": Status.optimal,
    "kInfeasible": Status.infeasible,
    "kUnbounded": Status.unbounded,
    "kUnboundedOrInfeasible": Status.infeasible_or_unbounded,
    "kIterationLimit": Status.iteration_limit,
    "kTimeLimit": Status.time_limit,
    "kInterrupt": Status.interrupted,
}
# Each tolerance, with the least value that HiGHS accepts.
_TOLERANCES = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "ipm_optimality_tolerance": 1e-12,
}


class Highs(Adapter):
    """The option `solver` chooses among its methods, each of which is a rival of its own."""

    package = "highspy"
    tolerance_options = tuple(_TOLERANCES)
    iteration_options = (
        "simplex_iteration_limit",
        "ipm_iteration_limit",
        "qp_iteration_limit",
        "pdlp_iteration_limit",
    )
    supports = ("quadratic",)
    tightest_tolerance = min(_TOLERANCES.values())

    def check(self, problem: Problem, request: Request) -> None:
        super().check(problem, request)
        if problem.P is not None and self.options.get("solver") in ("simplex", "ipx", "pdlp"):
            raise Unavailable("does not take a quadratic objective")  # HiGHS would run another method
        if self.options.get("solver") == "hipo" and not _has_hipo():
            raise Unavailable("needs highspy-extras, of the same version as highspy")

    def fallback(self) -> "Highs | None":
        """Without crossover, its interior-point methods now and then stop short of an answer."""
        return self._with(run_crossover="on") if self.options.get("run_crossover") == "off" else None

    def resolver(self, request: Request) -> InPlace:
        return _Highs(self, request)

    def build(self, problem: Problem, request: Request) -> Any:
        import highspy

        (m, n), A = problem.shape, compressed_columns(problem.A)
        # HiPO fails to maximise a concave objective, so every problem goes as a minimisation.
        direction, c, offset = (
            highspy.ObjSense.kMinimize,
            sense(problem) * problem.c,
            sense(problem) * problem.offset,
        )
        model = _silent_highs()
        if is_dense(problem):  # its search for dependent rows would take far longer than the solve
            model.setOptionValue("presolve", "off")
        outcome = model.passModel(
            *(n, m, A.nnz, int(highspy.MatrixFormat.kColwise), int(direction), offset),
            *(c, problem.lower, problem.upper, problem.row_lower, problem.row_upper),
            *(A.indptr, A.indices, A.data, np.zeros(n, dtype=np.int32)),
        )
        if problem.P is not None and outcome != highspy.HighsStatus.kError:
            P, triangular = (
                compressed_columns(upper_triangle(problem).T),
                int(highspy.HessianFormat.kTriangular),
            )
            outcome = model.passHessian(n, P.nnz, triangular, P.indptr, P.indices, P.data)
        if outcome == highspy.HighsStatus.kError:
            raise ValueError("HiGHS rejected the model")
        return model, sense(problem)

    def solve(self, model: Any, request: Request) -> Answer:
        import highspy

        try:
            return _Highs(self, request).once(model)
        finally:
            highspy.Highs.resetGlobalScheduler(True)


class _Highs(InPlace):
    """New vectors, rows and columns go in place. A new matrix goes as a new model, with the last basis."""

    def prepare(self, problem: Problem) -> Step:
        self.problem = problem
        return super().prepare(problem)

    def arrays(self, model: Any) -> Data:
        problem, self.model = self.problem, model
        return {
            "A": problem.A,
            "P": problem.P,
            "changeColsCost": model[1] * problem.c[None],
            "changeColsBounds": np.array([problem.lower, problem.upper]),
            "changeRowsBounds": np.array([problem.row_lower, problem.row_upper]),
        }

    def arguments(self, changed: Data) -> Data:
        if "A" in changed or "P" in changed:
            return {"model": self.model}
        return {
            name: (new.shape[1], np.arange(new.shape[1], dtype=np.int32), *new)
            for name, new in changed.items()
        }

    def start(self, model: Any) -> Any:
        import highspy

        self._adopt(model)
        # HiGHS keeps one thread pool a process, and refuses to run while it has another size.
        highspy.Highs.resetGlobalScheduler(True)
        return self.solver.run()

    def update(self, changes: Data) -> Any:
        # Its simplex method keeps its basis through a change in place. Its QP method must be handed it.
        handed = "model" in changes or self.problem.P is not None
        last = (self.solver.getSolution(), self.solver.getBasis()) if handed else None
        if "model" in changes:
            self._adopt(changes["model"])
        else:
            for method, arguments in changes.items():
                getattr(self.solver, method)(*arguments)
        if last and last[1].valid:
            self.solver.setOptionValue("qp_allow_hot_start", True)
            self.solver.setSolution(last[0])
            self.solver.setBasis(last[1])
        return self.solver.run()

    def grown(self, growth: Growth) -> Callable[[], Any]:
        is_rows = growth.c is None
        lines = compressed_columns(growth.A.T if is_rows else growth.A)
        costs = [] if is_rows else [sense(self.problem) * growth.c]
        entries = lines.nnz, lines.indptr[:-1], lines.indices, lines.data
        arguments = (len(growth.lower), *costs, growth.lower, growth.upper, *entries)

        def run() -> Any:
            (self.solver.addRows if is_rows else self.solver.addCols)(*arguments)
            return self.solver.run()

        return run

    def read(self, model: Any, result: Any) -> Answer:
        return _answer(self.solver, model[1])

    def _adopt(self, model: Any) -> None:
        import highspy

        self.solver, request = model[0], self.request
        settings = {**self.adapter.options, "threads": request.threads}
        if request.tol is not None:
            settings |= {name: max(request.tol, least) for name, least in _TOLERANCES.items()}
            # Its active-set method adds this to the diagonal of P, which moves the answer by as much.
            settings = {"qp_regularization_value": min(request.tol / 10, 1e-7), **settings}
        if request.time_limit is not None:
            settings["time_limit"] = float(request.time_limit)
        for name, value in settings.items():
            if self.solver.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise ValueError(f"HiGHS rejected the option {name}={value!r}")


def _silent_highs() -> Any:
    import highspy

    class WithoutCallbacks(highspy.Highs):  # type: ignore[misc]
        def enableCallbacks(self) -> None:
            """In highspy 1.16.0 this prints a banner, before the log can be turned off."""

    model = WithoutCallbacks()
    model.setOptionValue("output_flag", False)
    return model


@cache
def _has_hipo() -> bool:
    import highspy

    return bool(_silent_highs().setOptionValue("solver", "hipo") != highspy.HighsStatus.kError)


def _answer(model: Any, sign: float) -> Answer:
    word, info = model.getModelStatus().name, model.getInfo()
    counts = (getattr(info, f"{method}_iteration_count") for method in ("simplex", "ipm", "pdlp", "qp"))
    status, has_ray, ray = _STATUS.get(word, Status.numerical_error), False, None
    if status in (Status.infeasible, Status.unbounded):
        _, has_ray, ray = model.getDualRay() if status is Status.infeasible else model.getPrimalRay()
    solution = model.getSolution()
    if status is Status.infeasible_or_unbounded:  # an interior-point method has run off along the ray
        has_ray, ray = solution.value_valid, solution.col_value
    return Answer(
        status,
        x=np.array(solution.col_value) if solution.value_valid else None,
        y=sign * np.array(solution.row_dual) if solution.dual_valid else None,
        z=sign * np.array(solution.col_dual) if solution.dual_valid else None,
        iterations=sum(max(count, 0) for count in counts),
        certificate=np.array(ray) if has_ray else None,
        message=word,
    )
