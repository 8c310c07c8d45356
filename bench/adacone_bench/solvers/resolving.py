"""Re-solves that keep one solver and update it in place. `base.Resolver` has the order of the calls."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from adacone import Problem
from adacone_bench.solvers.base import Answer, Resolver, Step

Data = dict[str, Any]
_VECTORS = ("c", "lower", "upper", "row_lower", "row_upper")


class Growth(NamedTuple):
    """The rows, or the columns and their costs, that a problem has after those of the one before it."""

    A: Any
    c: Any
    """None for rows."""
    lower: Any
    upper: Any


class InPlace(Resolver, ABC):
    """Keeps one solver, and gives it only the arrays that have changed.

    A new structure sets it up anew, unless the problem has only grown and the solver can follow that.
    """

    solver: Any = None
    _last: tuple[object, Data, Problem] | None = None

    def prepare(self, problem: Problem) -> Step:
        model = self.adapter.build(problem, self.request)
        data, last = self.arrays(model), self._last
        structure = _layout(problem, data)
        self._last = structure, data, problem
        if last is None or last[0] != structure:
            growth = None if last is None else _growth(last[2], problem)
            run = None if growth is None else self.grown(growth)
            return Step(run or (lambda: self.start(model)), lambda result: self.read(model, result))
        changes = self.arguments({name: new for name, new in data.items() if _differ(last[1][name], new)})
        return Step(lambda: self.update(changes), lambda result: self.read(model, result))

    def stacked(self, problems: Sequence[Problem]) -> tuple[list[Any], Data] | None:
        """The models, and each vector that varies with one problem in a row. None if more than that does."""
        models = [self.adapter.build(problem, self.request) for problem in problems]
        data = [self.arrays(model) for model in models]
        first, layout = data[0], _layout(problems[0], data[0])
        if any(_layout(problem, each) != layout for problem, each in zip(problems, data, strict=True)):
            return None
        varying = [name for name in first if any(_differ(first[name], each[name]) for each in data)]
        if any(first[name].ndim != 1 for name in varying):
            return None
        return models, {name: np.array([each[name] for each in data]) for name in varying}

    def once(self, model: Any) -> Answer:
        """A single solve, which is a sequence's first step."""
        return self.read(model, self.start(model))

    @abstractmethod
    def arrays(self, model: Any) -> Data:
        """The parts of a built model that an update can replace."""

    def arguments(self, changed: Data) -> Data:
        """The changed arrays in the form that `update` takes. This is not timed."""
        return changed

    def grown(self, growth: Growth) -> Callable[[], Any] | None:
        """What adds these rows or columns and solves from the last answer. None if the solver cannot."""
        return None

    @abstractmethod
    def start(self, model: Any) -> Any:
        """Set the solver up, and solve."""

    @abstractmethod
    def update(self, changes: Data) -> Any:
        """Update the solver, and solve from its last answer if it can."""

    @abstractmethod
    def read(self, model: Any, result: Any) -> Answer:
        """The answer, in arrays that the next step will not overwrite."""


def _growth(old: Problem, new: Problem) -> Growth | None:
    """None unless the new problem is an LP that differs from the old only by more rows or more columns."""
    (m, n), (rows, columns) = old.shape, new.shape
    is_linear = old.P is None and new.P is None and not (new.cones or new.row_cones)
    if not is_linear or _structure(old)[1:] != _structure(new)[1:] or rows < m or columns < n:
        return None
    vectors = [(getattr(old, name), getattr(new, name)) for name in _VECTORS]
    is_same = all(np.array_equal(before, after[: len(before)]) for before, after in vectors)
    if not is_same or (rows > m) == (columns > n) or abs(new.A[:m, :n] - old.A).sum():
        return None
    if rows > m:
        return Growth(new.A[m:], None, new.row_lower[m:], new.row_upper[m:])
    return Growth(new.A[:, n:], new.c[n:], new.lower[n:], new.upper[n:])


def _layout(problem: Problem, data: Data) -> object:
    return _structure(problem), [_pattern(array) for array in data.values()]


def _structure(problem: Problem) -> tuple[object, ...]:
    """What decides how an adapter lays its rows out."""
    pairs = (problem.row_lower, problem.row_upper), (problem.lower, problem.upper)
    kinds = [(np.isfinite(low) + 2 * np.isfinite(high) + 4 * (low == high)).tobytes() for low, high in pairs]
    return kinds, problem.cones, problem.row_cones, problem.maximize, problem.offset


def _pattern(array: Any) -> object:
    if sp.issparse(array):
        return array.shape, array.indptr.tobytes(), array.indices.tobytes()
    return None if array is None else array.shape


def _differ(old: Any, new: Any) -> bool:
    return not (np.array_equal(old.data, new.data) if sp.issparse(new) else np.array_equal(old, new))
