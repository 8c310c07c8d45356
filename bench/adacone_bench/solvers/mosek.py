"""MOSEK, through its Optimizer API, with native bounds and affine conic constraints."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from adacone import ExpCone, PowerCone, Problem, PsdCone, Status
from adacone_bench.solvers._blocks import BlockForm, is_pure_sdp
from adacone_bench.solvers._forms import AnyCone, Vector, cone_entries, moved, selector, sense
from adacone_bench.solvers.base import Adapter, Answer, Request, Unavailable

_TOLERANCES = [
    f"MSK_DPAR_INTPNT_{kind}TOL_{measure}"
    for kind in ("", "CO_", "QO_")
    for measure in ("PFEAS", "DFEAS", "REL_GAP")
]
_BASIS_TOLERANCES = ("MSK_DPAR_BASIS_TOL_X", "MSK_DPAR_BASIS_TOL_S")
_LEAST_BASIS_TOLERANCE = 1e-9


class Mosek(Adapter):
    """`options` are MOSEK parameters by their generic names, such as MSK_IPAR_INTPNT_BASIS."""

    package = "mosek"
    tolerance_options = (*_TOLERANCES, *_BASIS_TOLERANCES)
    iteration_options = ("MSK_IPAR_INTPNT_MAX_ITERATIONS",)
    supports_cones = True
    supports = ("quadratic", "exponential", "power", "semidefinite")
    tightest_tolerance = 1e-14  # it rejects anything smaller

    def check(self, problem: Problem, request: Request) -> None:
        super().check(problem, request)
        if problem.P is not None and (problem.cones or problem.row_cones):
            raise Unavailable("does not take a quadratic objective beside cones")

    def build(self, problem: Problem, request: Request) -> Any:
        import mosek

        if is_pure_sdp(problem):  # MOSEK does not choose between an SDP and its dual by itself
            form = BlockForm(problem, split=False)
            return problem, _with_matrix_variables(form), form
        (m, n), A = problem.shape, sp.csr_array(problem.A)
        conic = cone_entries(problem.row_cones, bound_first=True)
        linear = np.setdiff1d(np.arange(m), conic)
        task = mosek.Task()
        task.appendvars(n)
        task.appendcons(len(linear))
        task.putobjsense(mosek.objsense.maximize if problem.maximize else mosek.objsense.minimize)
        task.putcslice(0, n, problem.c.copy())
        task.putcfix(problem.offset)
        if problem.P is not None:
            P = sp.tril(problem.P, format="coo")
            task.putqobj(P.row.astype(np.int32), P.col.astype(np.int32), P.data)
        task.putvarboundslice(0, n, *_bounds(problem.lower, problem.upper))
        task.putconboundslice(0, len(linear), *_bounds(problem.row_lower[linear], problem.row_upper[linear]))
        rows = A[linear]
        starts = rows.indptr.astype(np.int64)
        task.putarowslice(0, len(linear), starts[:-1], starts[1:], rows.indices.astype(np.int32), rows.data)

        if cones := (*problem.row_cones, *problem.cones):
            F = sp.vstack(
                [A[conic], selector(cone_entries(problem.cones, bound_first=True), n)], format="coo"
            )
            task.appendafes(F.shape[0])
            task.putafefentrylist(F.row.astype(np.int64), F.col.astype(np.int32), F.data)
            task.putafegslice(0, len(conic), -problem.row_lower[conic])
            shapes = [moved(cone, 0) for cone in cones]
            domains = {shape: _domain(task, shape) for shape in dict.fromkeys(shapes)}
            task.appendaccsseq([domains[shape] for shape in shapes], F.shape[0], 0, None)
        return problem, task, linear

    def solve(self, model: Any, request: Request) -> Answer:
        import mosek

        problem, task, layout = model
        settings = {**self.options, "MSK_IPAR_NUM_THREADS": request.threads}
        if request.tol is not None:
            settings |= dict.fromkeys(_TOLERANCES, max(request.tol, self.tightest_tolerance))
            settings |= dict.fromkeys(_BASIS_TOLERANCES, max(request.tol, _LEAST_BASIS_TOLERANCE))
        if request.time_limit is not None:
            settings["MSK_DPAR_OPTIMIZER_MAX_TIME"] = request.time_limit
        with task:
            for name, value in settings.items():
                task.putparam(name, str(value))
            try:
                ending = task.optimize()
            except mosek.Error as error:
                code = str(error.errno).rpartition(".")[2]
                if "licens" not in code and "flexlm" not in code:
                    raise
                raise Unavailable(
                    "past the licence's size limit" if "size" in code else "no licence"
                ) from error
            return _answer(problem, task, layout, ending)


def _with_matrix_variables(form: BlockForm) -> Any:
    import mosek

    task, places, scalars = mosek.Task(), form.places(), form.free + form.nonneg
    task.appendvars(scalars)
    task.appendbarvars(form.orders)
    task.appendcons(len(form.b))
    task.putobjsense(mosek.objsense.minimize)
    lower = np.r_[np.full(form.free, -np.inf), np.zeros(form.nonneg)]
    task.putvarboundslice(0, scalars, *_bounds(lower, np.full(scalars, np.inf)))
    task.putconboundslice(0, len(form.b), *_bounds(form.b, form.b))
    task.putcslice(0, scalars, form.c[:scalars].copy())
    A = form.A[:, :scalars].tocoo()
    task.putaijlist(A.row.astype(np.int32), A.col.astype(np.int32), A.data)

    def lower_triangles(at: Any, values: Vector) -> tuple[Any, ...]:
        indices = places.block[at] - 1, places.column[at], places.row[at]
        return *(part.astype(np.int32) for part in indices), values / places.weight[at]

    costs, A = scalars + np.flatnonzero(form.c[scalars:]), form.A[:, scalars:].tocoo()
    task.putbarcblocktriplet(*lower_triangles(costs, form.c[costs]))
    task.putbarablocktriplet(A.row.astype(np.int32), *lower_triangles(scalars + A.col, A.data))
    return task


def _domain(task: Any, cone: AnyCone) -> Any:
    if isinstance(cone, ExpCone):
        return task.appendprimalexpconedomain()
    if isinstance(cone, PowerCone):
        return task.appendprimalpowerconedomain(3, [cone.alpha, 1 - cone.alpha])
    if isinstance(cone, PsdCone):
        return task.appendsvecpsdconedomain(cone.size)
    return (task.appendrquadraticconedomain if cone.rotated else task.appendquadraticconedomain)(cone.size)


def _bounds(lower: Vector, upper: Vector) -> tuple[list[Any], Vector, Vector]:
    import mosek

    key = mosek.boundkey
    keys = (key.fr, key.lo, key.up, key.ra, key.fx)
    kinds = np.where(lower == upper, 4, np.isfinite(lower) + 2 * np.isfinite(upper))
    return [keys[kind] for kind in kinds], lower.copy(), upper.copy()


def _answer(problem: Problem, task: Any, layout: Any, ending: Any) -> Answer:
    """`layout` is the task's `BlockForm`, or else the places of its linear rows."""
    import mosek

    defined = [kind for kind in (mosek.soltype.bas, mosek.soltype.itr) if task.solutiondef(kind)]
    limits = {
        mosek.rescode.trm_max_time: Status.time_limit,
        mosek.rescode.trm_max_iterations: Status.iteration_limit,
    }
    status = limits.get(ending, Status.numerical_error)
    if not defined:
        return Answer(status, message=str(ending))
    # The basic solution, where there is one, is the more accurate, and MOSEK has been charged for it.
    kind = next((kind for kind in defined if task.getsolsta(kind) != mosek.solsta.unknown), defined[-1])
    verdict = task.getsolsta(kind)
    iterations = task.getintinf(mosek.iinfitem.intpnt_iter)
    if isinstance(layout, BlockForm):
        words = {
            mosek.solsta.optimal: Status.optimal,
            mosek.solsta.prim_infeas_cer: Status.infeasible,
            mosek.solsta.dual_infeas_cer: Status.infeasible_or_unbounded,
        }
        parts = [task.getxx(kind), *(task.getbarxj(kind, j) for j in range(len(layout.orders)))]
        w = np.concatenate(parts) * layout.places().weight
        return layout.answer(
            words.get(verdict, status), w, np.array(task.gety(kind)), iterations, str(verdict)
        )
    if verdict == mosek.solsta.dual_infeas_cer:
        ray = np.array(task.getxx(kind))
        return Answer(
            Status.infeasible_or_unbounded, iterations=iterations, certificate=ray, message=str(verdict)
        )
    y = np.zeros(problem.shape[0])
    y[layout] = task.gety(kind)
    if problem.row_cones:
        conic = cone_entries(problem.row_cones, bound_first=True)
        y[conic] = task.getaccdotys(kind)[: len(conic)]
    if verdict == mosek.solsta.prim_infeas_cer:
        ray = sense(problem) * y
        return Answer(Status.infeasible, iterations=iterations, certificate=ray, message=str(verdict))
    status = Status.optimal if verdict == mosek.solsta.optimal else status
    return Answer(status, np.array(task.getxx(kind)), y, iterations=iterations, message=str(verdict))
