"""Factors of a Schur complement system from QR of its square roots. This module is not compiled."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from adacone._engine.terms import SHIFTS

#: The regularisation as a share of the diagonal: for an unknown that depends on others, and for any other.
DEPENDENT_SHARE, SHARE = SHIFTS[1], 1e-26


class SquareRootFactor:
    """Dense triangular factors of H and of M + AH⁻¹Aᵀ, for the matrix [H Aᵀ; A −M].

    `ends` and `others` list the entries of its sparse part off the diagonal.
    """

    def __init__(self, ends: Any, others: Any, is_positive: Any, is_dependent: Any) -> None:
        self._places, self._is_positive = (np.array(ends), np.array(others)), np.array(is_positive, bool)
        self._sides = np.flatnonzero(self._is_positive), np.flatnonzero(~self._is_positive)
        self._shares = np.where(np.asarray(is_dependent), DEPENDENT_SHARE, SHARE)

    def factor(self, diagonal: Any, entries: Any, roots: Sequence[tuple[Any, Any]], floor: float) -> None:
        """A root is some unknowns of one side, and a matrix with a row for each. It adds its Gram matrix."""
        whole, (h, m) = np.diag(diagonal), self._sides
        whole[self._places] = whole[self._places[::-1]] = entries
        of_h = [root for root in roots if self._is_positive[root[0][0]]]
        of_m = [root for root in roots if not self._is_positive[root[0][0]]]
        self._of_h, self._coupling = self._qr(h, whole[np.ix_(h, h)], of_h, floor), whole[np.ix_(h, m)]
        if self._coupling.size:
            self._coupling = blas.dtrsm(1.0, self._of_h, self._coupling, trans_a=True)
            of_m.append((m, self._coupling.T))
        self._of_m = self._qr(m, -whole[np.ix_(m, m)], of_m, floor)

    def _qr(self, side: Any, part: Any, roots: list[tuple[Any, Any]], floor: float) -> Any:
        """The upper factor of one side's matrix, from a tall one whose Gram matrix that is."""
        size, own = len(side), part.diagonal().copy()
        if not size:
            return np.zeros((0, 0))
        if np.count_nonzero(part) > np.count_nonzero(own):
            roots, own = [*roots, (side, _root(part))], np.zeros(size)
        wide, at = np.zeros((size, sum(root.shape[1] for _, root in roots) + size)), 0
        for unknowns, root in roots:
            wide[np.searchsorted(side, unknowns), at : at + root.shape[1]] = root
            at += root.shape[1]
        diagonal = own + np.einsum("ij,ij->i", wide, wide)
        np.fill_diagonal(
            wide[:, at:], np.sqrt(own + np.where(diagonal > 0, self._shares[side] * diagonal, floor))
        )
        return np.asfortranarray(lapack.dgeqrt(min(size, 48), wide.T, overwrite_a=True)[0][:size])

    def solve(self, right: Any) -> None:
        """Overwrite a right-hand side with the solution."""
        h, m = self._sides
        halfway = blas.dtrsv(self._of_h, right[h], trans=True) if len(h) else np.zeros(0)
        if len(m):
            right[m] = blas.dtrsv(
                self._of_m, blas.dtrsv(self._of_m, halfway @ self._coupling - right[m], trans=True)
            )
            halfway -= self._coupling @ right[m]
        if len(h):
            right[h] = blas.dtrsv(self._of_h, halfway)


def _root(matrix: Any) -> Any:
    """A semidefinite matrix's Cholesky factor, with its diagonal raised by the least share that works."""
    diagonal = matrix.diagonal().copy()
    for share in SHIFTS[1:]:
        np.fill_diagonal(matrix, np.where(diagonal > 0, (1 + share) * diagonal, 1.0))
        lower, failed = lapack.dpotrf(matrix, lower=True)
        if not failed:
            return lower * (diagonal > 0)
    return np.full(matrix.shape, np.nan)
