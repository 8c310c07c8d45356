"""The data of many problems that share their matrices and their cones."""

from typing import Any

import numpy as np

from adacone._devices.arrays import Vector
from adacone._problem.inputs import real_array
from adacone._problem.problem import Problem
from adacone._problem.readonly import frozen
from adacone._problem.revision import revised
from adacone._problem.vectors import without_huge

#: The problems that are looked at together while checking.
CHUNK = 1024


class Many:
    """`problem`, with the given vectors in place of its own. Each has one problem a row."""

    def __init__(self, problem: Problem, given: dict[str, Any]) -> None:
        self.problem, (m, n) = problem, problem.shape
        self._given = {name: real_array(name, value) for name, value in given.items() if value is not None}
        if not self._given:
            raise ValueError(f"solve_many needs at least one of {', '.join(given)}, with one problem a row")
        for name, array in self._given.items():
            size, counted = (m, "rows") if name == "b" or name.startswith("row_") else (n, "columns")
            if array.ndim != 2 or array.shape[1] != size:
                need = f"needs one problem a row, and A has {size} {counted}"
                raise ValueError(f"{name} has the shape {array.shape}, but {need}")
        counts = {name: len(array) for name, array in self._given.items()}
        if len(set(counts.values())) > 1:
            listed = ", ".join(f"{name} has {count}" for name, count in counts.items())
            raise ValueError(f"the numbers of problems differ: {listed}")
        self.count: int = max(counts.values())
        self._conic = problem._cone_set.mask(n + m)
        for first in range(0, self.count, CHUNK):
            for at in first + np.flatnonzero(self._doubtful(slice(first, first + CHUNK))):
                self.member(int(at))

    def member(self, at: int) -> Problem:
        """One of the problems. Its own checks give the message for bad data."""
        try:
            return revised(self.problem, **{name: array[at] for name, array in self._given.items()})
        except ValueError as error:
            raise ValueError(f"problem {at}: {error}") from None

    def vectors(self, part: slice) -> list[Vector]:
        """c and the four bounds for some of the problems, one after another; or just once if all share it."""
        return [frozen(np.ravel(each).view()) for each in self._rows(part)]

    def _rows(self, part: slice) -> list[Vector]:
        problem, own = self.problem, {name: array[part] for name, array in self._given.items()}
        arrays = [own.get("c", problem.c)]
        for names in (("lower", "upper"), ("row_lower", "row_upper")):
            lower, upper = (own.get(name, getattr(problem, name)) for name in names)
            arrays += without_huge(lower, upper) if own.keys() & names else (lower, upper)
        if "b" in own:
            arrays[3] = np.where(np.isfinite(problem.row_lower), own["b"], -np.inf)
            arrays[4] = np.where(np.isfinite(problem.row_upper), own["b"] + problem._row_widths, np.inf)
        return arrays

    def _doubtful(self, part: slice) -> Any:
        """Which of these problems may be bad. That covers every one that `member` would refuse."""
        (c, lower, upper, row_lower, row_upper), n = self._rows(part), self.problem.shape[1]
        conic, conic_rows = self._conic[:n], self._conic[n:]
        fine = [
            np.isfinite(c),
            np.where(conic, (lower == -np.inf) & (upper == np.inf), (lower < np.inf) & (upper > -np.inf)),
            (row_lower < np.inf) & (row_upper > -np.inf),
            ~conic_rows | ((row_lower > -np.inf) & (row_upper == np.inf)),
            *([np.isfinite(self._given["b"][part])] if "b" in self._given else []),
        ]
        doubtful = np.array(range(self.count)[part]) == 0  # the first shows whether the arguments go together
        for each in fine:
            doubtful |= ~each.all(axis=-1)
        return doubtful
