"""Which unknowns are left in the linear system once the semidefinite blocks are eliminated.

A block can go in two ways, and either leaves a dense Gram matrix on some of the other unknowns:

- **Onto rows.** Its entries are variables X with constraints ⟨Aᵢ, X⟩, and it leaves AWAᵀ on their rows.
- **Onto columns.** Its entries are functions X = Tu + t of other variables u, and it leaves TᵀW⁻¹T on those.
  An entry that occurs in just one row, as a slack does, is defined by that row, which goes with it. Any other
  entry stays among the u and stands for itself.

The two are mirror images, so a problem and its dual cost the same.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from adacone._cones.semidefinite import Semidefinite
from adacone._devices.arrays import Indices, Mask, Vector
from adacone._linear.schur.constraints import Constraints
from adacone._linear.schur.implicit import cheaper_form


class Clique(NamedTuple):
    """Some eliminated blocks. The arrays have a row or an entry for each."""

    constraints: Constraints
    onto_rows: bool
    #: The blocks' batch in the family, and their places in it.
    batch: int
    places: Indices
    #: The variables that are their entries, and the unknowns of the system that they couple.
    entries: Indices
    unknowns: Indices


class Terms(NamedTuple):
    """The entries of a matrix that takes the system's unknowns to variables."""

    variables: Indices
    unknowns: Indices
    weights: Vector


class Layout:
    """The unknowns of the system are the kept variables and then the kept rows.

    A block in neither `onto_rows` nor `onto_columns` stays in the system, and must have a diagonal O.
    """

    def __init__(
        self, A: sp.csc_array, family: Semidefinite, curved: Mask, onto_rows: Mask, onto_columns: Mask
    ) -> None:
        """`curved` marks the variables that P touches. Their blocks cannot go onto rows."""
        self.family, self.onto_rows, self.onto_columns = family, onto_rows, onto_columns
        (m, n), members = A.shape, family.members
        #: The entries of the blocks of each kind.
        self.row_entries = members[onto_rows[family.owner]]
        self.column_entries = members[onto_columns[family.owner]]

        # Slacks come last among the variables, and have the first claim on their rows.
        alone = np.sort(self.column_entries[((np.diff(A.indptr) == 1) & ~curved)[self.column_entries]])[::-1]
        rows, first = np.unique(A.indices[A.indptr[alone]], return_index=True)
        i, j, is_on_rows = A.indices, np.repeat(np.arange(n), np.diff(A.indptr)), _marked(n, self.row_entries)
        usable = ~_marked(m, i[is_on_rows[j]])[rows] & (A.data[A.indptr[alone[first]]] != 0)
        #: The entries that rows define, those rows, and the entries' coefficients in them.
        self.defined, self.defining = alone[first][usable], rows[usable]
        self.pivots = A.data[A.indptr[self.defined]]

        #: The kept variables and rows.
        is_column, is_row = ~(is_on_rows | _marked(n, self.defined)), ~_marked(m, self.defining)
        self.columns, self.rows = np.flatnonzero(is_column), np.flatnonzero(is_row)
        self.width, self.size = len(self.columns), len(self.columns) + len(self.rows)
        column, row = np.cumsum(is_column) - 1, np.cumsum(is_row) - 1
        kept, defining, coupling = is_row[i] & is_column[j], ~is_row[i] & is_column[j], is_on_rows[j]
        self._kept = A.data[kept], (row[i[kept]], column[j[kept]])
        #: The number of entries in the kept part of A.
        self.entries = len(self._kept[0])
        number = np.searchsorted(self.defining, i[defining])
        self._functions = Terms(
            np.concatenate([self.columns, self.defined[number]]),
            np.concatenate([np.arange(self.width), column[j[defining]]]),
            np.concatenate([np.ones(self.width), -A.data[defining] / self.pivots[number]]),
        )
        own = _marked(n, self.column_entries)[self._functions.variables]
        variables = np.concatenate([self._functions.variables[own], j[coupling]])
        unknowns = np.concatenate([self._functions.unknowns[own], self.width + row[i[coupling]]])
        self._weights = np.concatenate([self._functions.weights[own], A.data[coupling]])
        local, self._variables = np.zeros(n, np.intp), n
        local[members] = np.arange(len(members))
        block = family.owner[local[variables]]
        # Each eliminated block is paired with each unknown that it couples.
        pairs, pair = np.unique(block * self.size + unknowns, return_inverse=True)
        self._blocks, self._unknowns = np.divmod(pairs, max(self.size, 1))
        self._places = pair, local[variables] - family.heads[block]

    @cached_property
    def A(self) -> sp.csr_array:
        """The kept rows on the kept variables."""
        return sp.csr_array(self._kept, (len(self.rows), self.width))

    @cached_property
    def T(self) -> sp.csr_array:
        """Times the kept variables, it gives all the others that depend on them too, but for a constant."""
        variables, unknowns, weights = self._functions
        return sp.csr_array((weights, (variables, unknowns)), (self._variables, self.width))

    @cached_property
    def counts(self) -> Indices:
        """How many unknowns each block couples."""
        return np.bincount(self._blocks, minlength=self.family.count)

    @cached_property
    def coupled(self) -> Mask:
        """Which unknowns some block couples."""
        return np.bincount(self._unknowns, minlength=self.size) > 0

    def cliques(self) -> list[Clique]:
        """The blocks that couple any unknowns, grouped by their order, their kind and that number."""
        unknowns, cliques = self._unknowns, []
        packed = sp.csr_array((self._weights, self._places), (len(unknowns), self.family.sizes.max()))
        starts = np.cumsum(self.counts) - self.counts
        for batch, (triangle, which, local) in enumerate(self.family.batches):
            keys = 2 * self.counts[which] + self.onto_rows[which]
            for key in np.unique(keys[keys > 1]).tolist():
                places = np.flatnonzero(keys == key)
                pairs = starts[which[places], None] + np.arange(key // 2)
                forms = cheaper_form(triangle, packed[pairs.ravel()][:, : triangle.size], len(places))
                shares = np.split(places, len(forms)), np.split(pairs, len(forms))
                for form, own, its_pairs in zip(forms, *shares, strict=True):
                    entries = self.family.members[local[own]]
                    cliques.append(Clique(form, bool(key % 2), batch, own, entries, unknowns[its_pairs]))
        return cliques


def _marked(size: int, chosen: Indices) -> Mask:
    marked = np.zeros(size, bool)
    marked[chosen] = True
    return marked
