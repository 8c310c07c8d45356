"""A left-looking supernodal LDLᵀ factorisation without pivoting. Large blocks go to BLAS.

BLAS routines come in as arguments, which keeps the kernels cacheable. `flags` holds the letters of FLAGS
for them, and `ints` and `reals` are scratch space for their scalar arguments.
"""

from typing import Any

from adacone._kernels import kernel, u
from adacone._types import Array

FLAGS = b"NTRLU"
#: Products with more multiplications than this go to BLAS.
BLAS_WORK = 600
#: A pivot of the wrong sign, or this far below its diagonal entry, is rounding error.
LOST = 1e-15


@kernel
def factor(
    entries: Array,
    positions: Array,
    order: Array,
    first: Array,
    start: Array,
    offset: Array,
    rows: Array,
    owner: Array,
    values: Array,
    pivots: Array,
    links: Array,
    scaled: Array,
    product: Array,
    flags: Array,
    ints: Array,
    reals: Array,
    gemm: Any,
    trsm: Any,
) -> None:
    """Fill `values` with L and `pivots` with D, from the matrix's entries, the diagonal first."""
    waiting, following, cursor, local = links[0], links[1], links[2], links[3]
    plain, int0, one = flags.ctypes.data, ints.ctypes.data, reals.ctypes.data
    transposed, right, lower, unit = plain + u(1), plain + u(2), plain + u(3), plain + u(4)
    int1, int2, int3, zero = int0 + u(4), int0 + u(8), int0 + u(12), one + u(8)
    reals[0], reals[1] = 1.0, 0.0
    for k in range(len(values)):
        values[k] = 0.0
    for k in range(len(entries)):
        values[u(positions[k])] = entries[k]
    for node in range(len(first) - 1):
        waiting[node] = -1
    for node in range(len(first) - 1):
        left, width = first[node], first[node + 1] - first[node]
        top, height, home = start[node], start[node + 1] - start[node], offset[node]
        source = waiting[node]
        if source >= 0:
            for i in range(height):
                local[rows[u(top + i)]] = i
        while source >= 0:
            # Subtract an earlier supernode's share: its rows from `at` on, times the `span` of them in here.
            later, at, end = following[u(source)], cursor[u(source)], start[u(source + 1)]
            lead, depth = end - start[u(source)], first[u(source + 1)] - first[u(source)]
            block, column = offset[u(source)] + at - start[u(source)], first[u(source)]
            count, span = end - at, 1
            while span < count and rows[u(at + span)] < left + width:
                span += 1
            if depth == 1:
                for j in range(span):
                    target = home + (rows[u(at + j)] - left) * height
                    weight = values[u(block + j)] * pivots[u(column)]
                    for i in range(j, count):
                        values[u(target + local[rows[u(at + i)]])] -= weight * values[u(block + i)]
            else:
                by_blas = count * span * depth > BLAS_WORK
                if by_blas:
                    for k in range(depth):
                        for j in range(span):
                            scaled[u(k * span + j)] = values[u(block + k * lead + j)] * pivots[u(column + k)]
                    ints[0], ints[1], ints[2], ints[3] = count, span, depth, lead
                    a, b, out = values.ctypes.data + u(8 * block), scaled.ctypes.data, product.ctypes.data
                    gemm(plain, transposed, int0, int1, int2, one, a, int3, b, int1, zero, out, int0)
                for j in range(span):
                    target = home + (rows[u(at + j)] - left) * height
                    if by_blas and count == height:
                        for i in range(j, count):
                            values[u(target + i)] -= product[u(j * count + i)]
                        continue
                    if not by_blas:
                        for i in range(j, count):
                            product[u(j * count + i)] = 0.0
                        for k in range(depth):
                            weight = values[u(block + k * lead + j)] * pivots[u(column + k)]
                            for i in range(j, count):
                                product[u(j * count + i)] += weight * values[u(block + k * lead + i)]
                    for i in range(j, count):
                        values[u(target + local[rows[u(at + i)]])] -= product[u(j * count + i)]
            if span < count:
                next_node = owner[rows[u(at + span)]]
                cursor[u(source)], following[u(source)] = at + span, waiting[u(next_node)]
                waiting[u(next_node)] = source
            source = later

        by_blas = width >= 8 and height - width >= 16
        reach = width if by_blas else height
        for j in range(width):
            target = home + j * height
            for k in range(j):
                weight = values[u(home + k * height + j)] * pivots[u(left + k)]
                for i in range(j, reach):
                    values[u(target + i)] -= weight * values[u(home + k * height + i)]
            pivot, original = values[u(target + j)], entries[u(order[u(left + j)])]
            if pivot / original < LOST:
                pivot = original * max(abs(pivot / original), 1.0)
            pivots[u(left + j)] = pivot
            inverse = 1.0 / pivot
            for i in range(j + 1, reach):
                values[u(target + i)] *= inverse
        if by_blas:
            ints[0], ints[1], ints[2] = height - width, width, height
            square = values.ctypes.data + u(8 * home)
            trsm(right, lower, transposed, unit, int0, int1, one, square, int2, square + u(8 * width), int2)
            for j in range(width):
                inverse = 1.0 / pivots[u(left + j)]
                for i in range(width, height):
                    values[u(home + j * height + i)] *= inverse
        if height > width:
            next_node = owner[rows[u(top + width)]]
            cursor[node], following[node] = top + width, waiting[u(next_node)]
            waiting[u(next_node)] = node
