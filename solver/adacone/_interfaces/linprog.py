"""`scipy.optimize.linprog`'s arguments and result, on our solver."""

import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any, get_args

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from adacone._devices.arrays import Matrix, Vector
from adacone._interfaces.solver import solve
from adacone._problem import Problem
from adacone._problem.inputs import as_flat, as_matrix, as_vector
from adacone._problem.result import Point, Progress
from adacone._problem.settings import Method, Options

_SCIPY_METHODS = ("highs", "highs-ds", "highs-ipm", "simplex", "revised simplex", "interior-point")
_RENAMED = {"maxiter": "max_iter", "disp": "verbose"}
_TOLERANCES = ("primal_feasibility_tolerance", "dual_feasibility_tolerance", "ipm_optimality_tolerance")
#: SciPy's code for each status, but for a solve that is cut short, which has 1.
_CODES = {"optimal": 0, "infeasible": 2, "unbounded": 3, "infeasible_or_unbounded": 4, "numerical_error": 4}


def linprog(
    c: ArrayLike,
    A_ub: Any = None,
    b_ub: ArrayLike | None = None,
    A_eq: Any = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    method: str = "auto",
    callback: Callable[[Any], object] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
) -> Any:
    """Minimise cᵀx subject to A_ub x ≤ b_ub, A_eq x = b_eq and the bounds, as `scipy.optimize.linprog` does.

    Args:
        c, A_ub, b_ub, A_eq, b_eq, bounds: As in SciPy. The matrices may be dense or sparse.
        method: "auto", "paper" or "plain". SciPy's method names all mean "auto".
        callback: Called at each check with SciPy's fields. Its result is ignored.
        options: SciPy's limits and tolerances, and the settings of `adacone.solve`.
        x0: A point to start from, which need not be feasible.
        integrality: It must be all zero.

    Returns:
        An `OptimizeResult` with SciPy's fields, status codes and signs.

    Example:
        >>> import adacone
        >>> result = adacone.linprog([-1, -2], A_ub=[[1, 1]], b_ub=[4], bounds=(0, 3))
        >>> result.status, result.x.round(6).tolist()
        (0, [1.0, 3.0])
    """
    from scipy.optimize import OptimizeResult  # slow to import, and needed only here

    if integrality is not None and np.any(integrality):
        at = np.flatnonzero(integrality)[0]
        raise ValueError(f"integrality[{at}] is not 0, but adacone solves only continuous problems")
    n = as_flat("c", c).size
    if n == 0:
        raise ValueError("c is empty")
    A_ub, upper_sides = _rows("ub", A_ub, b_ub, n)
    A_eq, equal_sides = _rows("eq", A_eq, b_eq, n)
    lower, upper = _bounds(bounds, n)
    row_lower = np.concatenate([np.full(len(upper_sides), -np.inf), equal_sides])
    A, row_upper = _stack(A_ub, A_eq), np.concatenate([upper_sides, equal_sides])
    problem = Problem.general(A, c, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper)

    def primal_fields(point: Point) -> dict[str, Any]:
        slack, con = upper_sides - A_ub @ point.x, equal_sides - A_eq @ point.x
        return {"x": point.x, "fun": point.objective, "slack": slack, "con": con}

    def relay(progress: Progress) -> None:
        assert callback is not None
        state = {"success": False, "phase": 1, "complete": False, "status": 0, "message": ""}
        callback(OptimizeResult(primal_fields(progress) | state, nit=progress.iteration))

    start = None if x0 is None else (as_vector("x0", x0, n, "columns"), None, None)
    settings = _settings(method, options or {})
    result = solve(problem, warm_start=start, callback=None if callback is None else relay, **settings)
    code = _CODES.get(result.status, 1)
    fields: dict[str, Any] = dict.fromkeys(("x", "fun", "slack", "con"))
    sides: dict[str, Any] = dict.fromkeys(("ineqlin", "eqlin", "lower", "upper"), (None, None))
    if code <= 1:
        fields = primal_fields(result)
        sides = {
            "ineqlin": (fields["slack"], result.y[: len(upper_sides)]),
            "eqlin": (fields["con"], result.y[len(upper_sides) :]),
            "lower": (result.x - lower, np.maximum(result.z, 0.0)),
            "upper": (upper - result.x, np.minimum(result.z, 0.0)),
        }
    fields |= {name: OptimizeResult(residual=pair[0], marginals=pair[1]) for name, pair in sides.items()}
    fields.update(status=code, success=code == 0, message=result.message, nit=result.iterations)
    return OptimizeResult(fields, crossover_nit=0, mip_node_count=0, mip_dual_bound=0.0, mip_gap=0.0)


def _rows(kind: str, A: Any, b: ArrayLike | None, n: int) -> tuple[Matrix, Vector]:
    if A is None or (isinstance(A, list | tuple) and not A):
        A = np.zeros((0, n))
    try:
        matrix = as_matrix(A)
        sides = as_vector(f"b_{kind}", [] if b is None else b, matrix.shape[0], "rows")
    except ValueError as error:  # these messages call every matrix A
        raise type(error)(re.sub(r"\bA\b", f"A_{kind}", str(error))) from None
    if matrix.shape[1] != n:
        raise ValueError(f"A_{kind} has {matrix.shape[1]} columns, but c has {n} entries")
    return matrix, sides


def _stack(top: Any, bottom: Any) -> Any:
    if not top.shape[0] or not bottom.shape[0]:
        return top if top.shape[0] else bottom
    if sp.issparse(top) or sp.issparse(bottom):
        return sp.vstack([sp.csr_array(top), sp.csr_array(bottom)], format="csr")
    return np.vstack([top, bottom])


def _bounds(bounds: Any, n: int) -> tuple[Vector, Vector]:
    """One (min, max) pair for all variables or one for each. None and NaN mean no bound, as in SciPy."""
    expected = f"bounds must be one (min, max) pair or {n} of them"
    try:
        pairs = np.array([] if bounds is None else bounds, dtype=np.float64, ndmin=2)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{expected}: {error}") from None
    if pairs.size == 0:
        pairs = np.array([[0.0, np.inf]])
    if pairs.shape in ((1, 2), (2, 1)):
        pairs = np.tile(pairs.ravel(), (n, 1))
    if pairs.shape != (n, 2):
        raise ValueError(f"{expected}, not of the shape {pairs.shape}")
    lower, upper = np.where(np.isnan(pairs), [-np.inf, np.inf], pairs).T
    # SciPy calls a lower bound of +∞ infeasible, where a Problem would refuse it.
    impossible = np.isposinf(lower) | np.isneginf(upper)
    return np.where(impossible, 1.0, lower), np.where(impossible, 0.0, upper)


def _settings(method: str, options: Mapping[str, Any]) -> dict[str, Any]:
    from scipy.optimize import OptimizeWarning

    methods = (*get_args(Method), *_SCIPY_METHODS)
    if not isinstance(method, str) or method.lower() not in methods:
        raise ValueError(f"method must be one of {', '.join(methods)}, not {method!r}")
    given = {_RENAMED.get(name, name): value for name, value in options.items() if value is not None}
    if tolerances := [given.pop(name) for name in ("tol", *_TOLERANCES) if name in given]:
        given["tol"] = min(tolerances)
    if ignored := sorted(given.keys() - Options.__annotations__.keys()):
        warnings.warn(f"adacone ignores the options {', '.join(ignored)}", OptimizeWarning, stacklevel=3)
    settings = {name: value for name, value in given.items() if name not in ignored}
    return {"method": "auto" if method.lower() in _SCIPY_METHODS else method.lower(), **settings}
