"""The scaling of the semidefinite cones, which are called *blocks* here.

Of a block's pair of matrices, the *slack* S is linear in the unknowns of the Schur complement, and X follows
from it. The direction is that of Helmberg, Kojima and Monteiro (HKM), which needs no eigendecomposition:

    ΔX = R − K(ΔS),   where K(V) is the symmetric part of XVS⁻¹, and R is the complementarity target.

Nesterov and Todd's direction (NT) has W = GGᵀ in the place of both X and S⁻¹, where G⁻¹XG⁻ᵀ and GᵀSG are one
diagonal matrix Λ. It takes longer steps on an ill-posed problem, so small blocks change to it once rounding
error shows. Splitting uses the same products with its own W.
"""

import cython

from adacone._engine.terms import LONG_PRODUCT, NONE, ROOT_HALF, SEMIDEFINITE

if not cython.compiled:
    from adacone._engine.arrays import integers, nodes, reals
    from adacone._engine.cones import ConeTable
    from adacone._engine.dense import SquareMatrices, packed_offset
    from adacone._engine.native import Data, Flag, Index, Vector, poll, sqrt, syevd, truncated

#: A product with a matrix that has less than this share of nonzeros is quicker as a sparse one.
SPARSE_SHARE = 0.12
#: The largest order for the NT direction.
NT_ORDER = 100


