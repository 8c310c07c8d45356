"""One iteration of Algorithms 1 and 2: Douglas–Rachford splitting in the variables O⁻¹x."""

from collections.abc import Callable
from typing import NamedTuple

from adacone._scaling import Scaling
from adacone._types import Array

#: Gives the Δx that projects a pair (x, z) onto the affine constraints.
Step = Callable[[Array, Array], Array]


class Iterate(NamedTuple):
    """The state s after an iteration, with the step that led to it.

    x and z are its projected pair: in the domain and its dual, and complementary. The step Δx moved the
    previous x to u, which solves Au = b.
    """

    s: Array
    x: Array
    z: Array
    dx: Array
    u: Array


def iterate(s: Array, scaling: Scaling, step: Step, count: int, relaxation: float) -> Iterate:
    """`count` iterations from s. All but the last go `relaxation` times as far as the paper's."""
    x, z = split(s, scaling)
    for left in reversed(range(count)):
        dx = step(x, z)
        previous, s = x, s + scaling.apply(relaxation * dx if left else dx, -1)
        x, z = split(s, scaling)
    return Iterate(s, x, z, dx, previous + dx)


def split(s: Array, scaling: Scaling) -> tuple[Array, Array]:
    """The pair x, z for which s = O⁻¹x − Oz."""
    p = scaling.domain.project(s)
    return scaling.apply(p, 1), scaling.apply(p - s, -1)
