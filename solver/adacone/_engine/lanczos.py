"""The longest step that keeps a block positive definite, by Lanczos's method."""

import cython

if not cython.compiled:
    from adacone._engine.arrays import assign, inner, reals
    from adacone._engine.blocks import Blocks
    from adacone._engine.native import Data, Flag, Index, cos, inf, sqrt

#: The most steps, and the fewest for a larger block. The estimate is good once its doubt is below this share.
MOST_STEPS, FEWEST_STEPS, DOUBT = 24, 8, 0.02
#: Up to this order, a Cholesky factor shows sooner that a block does not limit the step.
TRIED_FIRST = 40


class Lanczos:
    """It works on the chosen block."""

    def __init__(self, blocks: Blocks) -> None:
        self.blocks, n = blocks, blocks.largest
        self.basis, self.start, self.v, self.w = reals(MOST_STEPS * n), reals(n), reals(n), reals(n)
        #: The tridiagonal matrix, and the least eigenvalue that it has, with that one's residual.
        self.diagonal, self.beside, self.least, self.doubt = reals(MOST_STEPS), reals(MOST_STEPS), 0.0, 0.0
        for i in range(n):
            self.start[i] = cos(1.0 * i * i)

    def rate(self, point: Data, change: Data, of_x: Flag, known: float) -> float:
        """The inverse of the longest step for X or for S, or the known rate if that is larger.

        It is an estimate that is very likely on the safe side.
        """
        n = self.blocks.n
        if n <= TRIED_FIRST and self._is_inside(point, change, known):
            return known
        self.blocks.read(change)
        assign(self.v, 1 / sqrt(inner(self.start[:n], self.start)), self.start[:n])
        for k in range(min(n, MOST_STEPS)):
            self._extend(k, of_x)
            if not self.beside[k] < inf:
                return inf
            is_last: Flag = self.beside[k] <= 1e-10 * abs(self.diagonal[0]) or k + 1 == min(n, MOST_STEPS)
            if is_last or (k + 1 >= FEWEST_STEPS and k % 2):
                self._find_least(k + 1)
                if is_last or self.doubt < max(-DOUBT * self.least, (self.least + known) / 4, DOUBT * known):
                    break
            assign(self.v, 1 / self.beside[k], self.w[:n])
        return max(known, self.doubt / 2 - self.least)

    def _is_inside(self, point: Data, change: Data, rate: float) -> Flag:
        n, one, other = self.blocks.n, self.blocks.half, self.blocks.product
        self.blocks.unpack(n, point, self.blocks.first, one)
        self.blocks.unpack(n, change, self.blocks.first, other)
        for k in range(n * n):
            self.blocks.values[other + k] += rate * self.blocks.values[one + k]
        return self.blocks.cholesky(n, other)

    def _extend(self, k: Index, of_x: Flag) -> None:
        """Put `v` into the basis, and leave the part of its image that is orthogonal to that in `w`."""
        n = self.blocks.n
        for i in range(n):
            self.basis[k * n + i] = self.v[i]
        self.blocks.whiten(self.v, of_x, True)
        self.blocks.operand_times(self.v, self.w)
        self.blocks.whiten(self.w, of_x, False)
        for earlier in range(k, -1, -1):
            overlap = 0.0
            for i in range(n):
                overlap += self.basis[earlier * n + i] * self.w[i]
            for i in range(n):
                self.w[i] -= overlap * self.basis[earlier * n + i]
            self.diagonal[k] = overlap if earlier == k else self.diagonal[k]
        self.beside[k] = sqrt(inner(self.w[:n], self.w))

    def _find_least(self, size: Index) -> None:
        """By bisection: a shift is below the least eigenvalue if it leaves all the pivots positive.

        There the last pivot's slope is about −1/s², where s is the last entry of the eigenvector.
        """
        low = high = self.diagonal[0]
        for k in range(size):
            reach = (self.beside[k] if k + 1 < size else 0.0) + (self.beside[k - 1] if k else 0.0)
            low, high = min(low, self.diagonal[k] - reach), min(high, self.diagonal[k])
        steepness = 1.0
        while high - low > 1e-5 * (abs(high) + 1):
            shift = (low + high) / 2
            pivot, slope, k = self.diagonal[0] - shift, 1.0, 1
            while k < size and pivot > 0:
                ratio = self.beside[k - 1] / pivot
                pivot, slope = (
                    self.diagonal[k] - shift - ratio * self.beside[k - 1],
                    1 + ratio * ratio * slope,
                )
                k += 1
            if pivot > 0:
                low, steepness = shift, slope
            else:
                high = shift
        self.least, self.doubt = low, self.beside[size - 1] / sqrt(steepness)