class Blocks(SquareMatrices):
    """Each block has X, S⁻¹, U and V in a row from its home on, where X = UUᵀ and S⁻¹ = VᵀV.

    Under the NT direction the first two are W, and G, Gᵀ, G⁻¹ and Λ follow. The first two of those then stand
    in for U and V in K.

    The methods work on the block that was last chosen. The *operand* is the matrix that was last read.
    """

    def __init__(self, cones: ConeTable) -> None:
        self.cones, self.homes, self.largest, size = cones, integers(cones.count), cones.largest_order, 0
        for cone in cones.of_kind(SEMIDEFINITE):
            n = truncated(cones.parameters[cone])
            self.homes[cone], size = size, size + (7 * n * n + n if n <= NT_ORDER else 4 * n * n)
        square = self.largest * self.largest
        #: The places of the operand if it is dense, of a product's first half, and of the whole product.
        self.operand, self.half, self.product = size, size + square, size + 2 * square
        SquareMatrices.__init__(self, size + 3 * square, cones.members)
        #: The operand's entries in one triangle, with its diagonal halved; `count` is NONE if it is dense.
        capacity = truncated(SPARSE_SHARE * square / 2) + self.largest
        self.rows, self.columns, self.entries, self.count = (
            nodes(capacity),
            nodes(capacity),
            reals(capacity),
            0,
        )
        #: Whether K goes through U and V. That takes four products, but keeps the small eigenvalues.
        self.is_careful = False
        #: Whether the present scaling is NT for the small blocks, and for the chosen one.
        self.has_nt = self.is_nt = False
        #: The chosen block's order and its first member, and the places of its matrices.
        self.n = self.first = self.x = self.inverse = self.u = self.v = self.left = self.right = 0

    def choose(self, cone: Index) -> None:
        self.n, self.first = truncated(self.cones.parameters[cone]), self.cones.starts[cone]
        self.x, self.inverse = self.homes[cone], self.homes[cone] + self.n**2
        self.u, self.v = self.x + 2 * self.n**2, self.x + 3 * self.n**2
        self.is_nt = self.has_nt and self.n <= NT_ORDER
        self.left = self.u + (2 * self.n**2 if self.is_nt else 0)
        self.right = self.left + self.n**2
        if self.n >= LONG_PRODUCT:
            poll()

    def scale(self, x: Data, s: Data) -> Flag:
        """Take the block's pair from whole vectors. False unless both are positive definite."""
        n = self.n
        self.unpack(n, x, self.first, self.u)
        self.copy(n, self.u, self.x)
        self.unpack(n, s, self.first, self.v)
        if not (self.cholesky(n, self.u) and self.cholesky(n, self.v)):
            return False
        if self.is_nt and not self._scale_as_nt():
            return False
        self.invert(n, self.v)
        if not self.is_nt:
            self.mirror(n, self.x)
            self.square(n, self.v, self.inverse)
        return True

    def _scale_as_nt(self) -> Flag:
        """With S = LLᵀ and (LᵀU)ᵀLᵀU = QΛ²Qᵀ, G is UQΛ^(−1/2) and G⁻¹ is Λ^(−3/2)(LLᵀUQ)ᵀ."""
        n, undo, spectrum = self.n, self.right + self.n**2, self.right + 2 * self.n**2
        self.multiply(n, self.v, True, self.u, False, self.half)
        self.multiply(n, self.half, True, self.half, False, self.product)
        if not (syevd(n, self.values, self.product, self.values[spectrum:]) and self.values[spectrum] > 0):
            return False
        self.multiply(n, self.u, False, self.product, False, self.left)
        self.multiply(n, self.half, False, self.product, False, self.right)
        self.multiply(n, self.right, True, self.v, True, undo)
        for j in range(n):
            self.values[spectrum + j] = sqrt(self.values[spectrum + j])
            factor = 1 / sqrt(self.values[spectrum + j])
            for i in range(n):
                self.values[self.left + j * n + i] *= factor
                self.values[undo + i * n + j] *= factor**3
        self.transpose(n, self.left, self.right)
        self.multiply(n, self.left, False, self.right, False, self.x)
        self.copy(n, self.x, self.inverse)
        return True

    def take_root(self, cone: Index, root: Data) -> None:
        """Take W = GGᵀ for both X and S⁻¹, given G by rows. This is for array code."""
        self.has_nt = False
        self.choose(cone)
        for k in range(self.n**2):
            self.values[self.v + k] = root[k]
        self.transpose(self.n, self.v, self.u)
        self.multiply(self.n, self.u, False, self.u, True, self.x)
        self.copy(self.n, self.x, self.inverse)

    def read(self, v: Data) -> None:
        """Make the block's part of a whole vector the operand. A dense one has only its lower triangle."""
        n, count = self.n, 0
        capacity = truncated(SPARSE_SHARE * n * n / 2) + n
        for j in range(n):
            own = self.first + packed_offset(n, j)
            for i in range(j, n):
                if v[self.members[own + i]]:
                    if count == capacity:
                        self.count = NONE
                        self.unpack(n, v, self.first, self.operand)
                        return
                    self.rows[count], self.columns[count] = i, j
                    self.entries[count] = v[self.members[own + i]] * (0.5 if i == j else ROOT_HALF)
                    count += 1
        self.count = count

    def times_operand(self, left: Index) -> None:
        """`half` = a matrix times the operand."""
        n = self.n
        if self.count == NONE:
            self.mirror(n, self.operand)
            self.multiply(n, left, False, self.operand, False, self.half)
            return
        self.values[self.half : self.half + n * n] = 0.0
        for k in range(self.count):
            i, j, entry = self.rows[k] * n, self.columns[k] * n, self.entries[k]
            for r in range(n):
                self.values[self.half + j + r] += entry * self.values[left + i + r]
            for r in range(n):
                self.values[self.half + i + r] += entry * self.values[left + j + r]

    def scale_operand(self) -> None:
        """`product` = Uᵀ·operand·Vᵀ. The inner products of such matrices are those under K."""
        self.transpose(self.n, self.left, self.product)
        self.times_operand(self.product)
        self.multiply(self.n, self.half, False, self.right, True, self.product)

    def apply(self) -> None:
        """`product` = X·operand·S⁻¹."""
        if self.is_careful:
            self.scale_operand()
            self.unscale()
        else:
            self.times_operand(self.x)
            self.times_inverse()

    def unscale(self) -> None:
        """`product` = U·product·V."""
        self.multiply(self.n, self.left, False, self.product, False, self.half)
        self.multiply(self.n, self.half, False, self.right, False, self.product)

    def times_inverse(self) -> None:
        """`product` = half·S⁻¹. It may overwrite `half`."""
        if self.is_careful:
            self.multiply(self.n, self.half, False, self.v, True, self.product)
            self.copy(self.n, self.product, self.half)
        self.multiply(
            self.n, self.half, False, self.v if self.is_careful else self.inverse, False, self.product
        )

    def operand_times(self, v: Data, out: Vector) -> None:
        """The operand times a vector."""
        n = self.n
        out[:n] = 0.0
        for k in range(self.count):
            out[self.rows[k]] += self.entries[k] * v[self.columns[k]]
            out[self.columns[k]] += self.entries[k] * v[self.rows[k]]
        for j in range(n if self.count == NONE else 0):
            column, known = self.operand + j * n, v[j]
            total = self.values[column + j] * known
            for i in range(j + 1, n):
                total += self.values[column + i] * v[i]
                out[i] += self.values[column + i] * known
            out[j] += total

    def whiten(self, v: Vector, of_x: Flag, is_transposed: Flag) -> None:
        """Overwrite a vector with U⁻¹ or V times it, or with the transpose of that times it."""
        n, home = self.n, self.u if of_x else self.v
        for turn in range(n):
            j = n - 1 - turn if of_x == is_transposed else turn
            column, total = home + j * n, 0.0
            if is_transposed:
                for i in range(j + 1, n):
                    total += self.values[column + i] * v[i]
                v[j] = (
                    (v[j] - total) / self.values[column + j]
                    if of_x
                    else v[j] * self.values[column + j] + total
                )
            else:
                known = -v[j] / self.values[column + j] if of_x else v[j]
                v[j] = -known if of_x else known * self.values[column + j]
                for i in range(j + 1, n):
                    v[i] += known * self.values[column + i]
