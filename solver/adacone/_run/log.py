"""The iteration log."""

from collections.abc import Iterable

import numpy as np

from adacone import __version__
from adacone._problem import Problem
from adacone._problem.result import Result
from adacone._problem.settings import Settings

RULE = "-" * 76


class Log:
    """Prints to standard output if `verbose`. Rows thin out as the iterations grow."""

    def __init__(self, verbose: bool) -> None:
        self._verbose, self._due = verbose, 0

    def say(self, text: str) -> None:
        if self._verbose:
            print(text, flush=True)

    def open(self, problem: Problem, settings: Settings) -> None:
        """The problem and the settings."""
        if not self._verbose:
            return
        A, (m, n) = problem.A, problem.shape
        entries = "dense" if isinstance(A, np.ndarray) else f"{A.nnz} nonzeros"
        entries += "" if problem.P is None else ", a quadratic objective"
        limit = "" if settings.time_limit is None else f", time limit {settings.time_limit:g} s"
        self.say(f"{RULE}\nadacone {__version__}: conic optimisation by adaptive conditioning\n{RULE}")
        self.say(f"problem:   {m} rows, {n} variables, {entries}, {problem._cone_set.describe()}")
        chosen = f"method {settings.method}, tol {settings.tol:g}, device {settings.device}"
        self.say(f"settings:  {chosen}{limit}")

    def table(self, shape: tuple[int, int], linear_solver: str, dualised: bool) -> None:
        """The head of a run of rows."""
        self._due = 0
        if not self._verbose:
            return
        size = f"{'the dual, ' if dualised else ''}{shape[0]} rows, {shape[1]} variables with slacks"
        self.say(f"solving:   {size}, linear solver {linear_solver}")
        self.say(f"{RULE}\n   iter        objective  primal res   dual res        gap  refac   time (s)")

    def row(self, objective: float, errors: Iterable[float], iteration: int, count: int, time: float) -> None:
        """A check, after `count` refactorisations. The largest error is the least tolerance that it meets."""
        if self._verbose and iteration >= self._due:
            spacing = 1 if iteration < 100 else 10 ** len(str(iteration)) // 20
            self._due = (iteration // spacing + 1) * spacing
            shown = "".join(f"{error:11.2e}" for error in errors)
            self.say(f"{iteration:7d} {objective:16.8e} {shown}{count:7d}{time:11.3f}")

    def decision(self, action: str, reason: str) -> None:
        """What the controller has decided. A decision without a reason is routine."""
        if reason:
            self.say(f"        {action}: {reason}")

    def close(self, result: Result) -> None:
        """The outcome."""
        if not self._verbose:
            return
        self.say(f"{RULE}\nstatus:    {result.status} ({result.message})")
        if result.certificate is None:
            self.say(f"objective: {result.objective:.12g}")
            residuals = f"primal {result.primal_residual:.2e}, dual {result.dual_residual:.2e}"
            self.say(f"errors:    {residuals}, gap {result.gap:.2e}")
        work = f"{result.iterations} iterations, {result.conditionings} refactorisations"
        kinds = ", ".join(f"{count} {kind.replace('_', ' ')}" for kind, count in result.steps.items())
        self.say(f"work:      {work}, {result.seconds:.3f} s\nsteps:     {kinds or 'none'}\n{RULE}")
