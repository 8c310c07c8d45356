"""The checks that a quadratic objective's matrix is symmetric and curves the right way."""

from bisect import bisect_left

import numpy as np
import scipy.sparse as sp

from adacone._devices import HOST
from adacone._devices.arrays import Matrix, Sparse, Vector
from adacone._engine.matrix import matrix_of
from adacone._engine.validation import find_roots, is_finite, is_semidefinite, is_symmetric, scale_dense
from adacone._problem.inputs import as_matrix

#: Mirrored entries may differ by this share of their diagonal entries' geometric mean.
ASYMMETRY = 1e-7
#: With its diagonal scaled to 1, P may be indefinite by this much for each entry of a row, up to so many.
#: That covers a singular covariance matrix that was computed in float32, or written with six decimals.
INDEFINITE, LONGEST_ROW = 4e-7, 64
#: A P that a modelling tool calls convex is made so if it is indefinite by up to this, which is three digits.
REPAIRABLE = 5e-4
#: CVXPY lets the eigenvalues of a semidefinite parameter be as low as −1e-8, and P is twice that matrix.
TOOL_TOLERANCE = 2e-8
#: From this order on, a sparse P of which a quarter is filled is factored as a dense one.
FULL_ORDER = 512


def as_hessian(
    value: object, size: int, maximize: bool, like: Matrix | None = None, repair: bool = False
) -> Matrix | None:
    """P as a symmetric matrix, or None if there is none or it is 0. `like` is as for `as_matrix`.

    With `repair`, a P that is slightly indefinite gets a larger diagonal.
    """
    if value is None:
        return None
    P = as_matrix(value, "P", like)
    if P.shape != (size, size):
        raise ValueError(f"P has the shape {P.shape}, but A has {size} columns")
    sign, roots, compiled = -1.0 if maximize else 1.0, np.empty(size), matrix_of(P, -1.0)
    if not find_roots(compiled, roots):
        return None
    if not is_symmetric(compiled):
        P = _symmetrised(P, roots, like)
    if _is_semidefinite(P, roots, sign):
        return P
    if repair and (repaired := _repaired(sp.csr_array(P), sign)) is not None:
        return as_matrix(repaired, "P", like)
    raise ValueError(_why_not_convex(P, roots, sign))


def _repaired(P: Sparse, sign: float) -> Sparse | None:
    """P with the least shift of its diagonal, within a factor of 2, that makes it semidefinite.

    The shift first grows evenly, up to the tool's tolerance, and then in proportion to the diagonal. Empty
    rows get none. The result is None if rounding cannot explain the shift that P needs.
    """
    sizes, counts = np.abs(P.diagonal()), np.diff(P.indptr)
    even = TOOL_TOLERANCE * max(sizes.max(), 1.0)
    proportional = sizes * REPAIRABLE * np.clip(counts - 1, 1, LONGEST_ROW)
    halvings = 0.5 ** np.arange(63, -1, -1)
    shares = [(share, 0.0) for share in halvings] + [(1.0, share) for share in halvings]

    def shifted(share: tuple[float, float]) -> Sparse:
        shift = (share[0] * even + share[1] * proportional) * (counts > 0)
        matrix: Sparse = sp.csr_array(P + sp.diags_array(sign * shift))
        return matrix

    def suffices(share: tuple[float, float]) -> bool:
        matrix, roots = shifted(share), np.empty(len(sizes))
        return not find_roots(matrix_of(matrix, -1.0), roots) or _is_semidefinite(matrix, roots, sign)

    least = bisect_left(shares, True, key=suffices)
    return shifted(shares[least]) if least < len(shares) else None


def _symmetrised(P: Matrix, roots: Vector, like: Matrix | None) -> Matrix:
    """The symmetric part of P, which may differ from that only by rounding."""
    if isinstance(P, np.ndarray):
        i, j = divmod(int((np.abs(P - P.T) / roots / roots[:, None]).argmax()), len(P))
        one_triangle = not (np.tril(P, -1).any() and np.triu(P, 1).any())
    else:
        difference = sp.coo_array(sp.csr_array(P) - P.T)
        worst = (np.abs(difference.data) / roots[difference.row] / roots[difference.col]).argmax()
        i, j = int(difference.row[worst]), int(difference.col[worst])
        one_triangle = not (sp.tril(P, -1).nnz and sp.triu(P, 1).nnz)
    whole = P if isinstance(P, np.ndarray) else sp.csr_array(P)
    if abs(whole[i, j] - whole[j, i]) > ASYMMETRY * roots[i] * roots[j]:
        remedy = "It holds one triangle; give the whole matrix" if one_triangle else "Use (P + P.T) / 2"
        pair = f"P[{i}, {j}] is {whole[i, j]} and P[{j}, {i}] is {whole[j, i]}"
        raise ValueError(f"P is not symmetric: {pair}. {remedy}")
    return as_matrix((whole + whole.T) / 2, "P", like)


def _is_semidefinite(P: Matrix, roots: Vector, sign: float) -> bool:
    """Whether sign·P, scaled to a unit diagonal and shifted by the allowance, has a Cholesky factor."""
    n, test = len(roots), (roots, sign, INDEFINITE, LONGEST_ROW)
    if not isinstance(P, np.ndarray) and P.nnz < max(FULL_ORDER, n) ** 2 / 4:
        return is_semidefinite(matrix_of(P, -1.0), *test)
    scaled = np.empty(n * n)
    scale_dense(matrix_of(P if isinstance(P, np.ndarray) else P.toarray(), -1.0), *test, scaled)
    return HOST.cholesky(scaled.reshape(n, n).T) is not None and is_finite(scaled[:: n + 1].copy())


def _why_not_convex(P: Matrix, roots: Vector, sign: float) -> str:
    wanted, sense = ("positive", "minimising") if sign > 0 else ("negative", "maximising")
    rule = f"P must be {wanted} semidefinite when {sense}"
    if _is_semidefinite(P, roots, -sign):
        return f"{rule}, but it has the opposite sign. Negate it, or change `maximize`"
    diagonal = P.diagonal()
    at = int((sign * diagonal).argmin())
    witness = f": P[{at}, {at}] is {diagonal[at]}" if sign * diagonal[at] < 0 else ""
    return f"{rule}, but it is indefinite{witness}. The problem is not convex"
