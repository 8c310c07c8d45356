"""adacone as a CVXPY solver: ``problem.solve(solver=AdaCone())``."""

import functools
import multiprocessing
import sys
from dataclasses import replace
from typing import Any, Unpack, cast

import numpy as np

try:
    import cvxpy
    from cvxpy import settings as keys
    from cvxpy.constraints import SOC, PowCone3D
    from cvxpy.constraints import ExpCone as ExpConstraint
    from cvxpy.error import SolverError
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers import defines
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.reductions.solvers.conic_solvers.scs_conif import SCS
    from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
except ModuleNotFoundError as error:
    raise ModuleNotFoundError('adacone.cvxpy needs CVXPY: pip install "adacone[cvxpy]"') from error

from adacone import __version__
from adacone._interfaces.cvxpy_conflict import ConstraintConflict, constraint_conflict
from adacone._interfaces.cvxpy_data import CvxpySession
from adacone._problem.result import Result, Status
from adacone._problem.settings import Options, Settings

__all__ = ["AdaCone", "conflict", "register"]

_STATUS = {
    Status.optimal: keys.OPTIMAL,
    Status.infeasible: keys.INFEASIBLE,
    Status.unbounded: keys.UNBOUNDED,
    Status.infeasible_or_unbounded: keys.INFEASIBLE_OR_UNBOUNDED,
}
# We pack a semidefinite matrix as SCS does, and CVXPY's way to ask for that changed in 1.9. So the class of
# the constraint and the helpers for its layout come from CVXPY's interface to SCS, which does not import SCS.
_PSD = next(kind for kind in SCS.SUPPORTED_CONSTRAINTS if kind.__name__.endswith("PSD"))
_extract_dual = getattr(SCS, "extract_dual_value", extract_dual_value)


class AdaCone(ConicSolver):  # type: ignore[misc]
    """adacone as a solver for CVXPY's `Problem.solve`.

    Args:
        options: The settings of `adacone.solve` other than `start` and `match`, and `callback`. They may also
            be given to `problem.solve`, except `method`, which CVXPY keeps for itself.

    Example:
        >>> import cvxpy as cp
        >>> from adacone.cvxpy import AdaCone
        >>> x = cp.Variable(2)
        >>> problem = cp.Problem(cp.Maximize(3 * x[0] + 4 * x[1]), [cp.norm(x) <= 1])
        >>> print(round(problem.solve(solver=AdaCone(tol=1e-9)), 6))
        5.0
    """

    SUPPORTED_CONSTRAINTS = (*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, _PSD, ExpConstraint, PowCone3D)
    EXP_CONE_ORDER = (0, 1, 2)
    PSD_TRIANGLE_KIND, PSD_SQRT2_SCALING = getattr(SCS, "PSD_TRIANGLE_KIND", None), True
    psd_format_mat = staticmethod(getattr(SCS, "psd_format_mat", lambda _: None))
    # For a solver with native bounds, CVXPY 1.9 derives wrong ones on some atoms, such as a hinge loss.
    # So bounds come as rows, which presolve turns back.
    BOUNDED_VARIABLES = False

    def __init__(self, **options: Any) -> None:
        super().__init__()
        callback, settings = _parse(options)
        self._options = options | {"schedule": settings.schedule}  # an iterator can be read only once
        self._identity = callback, settings

    # CVXPY keeps its compiled problem, and our factorisation with it, only while the solver compares equal.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, AdaCone) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self.name())

    def name(self) -> str:
        return "ADACONE"

    def import_solver(self) -> None:
        """The solver is this package, so there is nothing more to import."""

    def supports_quad_obj(self) -> bool:
        """The paper's methods and the dual form take a square only as a cone."""
        settings = self._identity[1]
        return settings.method == "auto" and settings.form != "dual"

    def cite(self, data: Any) -> str:
        return f"@misc{{adacone,\n  title = {{adacone}},\n  note = {{Version {__version__}}}\n}}"

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse_data = super().apply(problem)
        return data | {keys.OFFSET: float(inverse_data[keys.OFFSET])}, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, Any] | None = None,
    ) -> Result:
        options = self._options | (solver_opts or {})
        callback, settings = _parse(options | {"verbose": True} if verbose else options)
        cache = {} if solver_cache is None else solver_cache
        if not warm_start or self.name() not in cache:
            cache[self.name()] = CvxpySession()
        session: CvxpySession = cache[self.name()]
        problem = session.problem_for(data)
        if problem.P is not None and settings.form == "dual":  # CVXPY chose to hand over P before it saw this
            settings = replace(settings, form="primal")
        return session.solve(problem, settings, callback)

    def invert(self, solution: Result, inverse_data: Any) -> Any:
        status, has_point = _STATUS.get(solution.status, keys.USER_LIMIT), np.isfinite(solution.x).all()
        if solution._inaccurate:
            status = keys.OPTIMAL_INACCURATE
        elif solution.status is Status.numerical_error or (status == keys.USER_LIMIT and not has_point):
            raise SolverError(f"adacone ended with the status {solution.status}: {solution.message}")
        statistics: Any = {keys.SOLVE_TIME: solution.seconds, keys.NUM_ITERS: solution.iterations}
        statistics |= {keys.EXTRA_STATS: solution}
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        if status in keys.SOLUTION_PRESENT:
            duals = get_dual_values(solution.y.copy(), _extract_dual, constraints)
            primals = {inverse_data[self.VAR_ID]: solution.x.copy()}
            return Solution(status, solution.objective, primals, duals, statistics)
        failure = failure_solution(status, statistics)
        if status == keys.INFEASIBLE and solution.certificate is not None:
            failure.dual_vars = get_dual_values(solution.certificate, _extract_dual, constraints)
        return failure


