"""The last step of every solve, whichever way it was called."""

from adacone._interfaces.vertex import to_vertex
from adacone._problem import Problem
from adacone._problem.quadratic_rows import QuadraticRows
from adacone._problem.result import Result, Status
from adacone._problem.settings import Settings


def finish(problem: Problem, result: Result, settings: Settings) -> Result:
    """The result with duals for its quadratic rows, and a vertex on request."""
    if result.certificate is not None:
        return result
    if isinstance(problem, QuadraticRows):
        result = problem.restated(result)
    if settings.vertex and result.status is Status.optimal:
        return to_vertex(problem, result, settings)
    return result


def changes_answers(problem: Problem, settings: Settings) -> bool:
    """Whether `finish` has anything to do to an optimal result."""
    return isinstance(problem, QuadraticRows) or settings.vertex
