"""From a solver's claim to the status of record, which rests on the harness's own errors alone."""

from adacone import Problem, Status
from adacone_bench import verify
from adacone_bench.jobs import Row
from adacone_bench.solvers import Answer

# On a solver's own settings there is no accuracy to reach. First-order defaults leave errors of a few
# per cent, and the paper races those answers, so they pass as "approximate".
OPTIMAL = 1e-4
APPROXIMATE = 1e-1
CERTIFICATE = 1e-6
NO_SOLUTION = (Status.infeasible, Status.unbounded, Status.infeasible_or_unbounded)
LIMITS = (Status.iteration_limit, Status.time_limit, Status.interrupted, Status.numerical_error)


def judge(problem: Problem, answer: Answer, accuracy: float | None) -> Row:
    claimed = Status(answer.status)
    said = {"claimed": claimed.value, "iterations": answer.iterations, "message": str(answer.message)}
    if claimed in NO_SOLUTION:
        if claimed == Status.unbounded:
            error = verify.unboundedness_error(problem, answer.x, answer.certificate)
        else:
            error = verify.infeasibility_error(problem, answer.certificate)
        proved = error <= CERTIFICATE
        status = "unbounded" if claimed == Status.unbounded else "infeasible"
        return said | {"status": status if proved else "unproved", "passed": proved, "error": error}

    errors = verify.errors(problem, answer.x, answer.y, answer.z)
    passed = errors.error <= (accuracy or APPROXIMATE) and claimed != Status.time_limit
    if passed and errors.error <= (accuracy or OPTIMAL):
        status = "optimal"
    elif claimed in LIMITS:
        status = claimed.value
    else:
        status = "approximate" if passed else "inaccurate"
    parts = {f"{part}_error": getattr(errors, part) for part in ("primal", "dual", "cone", "gap")}
    return (
        said
        | parts
        | {"status": status, "passed": passed, "error": errors.error, "objective": errors.objective}
    )


def targets(problem: Problem, answer: Answer) -> Row:
    """What Algorithm 2 must beat to match this answer. Empty if the paper's rule does not apply to it."""
    if answer.status in NO_SOLUTION:
        return {}
    try:
        found = verify.match_targets(problem, answer.x, answer.y)
    except ValueError:
        return {}
    return found._asdict() if found else {}


def judge_race(problem: Problem, answer: Answer, rival: Row) -> Row:
    """An answer passes only if it also beats the rival's residual and gap."""
    verdict = judge(problem, answer, None)
    residual, gap = verify.match_quantities(problem, answer.x, answer.y, answer.z)
    verdict |= {"residual": residual, "gap": gap}
    if residual < rival["residual"] and gap < rival["gap"] and answer.status != Status.time_limit:
        return verdict | {"matched": "floor" if rival["floored"] else "matched"}
    status = verdict["claimed"] if answer.status in LIMITS else "inaccurate"
    return verdict | {"matched": "unmatched", "passed": False, "status": status}
