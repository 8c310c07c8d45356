"""The arrays of a compiled solve, and the linear algebra that both kinds of step share."""

from typing import NamedTuple

from adacone._devices.arrays import Indices, Mask, Vector
from adacone._devices.kernels import subroutine, u
from adacone._linear.sparse.ldl import Parts
from adacone._linear.sparse.numeric import assemble, factor_some
from adacone._linear.sparse.ordering import Nodes
from adacone._linear.sparse.substitution import solve_all

#: A line's weight at its limits, against the ratio of its two units. The first holds the line where it is.
#: The second leaves it free, and is the least that keeps a factor stable.
HELD, FREE = 1e16, 1e-9

#: The rows of `Work.lines`. The first six are data, and the others are for whichever step is running.
LOWER, UPPER, COST, UNIT, DUAL_UNIT, RATIO, VALUE, MULTIPLIER, REDUCED_COST, SIDE, FACTORED, SPARE = range(12)
#: The rows from `SPARE` on.
SPARES = 13
#: The entries of `Work.numbers`: the settings and the objective's sign and constant; the sizes of the data
#: when the units were chosen; and the work on the present problem.
TOL, MOST_STEPS, SIGN, CONSTANT, PRIMAL_SIZE, DUAL_SIZE, STEPS, FACTORS = range(8)


class Rows(NamedTuple):
    """A sparse matrix by rows."""

    starts: Indices
    columns: Nodes
    values: Vector


class Work(NamedTuple):
    """One thread's arrays, for a minimisation. A conic line has its apex as `LOWER`."""

    A: Rows
    P: Rows
    lines: Vector
    numbers: Vector
    #: Which lines are in a cone, and the first and the end line of each cone.
    conic: Mask
    cones: Indices
    #: The system's unknowns are the lines and then two for each cone. These are by unknown.
    diagonal: Vector
    right: Vector
    #: P's diagonal; and for each conic line, where its two further entries are among the factor's.
    curvature: Vector
    slots: Indices
    entries: Vector


@subroutine
def products(w: Work) -> None:
    """For the present x and y: the rows' values, and the variables' reduced costs c + Px − Aᵀy."""
    value, multiplier, reduced = w.lines[VALUE], w.lines[MULTIPLIER], w.lines[REDUCED_COST]
    (starts, columns, entries), n = w.P, len(w.curvature)
    for j in range(n):
        total = w.lines[COST, j]
        for k in range(u(starts[j]), u(starts[j + 1])):
            total += entries[k] * value[columns[k]]
        reduced[j] = total
    starts, columns, entries = w.A
    for i in range(len(starts) - 1):
        total, y, k, end = 0.0, multiplier[u(n + i)], u(starts[i]), u(starts[i + 1])
        while k < end:
            total += entries[k] * value[columns[k]]
            reduced[columns[k]] -= entries[k] * y
            k += u(1)
        value[u(n + i)] = total


@subroutine
def factor(w: Work, parts: Parts) -> None:
    """Factor the system, with `diagonal` added to P's."""
    numbers, job, scratch, positions, _, _, board, order, _ = parts
    n = len(w.curvature)
    for place in range(len(order)):
        at = order[place]
        job.pivots[place] = w.diagonal[u(at)] + (w.curvature[u(at)] if at < n else 0.0)
    for k in range(len(numbers.values)):
        numbers.values[k] = 0.0
    for k in range(len(board)):
        board[k] = 0
    assemble(numbers, job.pivots, positions)
    factor_some(numbers, job, scratch, board, 1e300)
    w.numbers[FACTORS] += 1


@subroutine
def solve(right: Vector, size: int, parts: Parts) -> None:
    """Overwrite `right` with the solution, which is Δx and then −Δy. It has `size` lines."""
    numbers, _, _, _, room, nodes, board, order, ordered = parts
    for place in range(len(order)):
        ordered[place] = right[u(order[place])] if order[place] < size else 0.0
    solve_all(numbers, ordered, room, nodes, board)
    for place in range(len(order)):
        right[u(order[place])] = ordered[place]