def conflict(problem: cvxpy.Problem, **settings: Unpack[Options]) -> ConstraintConflict | None:
    """Find a small set of a model's own constraints that cannot hold together.

    The model's values and status stay as they are. The settings and the errors are those of
    `adacone.conflict`.

    Returns:
        None if the model is feasible. Otherwise a printable object with `constraints`, a list of the model's
        own, and `irreducible`, which says whether each was shown to be needed. The attributes of the
        variables and the domain of the objective count as given.

    Example:
        >>> import cvxpy as cp
        >>> import adacone.cvxpy
        >>> x = cp.Variable(3, name="x")
        >>> print(adacone.cvxpy.conflict(cp.Problem(cp.Minimize(0), [x <= 1, x[0] >= 0, x[2] >= 2])))
        These constraints cannot hold together. Each is needed:
          constraint 0, at [2]: x <= 1.0
          constraint 2: 2.0 <= x[2]
    """
    return constraint_conflict(problem, AdaCone(), settings)


def register() -> None:
    """Make `solver="ADACONE"` work, and have `cvxpy.installed_solvers()` list that name.

    It is for libraries that take only a solver's name. CVXPY's default choice of a solver does not change.
    Worker processes that joblib or multiprocessing starts afterwards know the name too.

    Example:
        >>> import cvxpy as cp
        >>> import adacone.cvxpy
        >>> adacone.cvxpy.register()
        >>> x = cp.Variable()
        >>> print(round(cp.Problem(cp.Minimize(cp.square(x)), [x >= 2]).solve(solver="ADACONE"), 6))
        4.0
    """
    solver = AdaCone()
    defines.SOLVER_MAP_CONIC[solver.name()] = solver
    _keep_registered(solver)
    # CVXPY has no way to add a name, and its other modules hold these very lists.
    lists = [defines.CONIC_SOLVERS, defines.INSTALLED_SOLVERS, defines.INSTALLED_CONIC_SOLVERS]
    # skfolio makes a list of its own when it is imported, which may have happened already.
    lists.append(getattr(sys.modules.get("skfolio.optimization.convex._base"), "INSTALLED_SOLVERS", []))
    for names in lists:
        if solver.name() not in names:
            names.append(solver.name())
    # A new process inherits this dictionary, and unpickles it before it takes any work.
    getattr(multiprocessing.current_process(), "_config", {})["adacone"] = _Registration()


def _keep_registered(solver: AdaCone) -> None:
    """Before 1.9, CVXPY builds its chain for an instance by putting that in the registered one's place."""
    original = cvxpy.Problem._construct_chain
    if not hasattr(cvxpy.Problem, "_add_custom_solver_candidates") or hasattr(original, "knows_adacone"):
        return

    @functools.wraps(original)
    def construct_chain(*arguments: Any, **keywords: Any) -> Any:
        try:
            return original(*arguments, **keywords)
        finally:
            defines.SOLVER_MAP_CONIC[solver.name()] = solver

    vars(construct_chain)["knows_adacone"] = True
    cvxpy.Problem._construct_chain = construct_chain


class _Registration:
    """Calls `register` in the process that unpickles it."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _registered, ()


def _registered() -> _Registration:
    register()
    return _Registration()


def _parse(options: dict[str, Any]) -> tuple[Any, Settings]:
    rest = {"form": "auto"} | options
    callback = rest.pop("callback", None)
    rest.pop("use_quad_obj", None)  # CVXPY passes its own option on
    for name in ("start", "match"):
        if name in rest:
            raise ValueError(f"{name} is not available through CVXPY, which changes the problem's form")
    return callback, Settings.of(cast(Options, rest))
