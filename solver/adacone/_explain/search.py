"""The search for a small set of members that clash alone."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from adacone._devices.arrays import Mask, Vector
from adacone._explain.members import Members
from adacone._interfaces.solver import solve
from adacone._problem import Problem
from adacone._problem.result import Result, Status
from adacone._problem.settings import Options, Settings

#: A trial that has no verdict after this many iterations is given up.
TRIAL_ITERATIONS = 3000
#: Trials aim this far beyond the usual tolerance, so that a narrow clash does not pass for feasible.
TRIAL_TOLERANCE = 1e-11


class Search:
    """Shrinks `kept`, and only ever to a set that has a checked Farkas ray of its own."""

    def __init__(self, problem: Problem, options: Options) -> None:
        settings = Settings.of(options)
        self._options, self._tol = options, settings.tol
        self._deadline = time.perf_counter() + settings.seconds
        self.members = members = Members(problem)
        self.kept, self._needed = members.all, np.zeros_like(members.all)
        #: The Farkas ray of `kept`, as multipliers of all entries.
        self._ray = np.zeros(len(self.kept))
        self._trial: Options = {"tol": TRIAL_TOLERANCE}
        self.solves = 0

    @property
    def irreducible(self) -> bool:
        """Whether each member was shown to be needed."""
        return bool(self._needed[self.kept].all()) and self.members.may_be_irreducible(self.kept)

    def is_feasible(self, result: Result) -> bool:
        """Whether a trial found a point, at least to the usual tolerance."""
        return result.status is Status.optimal or result.primal_residual <= self._tol

    def begin(self, known: Result | None) -> Result:
        """The verdict on all the constraints. `known` is an infeasible result, which saves a solve."""
        members = self.members
        if (crossed := members.lower > members.upper).any():
            self.kept = self._needed = members.owner == crossed.argmax()
        if known is None or crossed.any():
            return self._test(self.kept)
        self._ray = np.concatenate([known.y, known.z])
        return known

    def shrink(self) -> None:
        """Go on until the conflict is irreducible, the time is up, or Ctrl-C is pressed."""
        self._trial["max_iter"] = TRIAL_ITERATIONS
        with suppress(TimeoutError, KeyboardInterrupt):
            if not self.irreducible:
                self._keep_heaviest(self._weights())
            while not self._settled() and (self._sparsify() or self._purify()):
                pass
            self._delete()
            self._trial = {}  # whatever is undecided gets one more try, as an ordinary solve
            self._delete()

    def _settled(self) -> bool:
        self._needed = self._needed | (self.members.dependency(self.kept, self._ray) != 0)
        return self.irreducible

    def _weights(self) -> Vector:
        return self.members.weights(self._ray) * self.kept

    def _keep_heaviest(self, weights: Vector) -> None:
        any(map(self._shrinks_to, self._heaviest(weights)))

    def _shrinks_to(self, candidate: Mask) -> bool:
        smaller = self.members.within_reach(candidate & self.kept)
        return 0 < smaller.sum() < self.kept.sum() and self._test(smaller).status is Status.infeasible

    def _purify(self) -> bool:
        """Try the support of an extreme ray, which may be a proof by itself once its noise is left out."""
        members = self.members
        if members.conic[self.kept].any():
            return False
        exact = ray = members.extreme_ray(self.kept, self._ray)
        for _ in range(2):  # the first pass finds the noise, and the second is free of it
            exact = members.dependency(self.kept & (exact != 0), ray)
        if np.count_nonzero(exact) < self.kept.sum() and members.is_exact_proof(exact):
            self.kept, self._ray = exact != 0, exact
            return True
        return self._shrinks_to(exact != 0) or self._shrinks_to(ray != 0)

    def _heaviest(self, weights: Vector) -> Iterator[Mask]:
        """Ever larger sets that may clash. They grow so quickly that all cost about as much as the last."""
        is_row = np.arange(len(weights)) < self.members.rows
        levels = np.unique(weights[weights > 0])[::-1]
        if not levels.size:
            return
        of_rows = np.sort(weights[is_row & (weights > 0)])[::-1]
        # Noise lies below the widest gap among the weights, or else there is none.
        gaps = levels[:-1] / np.maximum(levels[1:], np.finfo(float).eps * levels[:1])
        signal = levels[gaps.argmax() if gaps.size else 0]
        cuts = {signal, *levels[-1:], *of_rows[4 ** np.arange(1, int(math.log(len(of_rows) + 1, 4))) - 1]}
        for cut in sorted(cuts, reverse=True):
            if cut in (signal, levels[-1]):
                yield weights >= cut
            if cut > levels[-1]:  # bounds add little to the cost of a trial, so it may as well have them all
                yield (weights >= cut) | ~is_row

    def _sparsify(self) -> bool:
        """Try the support of the ray of least 1-norm, and say whether that made the set smaller."""
        before, members = self.kept.sum(), self.members
        prices = np.random.default_rng(self.solves).uniform(1, 2, len(self.kept))
        problem, entries = members.lightest_ray(self.kept, prices)
        y = self._solve(problem).y
        if np.isfinite(y).all() and y.any():
            self._keep_heaviest(members.weights(np.bincount(entries, y, len(prices)).astype(float)))
        return bool(self.kept.sum() < before)

    def _delete(self) -> None:
        """Drop the lightest members, twice as many after a success and half as many after a failure."""
        owner, undecided, count = self.members.owner, np.zeros_like(self.kept), 1
        while (left := np.unique(owner[self.kept & ~self._needed & ~undecided])).size:
            count = min(count, len(left))
            dropped = np.isin(owner, left[np.argsort(self._weights()[left], kind="stable")[:count]])
            result = self._test(self.members.within_reach(self.kept & ~dropped))
            if result.status is Status.infeasible:
                count *= 2
                if not self._settled() and self._purify():
                    self._settled()
            elif count > 1:
                count //= 2
            elif self.is_feasible(result):
                self._needed = self._needed | dropped
            else:
                undecided |= dropped

    def _test(self, candidate: Mask) -> Result:
        """Solve these members alone, and keep them if they clash."""
        problem, entries = self.members.alone(candidate)
        result = self._solve(problem)
        if result.status is Status.infeasible:
            self.kept, self._ray = candidate, np.zeros(len(candidate))
            self._ray[entries] = np.nan_to_num(np.concatenate([result.y, result.z]))
        return result

    def _solve(self, problem: Problem) -> Result:
        options = self._trial | self._options
        began = time.perf_counter()
        if self._deadline < math.inf:
            options["time_limit"] = max(self._deadline - began, 0.0)
        result = solve(problem, **options)
        self.solves += 1
        if result.status is Status.interrupted:
            raise KeyboardInterrupt
        if result.status is Status.time_limit or (self.solves > 1 and began > self._deadline):
            raise TimeoutError("time_limit is reached before the problem is shown to be feasible or not")
        return result
