"""Moreau, a fork of Clarabel with warm starts, on the CPU."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacone import Cone, ExpCone, PowerCone, Problem, Status
from adacone_bench.solvers._forms import SlackForm, cone_entries, sense
from adacone_bench.solvers.base import Adapter, Answer, Request, Step
from adacone_bench.solvers.clarabel import STATUS, chosen_tolerances
from adacone_bench.solvers.resolving import Data, InPlace

#: Up to this many variables it solves a QP by an active-set method, but only if there is no direct cone.
_ACTIVE_SET_SIZE = 500


class _Form(SlackForm):
    """The variables' signs and cones, as far as they are asked for, are direct cones and take no rows."""

    def __init__(self, problem: Problem, signs: bool, cones: bool = True) -> None:
        self.direct: list[Data] = []
        if signs and len(nonneg := np.flatnonzero((problem.lower == 0) & (problem.upper == np.inf))):
            self.direct.append({"kind": "nonneg", "indices": nonneg.tolist()})
        for cone in problem.cones if cones else ():
            indices = cone_entries([cone], by_rows=True).tolist()
            if isinstance(cone, Cone):  # it has no direct cone that is rotated, or that has one entry
                self.direct += [{"kind": "soc", "indices": indices}] * (cone.size > 1 and not cone.rotated)
            elif isinstance(cone, ExpCone):
                self.direct.append({"kind": "exp", "indices": indices})
            elif isinstance(cone, PowerCone):
                self.direct.append({"kind": "power", "indices": indices, "alpha": cone.alpha})
            else:
                self.direct.append({"kind": "psd_triangle", "indices": indices, "psd_k": cone.order})
        self.entries = np.array([index for each in self.direct for index in each["indices"]], dtype=np.intp)
        super().__init__(problem, by_rows=True, direct=self.entries)


Model = tuple[_Form, Data]


class Moreau(Adapter):
    """`options` are the fields of its `Settings`. `ipm_settings` and `active_set_settings` are mappings.

    `direct_cones: false` is the adapter's own, and gives it every cone as rows with slacks.
    """

    package = "moreau"
    iteration_options = ("max_iter",)
    supports_cones = True
    supports = ("quadratic", "exponential", "power", "semidefinite")

    def fallback(self) -> "Moreau | None":
        """Its active-set method, and now and then its direct cones, fail where this set-up does not."""
        safest = {"solver": "ipm", "direct_cones": False} | self.options
        return None if safest == self.options else self._with(**safest)

    def build(self, problem: Problem, request: Request) -> Model:
        small_qp = problem.P is not None and problem.shape[1] <= _ACTIVE_SET_SIZE
        method = self.options.get("solver", "auto")
        active_set = method == "active_set" or (method == "auto" and small_qp)
        direct, conic = self.options.get("direct_cones", True), bool(problem.cones or problem.row_cones)
        form = _Form(problem, signs=direct and (conic or not active_set), cones=direct)
        if form.direct and not len(form.b):  # it needs at least one row
            form = _Form(problem, signs=False, cones=False)
        whole = sp.csr_array(form.P + sp.triu(form.P, 1).T)
        return form, {"P": whole, "q": form.c, "A": sp.csr_array(form.A), "b": form.b}

    def solve(self, model: Model, request: Request) -> Answer:
        import moreau

        solver = moreau.Solver(**model[1], **_set_up(self, model[0], request))
        with warnings.catch_warnings(action="ignore"):
            solution = solver.solve()
        return _answer(
            model[0], solver.info.status, solution.x, solution.z, solution.z_x, solver.info.iterations
        )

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
        info, direct = self.solver.info, result.z_x[at] if model[0].direct else None
        return _answer(model[0], info.status[at], result.x[at], result.z[at], direct, info.iterations[at])


def _set_up(adapter: Adapter, form: _Form, request: Request, **settings: Any) -> Data:
    import moreau

    chosen = {"device": "cpu", **adapter.options, **settings}
    chosen.pop("direct_cones", None)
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
        dir_cones=[moreau.DirectConeSpec(**each) for each in form.direct],
    )
    methods = {
        "ipm_settings": moreau.IPMSettings(**interior),
        "active_set_settings": moreau.ActiveSetSettings(**active),
    }
    return {"cones": cones, "settings": moreau.Settings(**chosen, **methods)}


def _answer(form: _Form, status: Any, x: Any, z: Any, direct: Any, iterations: int) -> Answer:
    word = status.name
    answer = form.answer(STATUS.get(word, Status.numerical_error), np.array(x), z, int(iterations), word)
    if answer.z is None or not form.direct:
        return answer
    multipliers = answer.z.copy()
    multipliers[form.entries] = sense(form.problem) * np.asarray(direct)
    return replace(answer, z=multipliers)
