"""Moreau, a fork of Clarabel with warm starts, on the CPU."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacone import Problem, Status
from adacone_bench.solvers._forms import SlackForm
from adacone_bench.solvers.base import Adapter, Answer, Request
from adacone_bench.solvers.clarabel import STATUS, chosen_tolerances
from adacone_bench.solvers.resolving import Data, InPlace, Step

Model = tuple[SlackForm, Data]


class Moreau(Adapter):
    """`options` are the fields of its `Settings`. `ipm_settings` and `active_set_settings` are mappings."""

    package = "moreau"
    supports_cones = True
    supports = ("quadratic", "exponential", "power", "semidefinite")

    def fallback(self) -> "Moreau | None":
        """On a small QP it takes an active-set method, which is less robust than its interior-point one."""
        return None if "solver" in self.options else self._with(solver="ipm")

    def build(self, problem: Problem, request: Request) -> Model:
        form = SlackForm(problem, by_rows=True)
        whole = sp.csr_array(form.P + sp.triu(form.P, 1).T)
        return form, {"P": whole, "q": form.c, "A": sp.csr_array(form.A), "b": form.b}

    def solve(self, model: Model, request: Request) -> Answer:
        import moreau

        solver = moreau.Solver(**model[1], **_set_up(self, model[0], request))
        with warnings.catch_warnings(action="ignore"):
            solution = solver.solve()
        return _answer(model[0], solver.info.status, solution.x, solution.z, solver.info.iterations)

    def resolver(self, request: Request) -> InPlace:
        return _Moreau(self, request)


class _Moreau(InPlace):
    """Only its solver of batches takes new data, so each step is a batch of one."""

    def arrays(self, model: Model) -> Data:
        return model[1]

    def arguments(self, changed: Data) -> Data:
        return {name: array.data if name in "PA" else array[None] for name, array in changed.items()}

    def batch(self, problems: Sequence[Problem]) -> Step | None:
        if (stacked := self.stacked(problems)) is None:
            return None
        (models, varying), count = stacked, len(problems)
        data = models[0][1]
        q, b = (varying.get(name, np.tile(data[name], (count, 1))) for name in "qb")

        def run() -> Any:
            self._compile(models[0], batch_size=count)
            self.solver.setup(data["P"].data, data["A"].data)
            return self.solver.solve(q, b)

        return Step(run, lambda result: [self.read(model, result, at) for at, model in enumerate(models)])

    def _compile(self, model: Model, **settings: Any) -> None:
        import moreau

        form, data = model
        P, A = data["P"], data["A"]
        patterns = P.indptr, P.indices, A.indptr, A.indices
        self.solver = moreau.CompiledSolver(
            *A.shape[::-1], *patterns, **_set_up(self.adapter, form, self.request, **settings)
        )

    def start(self, model: Model) -> Any:
        self._compile(model)
        self.data: Data = {}
        self.last: Any = None
        return self.update(self.arguments(model[1]))

    def update(self, changes: Data) -> Any:
        self.data |= changes
        if "P" in changes or "A" in changes:
            self.solver.setup(self.data["P"], self.data["A"])
        start = None if self.last is None else self.last.to_warm_start()
        self.last = self.solver.solve(self.data["q"], self.data["b"], warm_start=start)
        return self.last

    def read(self, model: Model, result: Any, at: int = 0) -> Answer:
        info = self.solver.info
        return _answer(model[0], info.status[at], result.x[at], result.z[at], info.iterations[at])


def _set_up(adapter: Adapter, form: SlackForm, request: Request, **settings: Any) -> Data:
    import moreau

    chosen = {"device": "cpu", **adapter.options, **settings}
    interior, active = (dict(chosen.pop(name, {})) for name in ("ipm_settings", "active_set_settings"))
    if request.tol is not None:
        interior |= chosen_tolerances(request.tol)
        active["primal_tol"] = request.tol
    if request.time_limit is not None:
        chosen["time_limit"] = request.time_limit
    cones = moreau.Cones(
        num_zero_cones=form.zero,
        num_nonneg_cones=form.nonneg,
        so_cone_dims=form.soc,
        psd_dims=form.psd,
        num_exp_cones=form.exp,
        power_alphas=form.power,
    )
    methods = {
        "ipm_settings": moreau.IPMSettings(**interior),
        "active_set_settings": moreau.ActiveSetSettings(**active),
    }
    return {"cones": cones, "settings": moreau.Settings(**chosen, **methods)}


def _answer(form: SlackForm, status: Any, x: Any, z: Any, iterations: int) -> Answer:
    word = status.name
    return form.answer(STATUS.get(word, Status.numerical_error), np.array(x), z, int(iterations), word)
