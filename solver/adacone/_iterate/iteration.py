"""One iteration of Algorithms 1 and 2: Douglas–Rachford splitting in the scaled variables O⁻¹x.

The state is one vector s = O⁻¹x − Oz, and the rows' multipliers y. Projecting s onto the scaled domain splits
it into x and z, which then meet the domain and are complementary. A linear solve finds the step Δx that would
make them meet the primal and the dual equations, and s moves by O⁻¹Δx.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from adacone._cones import Scaling
from adacone._devices.arrays import Vector

#: y in the form in which a linear solver carries it from step to step; see `LinearSolver.carry`.
Carried = Any
#: Gives Δx and the next y, for x, y and z.
Solve = Callable[[Vector, Carried, Vector], tuple[Vector, Carried]]


class Iterate(NamedTuple):
    """The state after an iteration, with the step that led to it."""

    s: Vector
    y: Carried
    #: The split of s.
    x: Vector
    z: Vector
    #: The last step Δx, and the previous x plus that step, which solves Au = b.
    dx: Vector
    u: Vector


def iterate(s: Vector, y: Carried, scaling: Scaling, solve: Solve, count: int, relaxation: float) -> Iterate:
    """`count` iterations from s and y. All but the last go `relaxation` times as far as the paper's.

    The last is left unrelaxed because the checks and the policy read its result.
    """
    x, z = scaling.split(s)
    for left in reversed(range(count)):
        dx, y = solve(x, y, z)
        previous, s = x, scaling.push(s, dx, relaxation if left else 1.0)
        x, z = scaling.split(s)
    return Iterate(s, y, x, z, dx, previous + dx)
