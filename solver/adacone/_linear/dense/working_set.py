"""Many null-space iterations on an LP under one O, at the cost of the few variables that touch a bound.

Two steps in a row show that the next w differs from the last by G⁻¹Zᵀ times the change in g = 2z − z₋,
where z₋ is the z before. Away from the bounds z is 0, so a set S of variables that covers those at a bound
can iterate alone, through the small matrix Z_S G⁻¹ Z_Sᵀ. One matrix product then gives every iterate of the
other variables. If one of them would have met a bound, it joins S and the run is repeated. So the iterates
are exactly those of the full iteration.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dgemm, dsymv, dsyrk, dtrmm
from scipy.linalg.lapack import dtrtri

from adacone._cones import Domain, Scaling
from adacone._devices import HOST
from adacone._devices.arrays import Floats, Indices, Mask, Vector
from adacone._iterate.iteration import Iterate, iterate
from adacone._linear.dense.null_basis import NullBasis

#: A variable joins S if its bound is within this multiple of the way it has just gone.
MARGIN = 2.0
#: S pays only while it is within this multiple of the null space's dimension.
LARGEST = 2.0


class Momentum(NamedTuple):
    """What the next step follows from: the last u, w and Zw, and the last two z, the older first."""

    u: Vector
    w: Floats
    move: Vector
    z: tuple[Vector, ...]


class WorkingSet:
    """S for one O. `factor` is the L in μG = LLᵀ."""

    def __init__(self, scaling: Scaling, factor: Floats, basis: NullBasis) -> None:
        self._scaling, self._factor, self._basis = scaling, factor, basis
        self._clear()

    @cached_property
    def _whitener(self) -> Vector:
        """√μ·L⁻¹, in the lower triangle. BLAS multiplies by a triangle faster than it solves with one."""
        inverse: Vector = dtrtri(self._factor, lower=True)[0]
        return math.sqrt(self._scaling.mu) * inverse

    def _clear(self) -> None:
        self._inside = np.zeros(len(self._scaling.scale), bool)
        self._members: Indices = np.zeros(0, np.int64)
        #: Y = √μ·Z_S L⁻ᵀ, and the upper triangle of YYᵀ.
        self._whitened, self._coupling = np.zeros((0, len(self._factor))), np.zeros((0, 0))

    def advance(self, s: Vector, momentum: Momentum, count: int) -> Iterate | None:
        """`count` iterations from s, with the new momentum as y. None if S would be too large to pay."""
        scaling = self._scaling
        x, z = scaling.split(s)
        active = (z != 0) | (momentum.z[0] != 0) | (momentum.z[1] != 0)
        distance = np.minimum(s - scaling.lower, scaling.upper - s)
        reach = count * np.abs(momentum.move) / scaling.scale
        if (active & ~self._inside).any() and not self._admit(active | (distance < reach)):
            return None
        while len(self._members):
            part, recent, changes = self._run(s, momentum, count)
            pulled = dgemm(1.0, self._whitened.T, changes.T)
            steps = momentum.w + dtrmm(1.0, self._whitener, pulled, lower=True, trans_a=True).T
            # Every iterate's way from u, and then the last step alone.
            ways = np.vstack([np.cumsum(steps, axis=0), steps[-1]])
            *ends, way, move = self._basis.times_rows(ways, _extremes_and_last_two)
            low, high = ((momentum.u + end) / scaling.scale for end in ends)
            if ((low >= scaling.lower) & (high <= scaling.upper) | self._inside).all():
                break
            if not self._admit(distance < MARGIN * np.maximum(s - low, high - s)):
                return None
        else:
            return None
        members, u = self._members, momentum.u + way
        s, dx, z = u / scaling.scale, move.copy() if count > 1 else u - x, np.zeros((2, len(s)))
        s[members], dx[members], z[:, members] = part.s, part.dx, recent
        return Iterate(s, Momentum(u, steps[-1], move, tuple(z)), *scaling.split(s), dx, u)

    def _run(self, s: Vector, momentum: Momentum, count: int) -> tuple[Iterate, list[Vector], Vector]:
        """Iterate on S alone. Returns the iterate, the last two z, and how far each g is from the first."""
        members = self._members
        move, seen = momentum.move[members], [z[members] for z in momentum.z]
        first, changes = 2 * seen[1] - seen[0], []

        def step(x: Vector, u: Vector, z: Vector) -> tuple[Vector, Vector]:
            changes.append(2 * z - seen[-1] - first)
            seen.append(z)
            u = u + dsymv(1.0, self._coupling, changes[-1], 1.0, move)
            return u - x, u

        part = iterate(s[members], momentum.u[members], self._part, step, count, 1.0)
        return part, seen[-2:], np.array(changes)

    def _admit(self, wanted: Mask) -> bool:
        """Add variables to S, or empty it if that makes it too large."""
        new, old, scaling = np.flatnonzero(wanted & ~self._inside), len(self._members), self._scaling
        if not len(new) or old + len(new) > LARGEST * len(self._factor):
            self._clear()
            return False
        rows = dtrmm(1.0, self._whitener, self._basis.rows(new).T, lower=True, overwrite_b=True).T
        self._inside[new], self._members = True, np.append(self._members, new)
        coupling, whitened = dsyrk(1.0, rows.T, trans=True), rows
        if old:
            corner, coupling = coupling, np.zeros((len(self._members),) * 2, order="F")
            coupling[:old, :old], coupling[old:, old:] = self._coupling, corner
            HOST.add_product(coupling[:old, old:], self._whitened, rows.T)
            whitened = np.vstack([self._whitened, rows])
        members, domain, scale = self._members, scaling.domain, scaling.scale[self._members]
        self._whitened, self._coupling = whitened, coupling
        self._part = Scaling(
            Domain(domain.lower[members], domain.upper[members], domain.cones), scale, scaling.mu
        )
        return True


def _extremes_and_last_two(rows: Floats) -> Vector:
    """The least and the greatest entry of each column, its last row aside; then its last two rows."""
    return np.vstack([rows[:-1].min(axis=0), rows[:-1].max(axis=0), rows[-2:]])
