"""How the cones hold an answer when the data moves a little: the derivative of their projection.

Let s = v − λ be a cone's value less its multiplier, in balanced units. Along an eigenvector of the
projection's Jacobian at s with the eigenvalue j, a small change has Δv = −j/(1 − j)·Δλ. We call that factor
the *give*. It is 0 where the cone holds v, and infinite where it leaves v free.
"""

from typing import NamedTuple

import numpy as np

from adacone._cones.base import ConeFamily
from adacone._cones.lorentz import Lorentz
from adacone._cones.semidefinite import Semidefinite
from adacone._devices import HOST
from adacone._devices.arrays import Indices, Vector
from adacone._engine.terms import TINY

#: An eigenvalue this close to 0 or 1 counts as that. Differences of this share of ‖s‖ are that accurate.
CLOSE = 1e-6


class JacobianDirections(NamedTuple):
    """Directions, each with its give. They are the rows of a sparse matrix over a family's local vector."""

    rows: Indices
    columns: Indices
    values: Vector
    compliances: Vector
    #: Columns from the local vector's length on are for this many further unknowns, which are free.
    slides: int = 0


def jacobian_directions(family: ConeFamily, s: Vector) -> JacobianDirections:
    """The directions in which the cones do not leave their values free."""
    if isinstance(family, Lorentz):
        return _of_lorentz(family, s)
    parts, count, spectra = [], 0, _of_matrices(family, s) if isinstance(family, Semidefinite) else None
    for local, jacobian, vectors in spectra or _of_small(family, s):
        cone, at = np.nonzero(jacobian < 1 - CLOSE)
        compliances = np.where(jacobian < CLOSE, 0.0, jacobian / np.maximum(1 - jacobian, CLOSE))[cone, at]
        rows, count = count + np.arange(len(at)).repeat(local.shape[1]), count + len(at)
        parts.append((rows, local[cone].ravel(), vectors[cone, at].ravel(), compliances))
    return JacobianDirections._make([*map(np.concatenate, zip(*parts, strict=True)), 0])


def _of_small(family: ConeFamily, s: Vector) -> list[tuple[Indices, Vector, Vector]]:
    """For each size: the cones' entries, and the eigenvalues and eigenvectors from central differences."""
    found, lengths = [], CLOSE * np.sqrt(family.sum(s * s))[family.owner] + TINY
    for _, local in family.by_size():
        columns = []
        for entry in local.T:
            change = np.zeros(len(s))
            change[entry] = lengths[entry]
            columns.append(((family.project(s + change) - family.project(s - change)) / (2 * lengths))[local])
        jacobian = np.stack(columns, axis=2)
        values, vectors = np.linalg.eigh((jacobian + jacobian.mT) / 2)
        found.append((local, values, vectors.mT))
    return found


def _of_matrices(family: Semidefinite, s: Vector) -> list[tuple[Indices, Vector, Vector]]:
    """The same for semidefinite cones, whose Jacobian is diagonal in the eigenvectors of s."""
    found = []
    for triangle, _, local in family.batches:
        HOST.require(200.0 * local.size * triangle.size)
        values, vectors = np.linalg.eigh(triangle.unpack(s[local]))
        one, other = values[:, triangle.rows], values[:, triangle.columns]
        jacobian = (np.maximum(one, 0) + np.maximum(other, 0)) / (np.abs(one) + np.abs(other) + TINY)
        found.append((local, jacobian, triangle.congruence(vectors[:, None], np.eye(triangle.size))))
    return found


def _of_lorentz(family: Lorentz, s: Vector) -> JacobianDirections:
    """On the boundary v is held along the normal, slides along its own ray, and gives evenly otherwise.

    So each entry is a direction of its own, and a further unknown takes the ray out of them.
    """
    plain, owner, size = family.reflect(s.copy()), family.owner, len(s)
    head, radius = plain[family.heads], family.radius(plain)
    tail = plain * family.tail / np.maximum(radius, TINY)[owner]
    ray, normal = (family.reflect((1 - family.tail) + sign * tail) for sign in (1, -1))
    on_boundary = radius > np.abs(head)
    held, curved = np.flatnonzero((head < radius)[owner]), np.flatnonzero(on_boundary[owner])
    own_row = np.searchsorted(held, curved)
    number = (np.cumsum(on_boundary) - 1)[owner[curved]]
    count = int(on_boundary.sum())
    compliances = np.where(on_boundary, (radius + head) / np.maximum(radius - head, TINY), 0.0)[owner[held]]
    return JacobianDirections(
        np.concatenate([np.arange(len(held)), own_row, len(held) + number]),
        np.concatenate([held, size + number, curved]),
        np.concatenate([np.ones(len(held)), -ray[curved], normal[curved]]),
        np.concatenate([compliances, np.zeros(count)]),
        count,
    )
