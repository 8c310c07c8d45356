"""What a `Solver` keeps from one call to the next, and its guard against two calls at once.

Compiled code sees Ctrl-C only where it calls Python, so the guard is always released.
"""

from typing import Any

import cython

from adacone._devices.forking import after_fork

if not cython.compiled:
    from adacone._engine.driver import Driver
    from adacone._engine.native import Flag, Index, isnan
    from adacone._engine.updates import with_vectors

BUSY = "this Solver is in use by another thread, or by the solve that has called back; give each its own"
#: It tells this process from those that it was forked from. Asking the system would take too long.
_generation: Index = 1


def _count_fork() -> None:
    global _generation
    _generation += 1


after_fork(_count_fork)


class Keeper:
    """`new_driver` makes a `Driver`. `finish` is None, or a function of a problem and its result."""

    def __init__(self, problem: Any, new_driver: Any, optimal: Any) -> None:
        self.problem, self.new_driver, self.optimal = problem, new_driver, optimal
        #: Whether the first solve also prepares what a warm start needs.
        self.prepares: Flag = True
        self.driver: Driver = new_driver()
        self.finish: Any = None
        #: The generation in which a call is under way, or 0. A forked child lacks the thread that made it.
        self.user: Index = 0
        #: Whether a solve has begun and not returned. An exception or a fork may leave its work half done.
        self.is_unfinished: Flag = False
        #: The last result with its problem; and the last optimal one, which is the start for one without x.
        self.last: Any = None
        self.last_problem = self.last_answer = None
        #: The shapes that the problem had before it grew.
        self.earlier_shapes: Any = set()

    def _claim(self) -> None:
        if self.user == _generation:
            raise RuntimeError(BUSY)
        self.user = _generation

    def change(self, method: Any, arguments: Any) -> None:
        """Replace the problem by what a function makes of it and of further arguments."""
        self._claim()
        try:
            self.problem = method(self.problem, *arguments)
        finally:
            self.user = 0

    def take_vectors(self, b: Any, c: Any, lower: Any, upper: Any, row_lower: Any, row_upper: Any) -> Flag:
        """The same for new vectors, in the quick way. False, with no change, if they need more care."""
        self._claim()
        try:
            problem = with_vectors(self.problem, b, c, lower, upper, row_lower, row_upper)
            self.problem = self.problem if problem is None else problem
            return problem is not None
        finally:
            self.user = 0

    def solve(self, warm_start: Any, callback: Any) -> Any:
        self._claim()
        try:
            if self.is_unfinished:
                self.driver = self.new_driver()
            self.is_unfinished = True
            if warm_start is self.last and self.last is not self.last_answer and self._has_answer_that_fits():
                warm_start = self.last_answer if isnan(warm_start.gap) else warm_start
            result = self.driver._solve(self.problem, warm_start, callback, self.earlier_shapes)
            if self.finish is not None:
                result = self.finish(self.problem, result)
            if result.status is self.optimal:
                if self.last_answer is None and self.prepares:
                    self.driver.prepare_for_warm_start()
                self.last_answer = result
            self.last, self.last_problem, self.is_unfinished = result, self.problem, False
            return result
        finally:
            self.user = 0

    def _has_answer_that_fits(self) -> Flag:
        if self.last_answer is None:
            return False
        shape = len(self.last_answer.y), len(self.last_answer.x)
        return shape == (len(self.problem.row_lower), len(self.problem.c)) or shape in self.earlier_shapes
