"""adacone as a solver of linopy, and so of PyPSA: call `solve(model)`, or `register()` the name "adacone"."""

import functools
import logging
from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from types import SimpleNamespace
from typing import Any, Unpack

import linopy
import numpy as np
import scipy.sparse as sp
from linopy import constants

import adacone
from adacone import Conflict, Problem, Status
from adacone._explain.rays import with_names
from adacone._files.errors import integers_refused
from adacone._interfaces.tools import CUT_SHORT, logged_to, merged
from adacone._problem.settings import Options

__all__ = ["conflict", "register", "solve"]

#: The other statuses have the same names in linopy.
_CONDITIONS = {
    Status.interrupted: "user_interrupt",
    Status.stopped: "user_interrupt",
    Status.numerical_error: "internal_solver_error",
}
#: The arguments of `Model.solve` for the file of a model, which `Model.to_file` takes too.
_FOR_THE_MODEL_FILE = ("io_api", "explicit_coordinate_names", "slice_size", "progress")
#: Those that name a file which adacone neither writes nor reads.
_UNUSED_FILES = ("solution_fn", "basis_fn", "warmstart_fn")
#: Those that only prepare a model for other solvers.
_WITHOUT_EFFECT = ("set_names", "env", "sanitize_zeros", "sanitize_infinities", "reformulate_sos")
_logger = logging.getLogger("adacone")


def solve(
    model: Any,
    *,
    relax_integers: bool = False,
    log_to_console: bool = False,
    log_fn: Any = None,
    problem_fn: Any = None,
    keep_files: bool = False,
    **settings: Any,
) -> tuple[str, str]:
    """Solve a linopy model in memory, and give it its solution and duals as `model.solve` does.

    Args:
        model: A `linopy.Model`, with a linear or a convex quadratic objective.
        relax_integers: Whether to take integer variables as continuous. Otherwise they are refused.
        log_to_console, log_fn: Whether to print a log, or a file to write it to instead.
        problem_fn, keep_files: With both, the model is also written to that file.
        settings: Those of `adacone.solve`, such as `time_limit`, `threads` and `vertex`. The other file
            options of `model.solve` are accepted too.

    Returns:
        linopy's status and termination condition. `model.solver_model` is then the `adacone.Result`.

    Example:
        >>> import adacone.linopy, linopy
        >>> model = linopy.Model()
        >>> _ = model.add_objective(2 * model.add_variables(lower=3, name="x"))
        >>> adacone.linopy.solve(model), round(model.objective.value, 6)
        (('ok', 'optimal'), 6.0)
    """
    _serve_files(model, problem_fn if keep_files else None, settings)
    linopys = _FOR_THE_MODEL_FILE + _UNUSED_FILES + _WITHOUT_EFFECT
    given = {name: value for name, value in settings.items() if name not in linopys}
    options = merged({"verbose": bool(log_to_console or log_fn)}, given)
    data = _matrices(model)
    if not relax_integers and (integers := np.flatnonzero(data.vtypes != "C")).size:
        first = _names(model.variables, data.vlabels)[integers[0]]
        raise ValueError(integers_refused(integers.size, first, "relax_integers=True"))
    # Names take time to make, so they wait until a log or a message needs them.
    problem = _problem(model, data, named=bool(options["verbose"]))
    with logged_to(log_fn):
        result = adacone.solve(problem, **options)
    if result.certificate is not None and problem.column_names is None:
        result = replace(result, message=with_names(_problem(model, data, named=True), result))
    elif result.status is Status.infeasible and result.certificate is None:  # the message quotes two bounds
        result = replace(result, message=adacone.solve(_as_written(model, data), max_iter=1).message)

    status = constants.Status.from_termination_condition(_CONDITIONS.get(result.status, result.status))
    status.legacy_status = result.message
    if options.get("vertex") and status.is_ok and not result.vertex:
        _logger.warning(result.message)
    solution = None
    if result.status is Status.optimal or result.status in CUT_SHORT:
        primal, dual = np.full(model._xCounter, np.nan), np.full(model._cCounter, np.nan)
        primal[data.vlabels], dual[data.clabels] = result.x, result.y
        solution = constants.Solution(primal, dual, result.objective)
    model.reset_solution()
    outcome = constants.Result(status, solution, result, "adacone")
    answer: tuple[str, str] = model.assign_result(outcome, _Finished(result, status))
    return answer


