"""DAQP, a dual active-set solver for small dense QPs."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from adacone import Problem, Status
from adacone_bench.solvers._forms import UNCAPPED, sense, split_answer
from adacone_bench.solvers.base import Adapter, Answer, Request, Unavailable
from adacone_bench.solvers.resolving import Data, InPlace

# By exit flag.
_STATUS = {
    1: Status.optimal,
    -1: Status.infeasible,
    -3: Status.infeasible_or_unbounded,
    -4: Status.iteration_limit,
    -6: Status.infeasible,  # equalities that contradict each other
    -7: Status.time_limit,
}
_EQUALITY, _NO_BOUND = 5, 1e30
#: It holds P and A dense. It is not given more entries than this, for the sake of memory and time.
_MOST_ENTRIES = 2 * 10**7


class Daqp(Adapter):
    package = "daqp"
    tolerance_options = ("primal_tol", "eta_prox")
    iteration_options = ("iter_limit",)
    supports = ("quadratic",)

    def check(self, problem: Problem, request: Request) -> None:
        super().check(problem, request)
        if sum(problem.shape) * problem.shape[1] > _MOST_ENTRIES:
            raise Unavailable("takes only dense data, and this problem is too large for that")

    def build(self, problem: Problem, request: Request) -> tuple[Problem, Data]:
        """The first n constraints are the variables' bounds."""

        def dense(matrix: Any) -> Any:
            return np.array(matrix.toarray() if sp.issparse(matrix) else matrix, order="C")

        lower, upper = np.r_[problem.lower, problem.row_lower], np.r_[problem.upper, problem.row_upper]
        return problem, {
            "H": None if problem.P is None else sense(problem) * dense(problem.P),
            "f": sense(problem) * problem.c,
            "A": dense(problem.A),
            "bupper": np.minimum(upper, _NO_BOUND),
            "blower": np.maximum(lower, -_NO_BOUND),
            "sense": np.where(lower == upper, _EQUALITY, 0).astype(np.intc),
        }

    def solve(self, model: tuple[Problem, Data], request: Request) -> Answer:
        import daqp

        resolver = _Daqp(self, request)
        return resolver.read(model, daqp.solve(*model[1].values(), **resolver.settings()))

    def resolver(self, request: Request) -> InPlace:
        return _Daqp(self, request)


class _Daqp(InPlace):
    def settings(self) -> Data:
        settings, request = dict(self.adapter.options), self.request
        if request.tol is not None:
            settings = {
                "iter_limit": UNCAPPED,
                **settings,
                "primal_tol": request.tol,
                "eta_prox": request.tol,
            }
        return settings | ({} if request.time_limit is None else {"time_limit": request.time_limit})

    def arrays(self, model: tuple[Problem, Data]) -> Data:
        return model[1]

    def start(self, model: tuple[Problem, Data]) -> Any:
        import daqp

        self.solver = daqp.Model()
        self.solver.settings = self.settings()
        data, n = model[1], model[0].shape[1]
        # Unlike `daqp.solve`, this does not take None for an LP's H.
        flag, _ = self.solver.setup(**data | ({"H": np.zeros((n, n))} if data["H"] is None else {}))
        self.refusal = (None, None, flag, {"iterations": 0}) if flag < 0 else None
        return self.refusal or self.solver.solve()

    def update(self, changes: Data) -> Any:
        if self.refusal:
            return self.refusal
        self.solver.update(**changes)
        return self.solver.solve()

    def read(self, model: tuple[Problem, Data], result: Any) -> Answer:
        problem, (x, _, flag, info) = model[0], result
        if flag < 0:  # it gives no ray, and its multipliers are not finite
            return Answer(
                _STATUS.get(flag, Status.numerical_error),
                iterations=info["iterations"],
                message=f"flag {flag}",
            )
        multipliers = -np.roll(info["lam"], -problem.shape[1])
        status = _STATUS.get(flag, Status.numerical_error)
        return split_answer(problem, status, np.array(x), multipliers, info["iterations"], f"flag {flag}")
