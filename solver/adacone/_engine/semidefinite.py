"""The geometry of one semidefinite cone: its projection, and the scale factors that it takes."""

import cython

from adacone._engine.terms import LONG_PRODUCT, ROOT_HALF, TINY

if not cython.compiled:
    from adacone._engine.arrays import reals
    from adacone._engine.dense import SquareMatrices, packed_offset
    from adacone._engine.native import (
        Data,
        Flag,
        Index,
        Indices,
        Vector,
        isfinite,
        log,
        nan,
        poll,
        product,
        sqrt,
        syevd,
    )


class SemidefiniteGeometry(SquareMatrices):
    """Workspace for cones up to some order. Each method takes a cone's order, and its first member."""

    def __init__(self, largest: Index, members: Indices) -> None:
        SquareMatrices.__init__(self, 2 * largest * largest, members)
        self.first, self.second = reals(largest), reals(largest)

    def project(self, n: Index, v: Vector, first: Index) -> None:
        """A definite matrix stays as it is. Rebuilding it would cost its small entries their digits."""
        end, total = first + n * (n + 1) // 2, 0.0
        for at in range(first, end):
            total += abs(v[self.members[at]])
        self.unpack(n, v, first, 0)
        if total and not (isfinite(total) and self.cholesky(n, 0)):
            self._keep_positive_part(n, v, first, isfinite(total))

    def _keep_positive_part(self, n: Index, v: Vector, first: Index, is_finite: Flag) -> None:
        if n >= LONG_PRODUCT:
            poll()
        self.unpack(n, v, first, 0)
        is_decomposed: Flag = is_finite and syevd(n, self.values, 0, self.first)
        rank = 0
        for j in range(n - 1 if is_decomposed else -1, -1, -1):
            if self.first[j] > 0:
                root = sqrt(self.first[j])
                for i in range(n):
                    self.values[j * n + i] *= root
                rank += 1
        for at in range(first, first + n * (n + 1) // 2):
            v[self.members[at]] = 0.0 if is_decomposed else nan
        if rank:
            product(n, rank, self.values, ((n - rank) * n, False), ((n - rank) * n, True), n * n)
            self.add_packed(n, n * n, 1.0, v, first)

    def fit_scales(self, n: Index, logs: Vector, weights: Data, first: Index) -> None:
        """As `ConeTable.fit_scales`. X ↦ DXD keeps the cone, so entry (i, j) may have any factor dᵢdⱼ.

        It solves the normal equations of the least squares fit. What they leave open keeps the common factor.
        """
        end, total, weight, largest = first + n * (n + 1) // 2, 0.0, 0.0, 0.0
        for at in range(first, end):
            total += logs[self.members[at]] * weights[self.members[at]]
            weight += weights[self.members[at]]
        common, is_coupled, at = total / (weight + TINY), False, first
        self.first[:n], self.second[:n] = 0.0, 0.0
        for j in range(n if weight else 0):
            for i in range(j, n):
                k = self.members[at]
                if weights[k]:
                    miss = weights[k] * (logs[k] - common)
                    self.first[i], self.second[i] = self.first[i] + miss, self.second[i] + weights[k]
                    self.first[j], self.second[j] = self.first[j] + miss, self.second[j] + weights[k]
                    self.second[j] += 2 * weights[k] if i == j else 0.0
                    largest, is_coupled = max(largest, self.second[i], self.second[j]), is_coupled or i != j
                at += 1
        for j in range(n):
            self.second[j] += 1e-12 * largest + TINY
        if is_coupled:
            self._solve_coupled(n, weights, first)
        for j in range(0 if is_coupled else n):
            self.first[j] /= self.second[j]
        self._write_sums(n, common, logs, first)

    def _solve_coupled(self, n: Index, weights: Data, first: Index) -> None:
        """The matrix has the weights off its diagonal, and `second` on it. `first` is the right-hand side."""
        self.unpack(n, weights, first, 0)
        for j in range(n):
            for i in range(j + 1, n):
                self.values[j * n + i] /= ROOT_HALF
            self.values[j * n + j] = self.second[j]
        if not self.cholesky(n, 0):
            self.first[:n] = 0.0
            return
        for j in range(n):
            self.first[j] /= self.values[j * n + j]
            for i in range(j + 1, n):
                self.first[i] -= self.first[j] * self.values[j * n + i]
        for j in range(n - 1, -1, -1):
            for i in range(j + 1, n):
                self.first[j] -= self.first[i] * self.values[j * n + i]
            self.first[j] /= self.values[j * n + j]

    def imbalance(self, n: Index, x: Data, z: Data, logs: Vector, first: Index) -> None:
        """Write the logarithms of the units, of mean 0, that even out the diagonals of X and Z."""
        most_x = most_z = total = 0.0
        for j in range(n):
            k = self.members[first + packed_offset(n, j) + j]
            self.first[j], self.second[j] = abs(x[k]), abs(z[k])
            most_x, most_z = max(most_x, abs(x[k])), max(most_z, abs(z[k]))
        for j in range(n):
            self.first[j] = (
                log((self.first[j] + 1e-10 * most_x + TINY) / (self.second[j] + 1e-10 * most_z + TINY)) / 4
            )
            total += self.first[j]
        self._write_sums(n, -2 * total / n, logs, first)

    def _write_sums(self, n: Index, common: float, logs: Vector, first: Index) -> None:
        for j in range(n):
            own = first + packed_offset(n, j)
            for i in range(j, n):
                logs[self.members[own + i]] = common + self.first[i] + self.first[j]
