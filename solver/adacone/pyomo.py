"""adacone as a Pyomo solver. Importing this module makes `SolverFactory("adacone")` work."""

import datetime
import io
import math
import sys
import time
from contextlib import redirect_stdout
from typing import Any, Unpack

import numpy as np
import scipy.sparse as sp
from pyomo import environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.common.config import ConfigValue
from pyomo.common.tee import TeeStream
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common import base, util
from pyomo.contrib.solver.common.config import SolverConfig
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr import identify_variables
from pyomo.core.staleflag import StaleFlagManager
from pyomo.repn import generate_standard_repn

import adacone
from adacone import Conflict, Problem, Result, Status
from adacone._files.errors import integers_refused
from adacone._interfaces.session import Shelf
from adacone._interfaces.tools import CUT_SHORT, by_rows, merged, sides
from adacone._problem.quadratic_rows import with_quadratic_rows
from adacone._problem.settings import Options, Settings

__all__ = ["AdaCone", "conflict"]

_CONDITIONS = {
    Status.optimal: TerminationCondition.convergenceCriteriaSatisfied,
    Status.infeasible: TerminationCondition.provenInfeasible,
    Status.unbounded: TerminationCondition.unbounded,
    Status.infeasible_or_unbounded: TerminationCondition.infeasibleOrUnbounded,
    Status.iteration_limit: TerminationCondition.iterationLimit,
    Status.time_limit: TerminationCondition.maxTimeLimit,
    Status.interrupted: TerminationCondition.interrupted,
    Status.stopped: TerminationCondition.interrupted,
    Status.numerical_error: TerminationCondition.error,
}
_UNDERSTOOD = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
#: The classic interface's options for the files that pass between Pyomo and a solver. There are none here.
_WITHOUT_EFFECT = ("solver_io", "keepfiles", "solnfile", "suffixes", "io_options", "file_determinism")
_SHELF = Shelf()


class AdaCone(base.SolverBase):  # type: ignore[misc]
    """Solves a Pyomo model with a linear or convex quadratic objective and constraints, in memory.

    Beside Pyomo's usual options it has `relax_integers`. The solver options are the settings of
    `adacone.solve`, and may hold `relax_integers` too. `results.extra_info.result` is the `adacone.Result`.

    A model with the same variables and constraints as a recent one starts from that one's answer, unless the
    solver options hold `warm_start=False`.

    Example:
        >>> import adacone.pyomo, pyomo.environ as pyo
        >>> model = pyo.ConcreteModel()
        >>> model.x = pyo.Var()
        >>> model.disc = pyo.Constraint(expr=model.x**2 <= 4)
        >>> model.cost = pyo.Objective(expr=model.x)
        >>> _ = pyo.SolverFactory("adacone").solve(model)
        >>> round(model.x.value, 6)
        -2.0
    """

    CONFIG = SolverConfig()
    CONFIG.declare("relax_integers", ConfigValue(False, bool, "Take integer variables as continuous."))

    def available(self) -> Any:
        return base.Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in adacone.__version__.split(".") if part.isdigit())

    def solve(self, model: Any, **options: Any) -> Any:
        results, began = Results(), time.perf_counter()
        results.timing_info.start_timestamp = datetime.datetime.now(datetime.UTC)
        results.solver_config = config = self.config(value=options, preserve_implicit=True)
        results.timing_info.timer = timer = config.timer or HierarchicalTimer()
        results.solver_name, results.solver_version = self.name, self.version()
        given = config.solver_options.value()
        relax = given.pop("relax_integers", config.relax_integers)
        usual = {"verbose": True, "threads": config.threads, "time_limit": config.time_limit}

        StaleFlagManager.mark_all_as_stale()
        timer.start("translate")
        stated = _Stated(model)
        timer.stop("translate")
        if not relax and (integers := stated.integers):
            remedy = 'options={"relax_integers": True}'
            raise util.IncompatibleModelError(integers_refused(len(integers), integers[0].name, remedy))
        log = io.StringIO()
        with TeeStream(log, *config.tee) as tee, redirect_stdout(tee.STDOUT):
            results.extra_info.result = result = _solve(stated.problem, **merged(usual, given))

        results.solver_log, results.termination_condition = log.getvalue(), _CONDITIONS[result.status]
        results.solution_loader = loader = _Loader(model, stated, result)
        if result.status is Status.optimal:
            results.solution_status = SolutionStatus.optimal
            if stated.objective is not None:
                results.incumbent_objective = results.objective_bound = result.objective
        elif result.status in CUT_SHORT:
            results.solution_status = SolutionStatus.unknown
        if result.status is not Status.optimal and config.raise_exception_on_nonoptimal_result:
            raise _explained(util.NoOptimalSolutionError, result)
        if config.load_solutions:
            if not loader.get_number_of_solutions():
                raise _explained(util.NoFeasibleSolutionError, result)
            loader.load_solution()
        results.timing_info.wall_time = time.perf_counter() - began
        return results


class _Classic(base.LegacySolverWrapper, AdaCone):  # type: ignore[misc]
    """What `pyomo.environ.SolverFactory` gives. Pyomo's own wrapper would drop the message.

    It would also refuse most of the options for files, which programs written for other solvers pass.
    """

    def __init__(self, solver_io: Any = None, **options: Any) -> None:
        super().__init__(**options)

    def solve(self, model: Any, *more: Any, logfile: Any = None, **options: Any) -> Any:
        given = {name: value for name, value in options.items() if name not in _WITHOUT_EFFECT}
        if logfile is None:
            return super().solve(model, *more, **given)
        with open(logfile, "w", encoding="utf-8") as file:
            tee = [file, sys.stdout] if given.get("tee") else [file]
            return super().solve(model, *more, **given | {"tee": tee})

    def _map_results(self, model: Any, results: Any) -> Any:
        classic, solution = super()._map_results(model, results)
        classic.solver.message = classic.solver.termination_message = results.extra_info.result.message
        return classic, solution


