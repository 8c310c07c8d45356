"""The passes over the user's arrays by which a `Problem` accepts good data. Python words the refusals."""

import cython

from adacone._engine.terms import BACKGROUND

if not cython.compiled:
    from adacone._engine.arrays import flags, nodes, reals
    from adacone._engine.graph import adjacency
    from adacone._engine.kkt import allocated_ldl
    from adacone._engine.matrix import Matrix
    from adacone._engine.native import (
        Data,
        Flag,
        Index,
        NodeData,
        Vector,
        clip,
        inf,
        isfinite,
        nan,
        sqrt,
    )
    from adacone._engine.symbolic import analyse

#: A diagonal entry of P is scaled as if it were at least this share of the largest one.
LEAST_DIAGONAL = 2.5e-8
#: A dense matrix is compared with its transpose so many columns at a time, whose mirror images stay in cache.
STRIP = 32


def extremes(v: Data) -> tuple[float, float, float]:
    """The least entry, the greatest, and the largest finite magnitude. All are NaN if an entry is."""
    least, most, largest = inf, -inf, 0.0
    for k in range(len(v)):
        if v[k] != v[k]:
            return nan, nan, nan
        least, most = min(least, v[k]), max(most, v[k])
        largest = max(largest, abs(v[k]) if isfinite(v[k]) else 0.0)
    return least, most, largest


def is_finite(v: Data) -> Flag:
    others: Index = 0
    for k in range(len(v)):
        others += not abs(v[k]) < inf
    return not others


def is_canonical(starts: NodeData, indices: NodeData, values: Data, width: Index) -> Flag:
    """Whether compressed rows are well formed, with ascending columns and finite entries that are not 0."""
    if starts[0] != 0 or not starts[len(starts) - 1] == len(indices) == len(values):
        return False
    for i in range(len(starts) - 1):
        if not starts[i] <= starts[i + 1] <= len(values):
            return False
        for k in range(starts[i], starts[i + 1]):
            previous = indices[k - 1] if k > starts[i] else -1
            if not (previous < indices[k] < width and 0 < abs(values[k]) < inf):
                return False
    return True


def find_roots(P: Matrix, roots: Vector) -> Flag:
    """Write the divisors that scale P to a unit diagonal. False if P is 0."""
    P.diagonal(roots)
    largest = extremes(roots)[2] or extremes(P.values)[2]
    for j in range(P.n):
        roots[j] = sqrt(max(abs(roots[j]), LEAST_DIAGONAL * largest))
    return largest > 0


def is_symmetric(P: Matrix) -> Flag:
    """Whether a dense matrix, or a sparse one with ascending columns, equals its transpose."""
    if P.is_dense:
        differences: Index = 0
        for strip in range((P.n + STRIP - 1) // STRIP):
            for i in range(strip * STRIP, P.n):
                for j in range(strip * STRIP, min(strip * STRIP + STRIP, i)):
                    differences += P.values[i * P.n + j] != P.values[j * P.n + i]
        return not differences
    met = nodes(P.n)  # how many of each row's entries have been met as mirror images
    for i in range(P.n):
        for k in range(P.starts[i], P.starts[i + 1]):
            j = P.indices[k]
            at = P.starts[j] + met[j]
            if at == P.starts[j + 1] or P.indices[at] != i or P.values[at] != P.values[k]:
                return False
            met[j] += 1
    return True


def is_semidefinite(P: Matrix, roots: Data, sign: float, allowance: float, longest_row: float) -> Flag:
    """Whether a sparse sign·P has positive pivots, once scaled, with an allowance for each row."""
    diagonal, entries, count = reals(P.n), reals(len(P.values) // 2), 0
    rows, columns, is_dominant = nodes(len(entries)), nodes(len(entries)), True
    for i in range(P.n):
        others: float = 0.0
        for k in range(P.starts[i], P.starts[i + 1]):
            j = P.indices[k]
            entry: float = sign * P.values[k] / roots[i] / roots[j]
            diagonal[i] += entry if i == j else 0.0
            others += 0.0 if i == j else abs(entry)
            if j < i and count < len(entries):
                rows[count], columns[count], entries[count] = i, j, entry
                count += 1
        is_dominant &= diagonal[i] - others > -allowance
        diagonal[i] += allowance * clip(P.starts[i + 1] - P.starts[i] - 1.0, 1.0, longest_row)
        if not diagonal[i] > 0:
            return False
    if is_dominant:
        return True
    rows, columns = rows[:count], columns[:count]
    ldl = allocated_ldl(analyse(adjacency(P.n, rows, columns), flags(P.n, True)), rows, columns)
    ldl.factor_matrix(diagonal, entries[:count])
    return not ldl.lost_pivots


def scale_dense(
    P: Matrix, roots: Data, sign: float, allowance: float, longest_row: float, out: Vector
) -> None:
    """Write the upper triangle of a dense sign·P by rows, scaled and shifted as for `is_semidefinite`."""
    n, inverses = P.n, reals(P.n)
    for j in range(n):
        inverses[j] = 1 / roots[j]
    for i in range(n):
        count: Index = 0
        for j in range(n):
            count += P.values[i * n + j] != 0
        factor: float = sign * inverses[i]
        for j in range(i, n):
            out[i * n + j] = P.values[i * n + j] * inverses[j] * factor + BACKGROUND
        out[i * n + i] += allowance * clip(count - 1.0, 1.0, longest_row)