def conflict(model: Any, **settings: Unpack[Options]) -> Conflict | None:
    """`adacone.conflict` in the model's own names. Integer variables are taken as continuous."""
    return adacone.conflict(_as_written(model, _matrices(model)), **settings)


def register() -> None:
    """Make `solver_name="adacone"` work in `Model.solve`, and so in PyPSA's `network.optimize`.

    linopy's list of solvers is closed, so this wraps `Model.solve`. Other names are passed on unchanged.
    """
    original = linopy.Model.solve
    if getattr(original, "knows_adacone", False):
        return

    @functools.wraps(original)
    def dispatch(model: Any, solver_name: str | None = None, *more: Any, **options: Any) -> Any:
        if solver_name == "adacone" and not options.get("mock_solve"):
            if more:
                raise TypeError("with adacone, give the arguments after the solver's name by keyword")
            options.pop("mock_solve", None)
            return solve(model, **options)
        return original(model, solver_name, *more, **options)

    vars(dispatch)["knows_adacone"] = True
    linopy.Model.solve = dispatch


class _Finished:
    """Stands in for linopy's solver object, from which the model reads these attributes."""

    solver_name = SimpleNamespace(value="adacone")

    def __init__(self, result: adacone.Result, status: Any) -> None:
        self.solver_model, self.status = result, status

    def supports(self, feature: object) -> bool:
        """It has none of linopy's optional features. `conflict` replaces `compute_infeasibilities`."""
        return False

    def close(self) -> None:
        """There is nothing to release."""


def _serve_files(model: Any, problem_fn: Any, options: dict[str, Any]) -> None:
    if problem_fn is not None:
        given = [name for name in _FOR_THE_MODEL_FILE if options.get(name) not in (None, "direct")]
        model.to_file(problem_fn, **{name: options[name] for name in given})
    for name in _UNUSED_FILES:
        if options.get(name) is not None:
            _logger.warning("%s has no effect: adacone neither writes nor reads that file", name)


def _matrices(model: Any) -> Any:
    data = model.matrices
    for feature, present in (
        ("semi-continuous variables", (data.vtypes == "S").any()),
        ("indicator constraints", data.indicator_A is not None),
        ("SOS constraints", len(model.variables.sos)),
    ):
        if present:
            raise ValueError(f"the model has {feature}, and adacone solves continuous problems")
    return data


def _problem(model: Any, data: Any, *, named: bool) -> Problem:
    return Problem.general(
        sp.csr_array((0, len(data.vlabels))) if data.A is None else data.A,
        data.c,
        P=data.Q,
        row_lower=np.where(data.sense == "<", -np.inf, data.b),
        row_upper=np.where(data.sense == ">", np.inf, data.b),
        lower=data.lb,
        upper=data.ub,
        maximize=model.sense == "max",
        row_names=_names(model.constraints, data.clabels) if named else None,
        column_names=_names(model.variables, data.vlabels) if named else None,
    )


def _as_written(model: Any, data: Any) -> Problem:
    """The named constraints without linopy's `scaling`, which its matrices include. There is no objective."""
    scaled, factors = _problem(model, data, named=True), np.ones(model._cCounter)
    for group in model.constraints.data.values():
        labels = group.labels.values.ravel()
        factors[labels[labels >= 0]] = group.scaling.values.ravel()[labels >= 0]
    rows, columns = factors[data.clabels], data.var_scaling
    return Problem.general(
        sp.diags_array(1 / rows) @ scaled.A @ sp.diags_array(columns),
        0 * scaled.c,
        row_lower=scaled.row_lower / rows,
        row_upper=scaled.row_upper / rows,
        lower=scaled.lower / columns,
        upper=scaled.upper / columns,
        row_names=scaled.row_names,
        column_names=scaled.column_names,
    )


def _names(groups: Any, wanted: Iterable[int]) -> list[str]:
    """Names such as `flow[2030-01-01, north]` for these labels of variables or of constraints."""
    names: dict[int, str] = {}
    for name, group in groups.items():
        labels = group.labels
        places = product(*(map(str, labels.get_index(dimension)) for dimension in labels.dims))
        for label, place in zip(labels.values.ravel().tolist(), places, strict=True):
            names[label] = f"{name}[{', '.join(place)}]" if place else name
    return [names[label] for label in wanted]
