"""The entries that the cones' blocks of W⁻¹ add to a sparse matrix under a `Metric`."""

from collections.abc import Sequence

import numpy as np

from adacone._cones import ConeFamily, Metric
from adacone._devices.arrays import Indices, Vector
from adacone._engine.kkt import KktSolver
from adacone._engine.terms import SMALL_CONE


class ConeEntries:
    """The entries that one family's blocks of W⁻¹ add to the matrix, off its diagonal.

    A block I ± vvᵀ stays sparse through a further unknown, whose column is v and whose pivot is ∓1.
    """

    def __init__(self, family: ConeFamily) -> None:
        self.family = family
        large = (family.sizes > SMALL_CONE) & bool(family.term_signs)
        small = [(which, local) for which, local in family.by_size() if not large[which[0]]]
        self._small = [(which, local, np.triu_indices(local.shape[1], 1)) for which, local in small]
        self._spread = np.flatnonzero(large[family.owner])

    def values(self, metric: Metric, diagonal: Vector) -> Vector:
        """The entries for this metric. It writes the stored blocks' diagonals into `diagonal`."""
        family, parts = self.family, []
        for which, local, (i, j) in self._small:
            blocks = metric.blocks(which, local, -2) * np.exp(-2 * metric.log_scale[which])[:, None, None]
            diagonal[family.members[local]] = blocks.diagonal(axis1=1, axis2=2)
            parts.append(blocks[:, i, j].ravel())
        if len(self._spread):
            weights = np.exp(-metric.log_scale)[family.owner]
            parts += [(term * weights)[self._spread] for term in metric.terms(-2)]
        return np.concatenate(parts)

    def places(self, offsets: Indices) -> Indices:
        """Where the engine stores those entries, given where it starts each cone's. Its terms are swapped."""
        family = self.family
        parts = [(offsets[which, None] + np.arange(len(i))).ravel() for which, _, (i, _) in self._small]
        owner = family.owner[self._spread]
        first = offsets[owner] + self._spread - family.heads[owner]
        return np.concatenate([*parts, first + family.sizes[owner], first])


class ConeWriter:
    """Writes some families' blocks of W⁻¹ into one of the engine's KKT solvers."""

    def __init__(self, kkt: KktSolver, families: Sequence[ConeFamily]) -> None:
        self._kkt, offsets, kinds = (
            kkt,
            np.asarray(kkt.pattern.offsets)[:-1],
            np.asarray(kkt.form.cones.kinds),
        )
        self._entries = [ConeEntries(family) for family in families]
        self._places = [each.places(offsets[kinds == each.family.kind]) for each in self._entries]

    def write(self, metrics: Sequence[Metric]) -> None:
        """Take a metric for each family. The solver's diagonal must have been written."""
        for entries, places, metric in zip(self._entries, self._places, metrics, strict=False):
            np.asarray(self._kkt.cone_values)[places] = entries.values(metric, np.asarray(self._kkt.diagonal))