SolverFactory.register("adacone", doc="The convex solver adacone")(AdaCone, _Classic)


def conflict(model: Any, **settings: Unpack[Options]) -> Conflict | None:
    """`adacone.conflict` in the model's own names. Integer variables are taken as continuous."""
    return adacone.conflict(_Stated(model).problem, **settings)


def _solve(problem: Problem, warm_start: bool = True, callback: Any = None, **options: Any) -> Result:
    """A model with the same names as a recent one starts from that one's answer."""
    with (_SHELF if warm_start else Shelf()).lent((problem.row_names, problem.column_names)) as session:
        return session.solve(problem, Settings.of(merged(options)), callback)


def _explained(kind: Any, result: Result) -> Exception:
    error: Exception = kind(f"{kind.default_message} adacone ended with {result.status}: {result.message}")
    return error


class _Stated:
    """A model's active part as a `Problem`, with the position of each free variable and each constraint."""

    def __init__(self, model: Any) -> None:
        for kind in model.collect_ctypes(active=True):
            if issubclass(kind, ActiveComponent) and kind not in _UNDERSTOOD:
                cause = f"adacone does not take a component of the kind {kind.__name__}"
                raise util.IncompatibleModelError(cause)
        self.columns, self.objective = ComponentMap(), util.get_objective(model)
        self.rows = {row: i for i, row in enumerate(model.component_data_objects(pyo.Constraint, True))}
        self._mentioned = ComponentSet()
        linear, products, bounds = [], {}, []
        for row, i in self.rows.items():
            low, body, high = row.to_bounded_expression(evaluate_bounds=True)
            constant, terms, products[i] = self._parts(body, row)
            linear.append(terms)
            bounds.append([None if side is None else side - constant for side in (low, high)])
        objective = 0 if self.objective is None else self.objective.expr
        offset, costs, squares = self._parts(objective, self.objective)

        self.integers = [v for v in self.columns if not v.is_continuous()]
        limits = [v.bounds for v in self.columns]
        # A variable whose coefficients are all 0 needs a value too, or no expression with it has one.
        for v in self._mentioned:
            if v not in self.columns:
                self.columns[v] = len(self.columns)
                limits.append(v.bounds if v.is_continuous() else _one_integer(*v.bounds))

        names = [v.name for v in self.columns] or ["unused"]  # a Problem needs a variable
        (j, k, values), n = np.reshape(squares, (-1, 3)).T, len(names)
        half = sp.csr_array((values, (j.astype(int), k.astype(int))), shape=(n, n))
        problem = Problem.general(
            by_rows(linear, n),
            by_rows([costs], n).toarray()[0],
            P=half + half.T,
            **sides(bounds, "row_"),
            **sides(limits or [(0, 0)]),
            maximize=self.objective is not None and not self.objective.is_minimizing(),
            offset=offset,
            row_names=[row.name for row in self.rows],
            column_names=names,
        )
        self.problem = with_quadratic_rows(problem, products)

    def _parts(self, expression: Any, owner: Any) -> tuple[float, Any, list[tuple[int, int, float]]]:
        """The constant, the columns and values of the linear terms, and the products."""
        parts = generate_standard_repn(expression, quadratic=True)
        if parts.nonlinear_expr is not None:
            raise util.IncompatibleModelError(f"{owner.name} is neither linear nor quadratic")
        self._mentioned.update(identify_variables(expression, include_fixed=False))

        def column(variable: Any) -> int:
            return int(self.columns.setdefault(variable, len(self.columns)))

        pairs = zip(parts.quadratic_vars, parts.quadratic_coefs, strict=True)
        products = [(column(u), column(v), float(value)) for (u, v), value in pairs]
        return float(parts.constant), (list(map(column, parts.linear_vars)), parts.linear_coefs), products


def _one_integer(low: float | None, high: float | None) -> tuple[float | None, float | None]:
    """Bounds that leave only the integer nearest to 0, or these if they hold none."""
    least, most = -math.inf if low is None else math.ceil(low), math.inf if high is None else math.floor(high)
    nearest = min(max(0, least), most)
    return (nearest, nearest) if least <= most else (low, high)


class _Loader(SolutionLoader):  # type: ignore[misc]
    """Pyomo's signs for duals and reduced costs are the same as adacone's."""

    def __init__(self, model: Any, stated: _Stated, result: Result) -> None:
        self._pyomo_model, self._stated, self._result = model, stated, result

    def get_number_of_solutions(self) -> int:
        return int(self._result.status is Status.optimal or self._result.status in CUT_SHORT)

    def get_vars(self, vars_to_load: Any = None) -> Any:
        return ComponentMap(self._pick("x", vars_to_load, util.NoSolutionError))

    def get_duals(self, cons_to_load: Any = None) -> Any:
        return dict(self._pick("y", cons_to_load, util.NoDualsError))

    def get_reduced_costs(self, vars_to_load: Any = None) -> Any:
        return ComponentMap(self._pick("z", vars_to_load, util.NoReducedCostsError))

    def _pick(self, vector: str, wanted: Any, missing: Any) -> list[tuple[Any, float]]:
        if not self.get_number_of_solutions():
            raise _explained(missing, self._result)
        places = self._stated.rows if vector == "y" else self._stated.columns
        values, chosen = getattr(self._result, vector), places if wanted is None else wanted
        return [(each, float(values[places[each]])) for each in chosen if each in places]
