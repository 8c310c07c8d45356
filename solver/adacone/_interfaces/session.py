"""What is kept between the solves that a modelling tool asks for."""

import threading
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from adacone._engine.keeper import Keeper
from adacone._interfaces.finish import changes_answers, finish
from adacone._problem import Problem
from adacone._problem.readonly import pattern_of
from adacone._problem.result import Result, Status
from adacone._problem.settings import Settings
from adacone._run.runner import Callback, Runner, WarmStart

#: A shelf holds at most so many sessions, whose matrices have at most so many entries in all.
SHELVED, SHELVED_ENTRIES = 4, 2_000_000


class Session:
    """Keeps the factorisation and the last answer while the shape and the cones stay the same.

    Nobody else may hold a dense matrix of its problems, since it would not notice a change in place.
    """

    def __init__(self) -> None:
        self._kept: tuple[Keeper, Settings] | None = None
        self._layout: object = None
        self._last: Result | None = None
        #: The last problem that was built, with the patterns and the values of the tool's matrices.
        self._built: tuple[Problem, object, dict[str, bytes]] | None = None
        #: The number of entries in the matrices that were last solved with.
        self.entries = 0

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy starts afresh."""
        return type(self), ()

    def problem(
        self,
        matrices: Mapping[str, Any],
        build: Callable[[], Problem],
        revise: Callable[[Problem, Collection[str]], Problem],
    ) -> Problem:
        """The problem for a tool's data, whose matrices are dense or in a compressed sparse format.

        If they have the last ones' patterns, `revise` gets the last problem and the names of the matrices
        with new values, so that nothing else is checked again.
        """
        patterns, values = [], {}
        for name, matrix in matrices.items():
            is_dense = isinstance(matrix, np.ndarray)
            pattern = matrix.shape if is_dense else (matrix.format, pattern_of(matrix))
            patterns.append((name, matrix.dtype, pattern))
            values[name] = (matrix if is_dense else matrix.data).tobytes()
        if self._built is None or self._built[1] != patterns:
            problem = build()
        else:
            old, _, before = self._built
            problem = revise(old, [name for name in values if values[name] != before[name]])
        self._built = problem, patterns, values
        return problem

    def solve(
        self, problem: Problem, settings: Settings, callback: Callback | None, start: WarmStart | None = None
    ) -> Result:
        """Solve from the last answer if there is one, and else from `start`."""
        layout = problem.shape, problem.row_cones
        if layout != self._layout:
            self._layout, self._kept, self._last = layout, None, None
        if self._kept is None or self._kept[1] != settings:
            self._kept = Keeper(problem, partial(Runner, settings), Status.optimal), settings
            self._kept[0].prepares = False  # most models are solved only once
        keeper, self.entries = self._kept[0], problem.A.size + (0 if problem.P is None else problem.P.size)
        keeper.change(lambda _: problem, ())
        keeper.finish = partial(finish, settings=settings) if changes_answers(problem, settings) else None
        result: Result = keeper.solve(start if self._last is None else self._last, callback)
        # After a step without an answer, the one before it is still the best start.
        if result.status is not Status.numerical_error and result.error < np.inf:
            self._last = result
        return result


class Shelf:
    """The latest sessions of a tool that offers no place for them, each under its problem's structure.

    Each thread has its own. A session is off the shelf while it is in use, since a callback may solve too.
    """

    def __init__(self) -> None:
        self._local = threading.local()

    @contextmanager
    def lent(self, structure: Hashable) -> Iterator[Session]:
        """The session for this structure, or a new one. The oldest ones then go if there is no room."""
        sessions: dict[Hashable, Session] = vars(self._local).setdefault("sessions", {})
        session = sessions.pop(structure, None) or Session()
        yield session
        if session.entries <= SHELVED_ENTRIES:
            sessions[structure] = session
        while len(sessions) > SHELVED or sum(each.entries for each in sessions.values()) > SHELVED_ENTRIES:
            del sessions[next(iter(sessions))]
