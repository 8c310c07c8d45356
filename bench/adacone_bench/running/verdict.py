"""From a solver's claim to the status of record, which rests on the harness's own errors alone."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from adacone import Problem, Status
from adacone_bench import verify
from adacone_bench.records import Outcome, Row
from adacone_bench.solvers import Answer
from adacone_bench.solvers.base import source_hash

# On a solver's own settings there is no accuracy to reach. First-order defaults leave errors of a few
# per cent in the 2-norm, and the paper races those answers, so they pass as "approximate".
OPTIMAL = 1e-4
APPROXIMATE = 1e-1
CERTIFICATE = 1e-6
NO_SOLUTION = (Status.infeasible, Status.unbounded, Status.infeasible_or_unbounded)
LIMITS = (Status.iteration_limit, Status.time_limit, Status.interrupted, Status.numerical_error)
#: How the message starts when an answer fails for a reason that no tolerance can mend.
MALFORMED = "the answer is malformed: "


@cache
def version() -> str:
    """Changes with the rules, so that no verdict under other rules is reused."""
    return source_hash(Path(__file__), *sorted(Path(verify.__file__).parent.glob("*.py")))


def judge(problem: Problem, answer: Answer, accuracy: float | None) -> Outcome:
    claimed = Status(answer.status)
    said = Outcome(claimed=claimed.value, iterations=answer.iterations, message=str(answer.message))
    if claimed == Status.interrupted:
        return replace(said, status=claimed.value, final=False)
    if claimed in NO_SOLUTION:
        error, status = _proof(problem, answer)
        proved = error <= CERTIFICATE
        return replace(said, status=status.value if proved else "unproved", passed=proved, error=error)

    errors = verify.own_scale_errors(problem, answer.x, answer.y, answer.z)
    accurate = passed = errors.error <= (accuracy or OPTIMAL)
    if accuracy is None and not accurate:
        passed = verify.errors(problem, answer.x, answer.y, answer.z).error <= APPROXIMATE
    passed = passed and claimed != Status.time_limit
    fault = "" if passed or claimed in LIMITS else _malformation(problem, answer, errors.error)
    if passed and accurate:
        status_word = "optimal"
    elif claimed in LIMITS:
        status_word = claimed.value
    else:
        status_word = "approximate" if passed else "inaccurate"
    return replace(
        said,
        status=status_word,
        passed=passed,
        message=MALFORMED + fault if fault else said.message,
        objective=errors.objective,
        error=errors.error,
        primal_error=errors.primal,
        dual_error=errors.dual,
        cone_error=errors.cone,
        gap_error=errors.gap,
    )


def _malformation(problem: Problem, answer: Answer, error: float) -> str:
    """The adapter's slip that explains a failed answer: a vector that is missing, misshapen or negated."""
    (m, n), x, y, z = problem.shape, answer.x, answer.y, answer.z
    for name, vector, size in (("x", x, n), ("y", y, m), ("z", z, n)):
        if vector is None and name != "z":
            return f"it has no {name}, and both x and the rows' multipliers y are needed to verify it"
        if vector is not None and np.shape(vector) != (size,):
            return f"{name} has the shape {np.shape(vector)}, where the problem needs ({size},)"
    assert y is not None
    negated = {"y has": (np.negative(y), z)}
    if z is not None:
        negated |= {"z has": (y, np.negative(z)), "y and z have": (np.negative(y), np.negative(z))}
    errors = {words: verify.own_scale_errors(problem, x, *pair).error for words, pair in negated.items()}
    words = min(errors, key=errors.__getitem__)
    if errors[words] < error / 100 and error > 100 * OPTIMAL:
        return f"{words} the wrong sign; the harness's convention is c + Px = Aᵀy + z"
    return ""


def _proof(problem: Problem, answer: Answer) -> tuple[float, Status]:
    """The error of the certificate, and what it proves."""
    if answer.status == Status.unbounded:
        return verify.unboundedness_error(problem, answer.x, answer.certificate), Status.unbounded
    proofs = [(verify.infeasibility_error(problem, answer.certificate), Status.infeasible)]
    if answer.status == Status.infeasible_or_unbounded:
        # Most solvers stop at an improving ray, without a feasible point. It still rules out an optimum.
        proofs.append((verify.ray_error(problem, answer.certificate), Status.infeasible_or_unbounded))
    return min(proofs)


def contradicts(row: Row, known: Mapping[str, Any]) -> bool:
    """Whether the solver claimed, or the harness passed, something other than the known answer."""
    word = row.status if row.passed else row.claimed
    if word == Status.infeasible_or_unbounded:
        return bool(known["status"] == Status.optimal)
    if word not in (Status.optimal, *NO_SOLUTION):
        return False
    if word != known["status"]:
        return True
    if word != Status.optimal or known["objective"] is None:
        return False
    allowed = max(known["tolerance"], 10 * (row.accuracy or OPTIMAL)) * (1 + abs(known["objective"]))
    return row.objective is None or bool(abs(row.objective - known["objective"]) > allowed)


def judge_rival(problem: Problem, answer: Answer) -> Outcome:
    """On a solver's own settings, with what Algorithm 2 must beat if the paper's rule applies to it."""
    outcome = judge(problem, answer, None)
    if answer.status in NO_SOLUTION:
        return outcome
    try:
        found = verify.match_targets(problem, answer.x, answer.y)
    except ValueError:
        return outcome
    return replace(outcome, **found._asdict()) if found else outcome


def judge_race(problem: Problem, answer: Answer, rival: verify.Targets) -> Outcome:
    """An answer passes only if it also beats the rival's residual and gap."""
    residual, gap = verify.match_quantities(problem, answer.x, answer.y, answer.z)
    outcome = replace(judge(problem, answer, None), residual=residual, gap=gap)
    if residual < rival.residual and gap < rival.gap and answer.status != Status.time_limit:
        return replace(outcome, matched="floor" if rival.floored else "matched")
    status = outcome.claimed if answer.status in LIMITS else "inaccurate"
    return replace(outcome, matched="unmatched", passed=False, status=status)
