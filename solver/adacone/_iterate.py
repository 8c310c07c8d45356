"""One iteration of Algorithms 1 and 2: Douglas–Rachford splitting in the variables O⁻¹x."""

from collections.abc import Callable
from typing import NamedTuple

from adacone._scaling import Scaling
from adacone._types import Array


class Iterate(NamedTuple):
    """The last iteration's projected pair, its step Δx, and the state s that followed.

    x and z lie in the domain and its dual, and are complementary. x + Δx solves Ax = b, and z − W⁻¹Δx
    is c − Aᵀy, with W = O².
    """

    x: Array
    z: Array
    dx: Array
    s: Array


def iterate(s: Array, scaling: Scaling, step: Callable[[Array, Array], Array], count: int) -> Iterate:
    """`count` iterations from s. `step` gives the Δx that projects (x, z) onto the affine constraints."""
    for _ in range(count):
        p = scaling.domain.project(s)
        x, z = scaling.apply(p, 1), scaling.apply(p - s, -1)
        dx = step(x, z)
        s = s + scaling.apply(dx, -1)
    return Iterate(x, z, dx, s)
