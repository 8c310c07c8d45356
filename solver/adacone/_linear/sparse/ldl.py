"""A sparse LDLᵀ factor of a quasi-definite matrix, on several threads where that pays."""

from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import NamedTuple

import numpy as np

from adacone._devices import HOST
from adacone._devices.arrays import Indices, Mask, Vector
from adacone._devices.stopwatch import check_deadline
from adacone._devices.team import OWN, run_team
from adacone._linear.sparse.layout import Layout
from adacone._linear.sparse.numeric import Factor, Job, Scratch, assemble, factor_some
from adacone._linear.sparse.ordering import adjacency
from adacone._linear.sparse.substitution import Room, solve_all
from adacone._linear.sparse.symbolic import analyse

#: A factorisation uses threads from this many nominal seconds on.
THREADED_FACTOR = 1e-3
#: It looks at the clock, and lets Ctrl-C through, after about this many flops.
BETWEEN_LOOKS = 2e9


class Parts(NamedTuple):
    """What a kernel needs to factor and to solve by itself, on one thread."""

    numbers: Factor
    job: Job
    scratch: Scratch
    positions: Indices
    room: Room
    nodes: Indices
    board: Indices
    #: The unknown at each place, and room for a vector in that order.
    order: Indices
    ordered: Vector


class Ldl:
    """The matrix is given as the distinct entries of one triangle, with the whole diagonal first.

    Building one only orders the matrix, so its cost is known before the factor takes any memory.
    """

    #: How often, on average, threads have to be started for one solve with the factor.
    starts_per_step = 0.1

    def __init__(self, size: int, rows: Indices, columns: Indices, may_be_leaf: Mask) -> None:
        self._size, self._ends = size, (rows[size:], columns[size:])
        graph = adjacency(size, *self._ends)
        self._analysis = analyse(graph, may_be_leaf)
        self.cost = self._analysis.cost
        self._threads = HOST.threads() if self._analysis.factor_work.sum() > THREADED_FACTOR else 1

    @cached_property
    def layout(self) -> Layout:
        """The places of the unknowns, and their shares among the threads."""
        return Layout(self._analysis, self._threads, self.starts_per_step)

    @cached_property
    def numbers(self) -> Factor:
        """The factor's arrays."""
        layout, widest, tallest = self.layout, *self._largest
        check_deadline()
        #: Which of the matrix's entries off the diagonal each of `numbers.entries` is.
        entries, self.source = layout.columns(*self._ends)
        self._positions = layout.positions(entries)
        self._scratch = [
            Scratch(
                np.empty(layout.core_size, np.int64),
                np.empty(tallest, np.int64),
                np.empty(widest**2),
                np.empty(widest * tallest),
            )
            for _ in range(self._threads)
        ]
        return Factor(layout.panels, np.empty(layout.panels.offset[-1]), np.empty(self._size), entries)

    @cached_property
    def room(self) -> Room:
        """Work space for the threads of a solve."""
        layout, (widest, tallest), team = self.layout, self._largest, len(self.layout.shares.nodes) - 1
        top = layout.core_size - layout.panels.first[layout.shares.nodes[-1]]
        # The padding keeps the threads' rows out of each other's cache lines.
        shapes = (layout.core_size + 8,), (tallest + 8,), (top + 8,), (2, widest + 8)
        return Room(*(np.zeros((team, *shape)) for shape in shapes))

    @property
    def _largest(self) -> tuple[int, int]:
        return int(self._analysis.widths.max(initial=0)), int(self._analysis.heights.max(initial=0))

    def parts(self) -> Parts:
        """The arrays for a kernel. The whole factorisation is one task."""
        numbers, layout, count = self.numbers, self.layout, len(self.layout.panels.first)
        job = Job(np.array([[0, count - 1]]), layout.updates, np.zeros(self._size), np.zeros(count, np.int64))
        nodes, board = np.array([0, count - 1]), np.zeros(OWN, np.int64)
        scratch, ordered = self._scratch[0], np.zeros(self._size)
        return Parts(numbers, job, scratch, self._positions, self.room, nodes, board, layout.order, ordered)

    def own_threads(self) -> AbstractContextManager[None]:
        """A context in which BLAS leaves the cores to our threads."""
        return HOST.session(1) if self._threads > 1 else nullcontext()

    def factor(self, entries: Vector, changed: Indices | None = None) -> None:
        """Factor the matrix with these entries.

        `changed` may list the places in `source` of all that differ, off the diagonal, from the last time.
        """
        numbers, layout = self.numbers, self.layout
        job = Job(
            layout.tasks, layout.updates, entries[layout.order], np.zeros(len(layout.panels.first), np.int64)
        )
        if changed is None:
            entries[self._size :].take(self.source, out=numbers.entries.values, mode="clip")
        elif len(changed):
            numbers.entries.values[changed] = entries[self._size :][self.source[changed]]
        numbers.values.fill(0.0)
        assemble(numbers, job.pivots, self._positions)

        def work(thread: int, board: Indices) -> None:
            while factor_some(numbers, job, self._scratch[thread], board, BETWEEN_LOOKS):
                check_deadline()

        with self.own_threads():
            run_team(self._threads, work)

    def solve(self, right: Vector) -> Vector:
        """The solution for one right-hand side."""
        w, nodes = right[self.layout.order], np.array([0, len(self.layout.panels.first) - 1])
        solve_all(self.numbers, w, self.room, nodes, np.zeros(OWN, np.int64))
        solution: Vector = w[self.layout.place]
        return solution
