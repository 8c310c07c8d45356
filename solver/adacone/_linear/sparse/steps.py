"""The iteration of `adacone._iterate.iteration`, fused with the sparse solve so that many run in one call.

The kernel treats x and −y alike, as one vector v in the factor's order. Then −y is a free variable of scale 1
whose cost is −b. The right-hand side of a step is z − cost − Kv, where K is the system's matrix without W⁻¹
and δ.
"""

import math
from typing import NamedTuple

from adacone._devices.arrays import Indices, Vector
from adacone._devices.kernels import kernel_without_allocation, u
from adacone._devices.team import meet
from adacone._linear.sparse.layout import Shares
from adacone._linear.sparse.numeric import Factor
from adacone._linear.sparse.substitution import Room, solve_core


class State(NamedTuple):
    """An iterate and y, in the form's order. `feasible` is the iterate's u."""

    s: Vector
    y: Vector
    x: Vector
    z: Vector
    dx: Vector
    feasible: Vector


class Unknowns(NamedTuple):
    """One entry for each place in the factor."""

    #: The unknown's number: x comes first, then y, then those that large cones add.
    order: Indices
    cost: Vector
    #: The scaled bounds, and O's diagonal. The scale is 0 where a cone's own code makes x and z.
    lower: Vector
    upper: Vector
    scale: Vector
    #: The diagonal of P, or nothing.
    curvature: Vector
    #: Work space: s, v, and the last step.
    s: Vector
    v: Vector
    step: Vector


class Run(NamedTuple):
    """What one call is to do."""

    iterations: int
    #: The length of each step but the last, and of the last.
    relaxation: float
    last_length: float
    #: Whether to take s and y from the state first, and whether to write the result back.
    load: bool
    store: bool
    has_cones: bool


class System(NamedTuple):
    """The factor, and K's entries in the core's columns. Those in a leaf's column are the factor's own."""

    factor: Factor
    coupling: Vector
    shares: Shares
    room: Room


@kernel_without_allocation
def arrange(lower: Vector, upper: Vector, scale: Vector, unknowns: Unknowns) -> None:
    """Put the scaled bounds and O's diagonal into the factor's order. The other unknowns are free."""
    for j, at in enumerate(unknowns.order):
        given = (lower[u(at)], upper[u(at)], scale[u(at)]) if at < len(scale) else (-math.inf, math.inf, 1.0)
        unknowns.lower[j], unknowns.upper[j], unknowns.scale[j] = given


@kernel_without_allocation
def advance(run: Run, state: State, unknowns: Unknowns, system: System, thread: int, board: Indices) -> None:
    """One thread's part of a run of iterations."""
    order, cost, lower, upper, scale, curvature, s, v, step = unknowns
    factor, coupling, shares, room = system
    (starts, rows, entries), first, inverses = factor.entries, factor.panels.first, factor.inverses
    n, m, w, team, curved = (
        len(state.s),
        len(state.y),
        room.w[thread],
        len(shares.nodes) - 1,
        len(curvature) > 0,
    )
    # This thread's places: its own part of the core, the top if it is the first thread, and its leaves.
    top, size = first[shares.nodes[team]], first[len(first) - 1]
    own, shared = (
        (first[shares.nodes[thread]], first[shares.nodes[thread + 1]]),
        (top, top if thread else size),
    )
    leaves = shares.leaves[thread], shares.leaves[thread + 1]

    if run.load:
        for low, high in (own, shared, leaves):
            for j in range(u(low), u(high)):
                at = order[j]
                s[j] = state.s[u(at)] if at < n else -state.y[u(at - n)] if at < n + m else 0.0

    for turn in range(run.iterations):
        length = run.relaxation if turn + 1 < run.iterations else run.last_length
        for j in range(u(top), u(size)):
            w[j] = 0.0
        for low, high in (own, shared):
            for j in range(u(low), u(high)):
                p = min(max(s[j], lower[j]), upper[j])
                v[j], w[j] = p * scale[j], ((p - s[j]) / scale[j] if scale[j] else 0.0) - cost[j]
            for j in range(u(low), u(high if run.has_cones else low)):
                if scale[j] == 0 and order[j] < n:
                    v[j], w[j] = state.x[u(order[j])], state.z[u(order[j])] - cost[j]
            for j in range(u(low), u(high if curved else low)):
                w[j] -= curvature[j] * v[j]
        meet(thread, team, board)

        for low, high in (own, shared):
            for j in range(u(low), u(high if starts[low] < starts[high] else low)):
                total, value = 0.0, v[j]
                for k in range(u(starts[j]), u(starts[j + u(1)])):
                    total += coupling[k] * v[rows[k]]
                    w[rows[k]] -= coupling[k] * value
                w[j] -= total
        # A leaf's right-hand side is eliminated as soon as it is known.
        for j in range(u(leaves[0]), u(leaves[1])):
            p = min(max(s[j], lower[j]), upper[j])
            v[j] = value = p * scale[j]
            right = (p - s[j]) / scale[j] - cost[j] - (curvature[j] * value if curved else 0.0)
            k, end = u(starts[j]), u(starts[j + u(1)])
            while k < end:
                right -= entries[k] * v[rows[k]]
                k += u(1)
            step[j], k = right, u(starts[j])
            value += right * inverses[j]
            while k < end:
                w[rows[k]] -= entries[k] * value
                k += u(1)

        solve_core(factor, room, shares.nodes, thread, board)

        for j in range(u(leaves[0]), u(leaves[1])):
            right, k, end = step[j], u(starts[j]), u(starts[j + u(1)])
            while k < end:
                right -= entries[k] * w[rows[k]]
                k += u(1)
            step[j] = right * inverses[j]
            s[j] += length * step[j] / scale[j]
        for low, high in (own, shared):
            for j in range(u(low), u(high)):
                step[j] = w[j]
                s[j] += length * w[j] / scale[j] if scale[j] else 0.0
            for j in range(u(low), u(high if run.has_cones else low)):
                if scale[j] == 0 and order[j] < n:
                    state.dx[u(order[j])] = w[j]

    if run.store:
        for low, high in (own, shared, leaves):
            for j in range(u(low), u(high)):
                at = u(order[j])
                if at < n:
                    state.dx[at], state.feasible[at] = step[j], v[j] + step[j]
                    if scale[j]:
                        p = min(max(s[j], lower[j]), upper[j])
                        state.s[at], state.x[at], state.z[at] = s[j], p * scale[j], (p - s[j]) / scale[j]
                elif at < n + m:
                    state.y[at - u(n)] = -s[j]
