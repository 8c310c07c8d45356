"""A compiled solve of one problem after another."""

import math
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from adacone._again import check, kernels
from adacone._again.kept import Kept
from adacone._again.kernels import Data
from adacone._check.outcome import MESSAGES, Work
from adacone._cones import Cone
from adacone._control.repeats import Repeats
from adacone._devices import HOST
from adacone._devices.arrays import Vector
from adacone._iterate.linear import CALL
from adacone._linear import Needs, dense_plans
from adacone._problem import Problem
from adacone._problem.result import Result, Status
from adacone._problem.settings import Settings

#: Nothing can interrupt a kernel. So it takes no problem with more entries than this, and none whose step
#: takes longer than these nominal seconds. A solve has at most the last figure of steps.
MOST_ENTRIES, LONGEST_STEP, MOST_STEPS = 400_000, 0.02, 50
#: From these nominal seconds for a step on, BLAS might use threads, which one kernel must not.
THREADED_STEP = 1e-3

KERNELS = {"active_set": kernels.by_active_set, "central_path": kernels.by_path}
_OPTIMAL = {
    "status": Status.optimal,
    "message": MESSAGES[Status.optimal],
    "linear_solver": "supernodal",
}


class Resolver:
    """Serves problems with the pattern and the cones of the first. `kinds` is empty if it cannot."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._shape = problem, problem.shape
        self.kinds: list[str] = []
        blocks, entries = problem.cones + problem.row_cones, _entries(problem)
        if (
            entries > MOST_ENTRIES
            or not self._shape[1]
            or any(type(b) is not Cone or b.rotated for b in blocks)
        ):
            return
        self.kept = Kept(problem)
        self.seconds = self.kept.cost.factor + 2 * self.kept.cost.step
        if (
            self.seconds > min(LONGEST_STEP, (settings.time_limit or math.inf) / MOST_STEPS)
            or self._dense_wins()
        ):
            return
        self.kept.allocate(problem, settings)
        # An LP's answer is a vertex that jumps, so the active-set step would seldom find the next one.
        self.kinds = [*(["active_set"] if problem.P is not None and not blocks else []), "central_path"]
        self._repeats = Repeats(self.kinds)

    def _dense_wins(self) -> bool:
        """Whether a warm solve by the dense linear solvers, in Python, is predicted to be quicker."""
        A, problem = self._problem.A, self._problem
        if not isinstance(A, np.ndarray) or problem.P is not None:
            return False
        slacks = int(np.count_nonzero(problem.row_lower != problem.row_upper))
        plans = dense_plans(self._shape, slacks, Needs("auto", exact=False, single=True))
        return min(plan.cost.total for plan in plans) / 3 + 1000 * CALL < 8 * self.seconds

    def follow(self, problem: Problem) -> bool:
        """Take a problem whose matrices or cones may be new. False if it needs another `Resolver`."""
        old, self._problem = self._problem, problem
        if (problem.shape, problem.cones, problem.row_cones) != (self._shape, old.cones, old.row_cones):
            return False
        # A dense matrix may have been changed in place.
        new_A = problem.A is not old.A or isinstance(old.A, np.ndarray)
        new_P = problem.P is not old.P or isinstance(old.P, np.ndarray) or problem.maximize != old.maximize
        # A problem that was too large stays so while it has no fewer entries.
        return self.kept.take(problem, new_A, new_P) if self.kinds else _entries(problem) >= _entries(old)

    def threads(self) -> AbstractContextManager[None]:
        """The context in which to call a kernel."""
        return HOST.session(1) if self.seconds > THREADED_STEP else nullcontext()

    def solve(self, problem: Problem, start: Vector, work: Work) -> tuple[Result, Vector] | None:
        """An optimal result with its x, y and z in one vector, from such a vector. `work` counts steps."""
        (m, n), kinds = self._shape, self.kinds
        if not kinds:
            return None
        kept, answers = self.kept, np.zeros((1, 2 * n + m - check.OBJECTIVE))
        data = Data(problem.c, problem.lower, problem.upper, problem.row_lower, problem.row_upper)
        for kind in kinds:
            if not self._repeats.is_worth_a_try(kind):
                continue
            with self.threads():
                KERNELS[kind](kept.work, kept.parts, data, start, answers)
                if answers.item(check.OUTCOME) == kernels.STRAYED:
                    kept.choose_units(problem)
                    KERNELS[kind](kept.work, kept.parts, data, start, answers)
            steps, factors, outcome = answers[0, check.ITERATIONS :].tolist()
            work.count(kind, int(steps) - work.iterations)
            work.conditionings = max(int(factors) - 1, 0)
            self._repeats.record(kind, outcome == kernels.OPTIMAL)
            if outcome == kernels.OPTIMAL:
                return _as_result(answers[0], m, n, work), answers[0]
        return None


def _entries(problem: Problem) -> int:
    return int(problem.A.size + getattr(problem.P, "size", 0))


def _as_result(answer: Vector, m: int, n: int, work: Work) -> Result:
    """The result for a kernel's optimal answer. The constructor would take as long as a small solve."""
    result = object.__new__(Result)
    objective, primal, dual, gap = answer[check.OBJECTIVE : check.LOCAL].tolist()
    fields: dict[str, Any] = vars(result)
    fields.update(_OPTIMAL, x=answer[:n], y=answer[n : n + m], z=answer[n + m : check.OBJECTIVE])
    fields.update(
        objective=objective, primal_residual=primal, dual_residual=dual, gap=gap, seconds=work.seconds
    )
    fields.update(iterations=work.iterations, conditionings=work.conditionings, steps=work.steps)
    return result
