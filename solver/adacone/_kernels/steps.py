"""The iteration of `adacone._iterate`, fused with the sparse solve so that many run in one call.

Numba's cache follows only a kernel's own file, so kernels that call each other stay together here.
"""

import math
from typing import Any

from adacone._kernels import kernel, u
from adacone._types import Array

#: Blocks with more entries than this go to BLAS.
BLAS_BLOCK = 2000


@kernel
def solve(
    w: Array,
    first: Array,
    start: Array,
    offset: Array,
    rows: Array,
    values: Array,
    pivots: Array,
    gathered: Array,
    flags: Array,
    ints: Array,
    reals: Array,
    gemv: Any,
) -> None:
    """Overwrite w, in the factor's order, with (LDLᵀ)⁻¹w."""
    plain, tall, minus_one, head = (
        flags.ctypes.data,
        ints.ctypes.data,
        reals.ctypes.data,
        gathered.ctypes.data,
    )
    transposed, one = plain + u(1), minus_one + u(8)
    wide, lead, stride = tall + u(4), tall + u(8), tall + u(12)
    reals[0], reals[1], ints[3] = -1.0, 1.0, 1
    for node in range(len(first) - 1):
        left, width = first[node], first[node + 1] - first[node]
        top, height, home = start[node], start[node + 1] - start[node], offset[node]
        if width < 4:
            for j in range(width):
                known = w[u(left + j)]
                for i in range(j + 1, height):
                    w[rows[u(top + i)]] -= known * values[u(home + j * height + i)]
            continue
        reach = width if width * (height - width) > BLAS_BLOCK else height
        for i in range(height):
            gathered[i] = w[rows[u(top + i)]]
        for j in range(width):
            known = gathered[j]
            for i in range(j + 1, reach):
                gathered[u(i)] -= known * values[u(home + j * height + i)]
        if reach < height:
            ints[0], ints[1], ints[2] = height - width, width, height
            corner, tail = values.ctypes.data + u(8 * (home + width)), head + u(8 * width)
            gemv(plain, tall, wide, minus_one, corner, lead, head, stride, one, tail, stride)
        for i in range(height):
            w[rows[u(top + i)]] = gathered[i]
    for i in range(len(w)):
        w[i] /= pivots[i]
    for back in range(len(first) - 1):
        node = len(first) - 2 - back
        left, width = first[u(node)], first[u(node + 1)] - first[u(node)]
        top, height, home = start[u(node)], start[u(node + 1)] - start[u(node)], offset[u(node)]
        if width < 4:
            for j in range(width - 1, -1, -1):
                total = 0.0
                for i in range(j + 1, height):
                    total += w[rows[u(top + i)]] * values[u(home + j * height + i)]
                w[u(left + j)] -= total
            continue
        reach = width if width * (height - width) > BLAS_BLOCK else height
        for i in range(height):
            gathered[i] = w[rows[u(top + i)]]
        if reach < height:
            ints[0], ints[1], ints[2] = height - width, width, height
            corner, tail = values.ctypes.data + u(8 * (home + width)), head + u(8 * width)
            gemv(transposed, tall, wide, minus_one, corner, lead, tail, stride, one, head, stride)
        for j in range(width - 1, -1, -1):
            total = 0.0
            for i in range(j + 1, reach):
                total += gathered[u(i)] * values[u(home + j * height + i)]
            gathered[u(j)] -= total
            w[u(left + j)] = gathered[u(j)]


@kernel
def _project_cones(p: Array, members: Array, heads: Array, sizes: Array, rotated: Array) -> None:
    for cone in range(len(heads)):
        head = heads[cone]
        one, two = u(members[u(head)]), u(members[u(head + 1 if rotated[cone] else head)])
        if rotated[cone]:
            p[one], p[two] = (p[one] + p[two]) * math.sqrt(0.5), (p[one] - p[two]) * math.sqrt(0.5)
        radius = 0.0
        for k in range(head + 1, head + sizes[cone]):
            radius += p[u(members[u(k)])] ** 2
        radius = math.sqrt(radius)
        if p[one] < radius:
            p[one] = max((p[one] + radius) / 2, 0.0)
            shrink = p[one] / radius if radius > 0 else 0.0
            for k in range(head + 1, head + sizes[cone]):
                p[u(members[u(k)])] *= shrink
        if rotated[cone]:
            p[one], p[two] = (p[one] + p[two]) * math.sqrt(0.5), (p[one] - p[two]) * math.sqrt(0.5)


@kernel
def _rotate(
    v: Array, members: Array, heads: Array, sizes: Array, a: Array, b: Array, alpha: Array, beta: Array
) -> None:
    for cone in range(len(alpha)):
        along_a = along_b = 0.0
        for k in range(heads[cone], heads[cone] + sizes[cone]):
            along_a += a[u(k)] * v[u(members[u(k)])]
            along_b += b[u(k)] * v[u(members[u(k)])]
        along_a *= alpha[cone]
        along_b *= beta[cone]
        for k in range(heads[cone], heads[cone] + sizes[cone]):
            v[u(members[u(k)])] += a[u(k)] * along_a + b[u(k)] * along_b


@kernel
def advance(
    count: int,
    relaxation: float,
    state: tuple[Array, ...],
    data: tuple[Array, ...],
    cones: tuple[Array, ...],
    rotation: tuple[Array, ...],
    system: tuple[Array, ...],
    factor: tuple[Array, ...],
    gemv: Any,
) -> None:
    """Run `count` iterations on `state`, and leave Ax and Aᵀy in it. `rotation` is empty for a diagonal O."""
    s, y, x, z, dx, feasible, activity, pull = state
    b, c, lower, upper, scale, inverse = data
    members, heads, sizes, rotated = cones
    axis_a, axis_b, alpha, beta, alpha_back, beta_back = rotation
    row_starts, columns, entries, place, w, p = system
    first, start, offset, rows, values, pivots, gathered, flags, ints, reals = factor
    m, n = len(y), len(s)
    for turn in range(count + 1):
        for j in range(n):
            p[j] = min(max(s[j], lower[j]), upper[j])
        _project_cones(p, members, heads, sizes, rotated)
        for j in range(n):
            x[j] = p[j] * scale[j]
            z[j] = (p[j] - s[j]) * inverse[j]
        _rotate(x, members, heads, sizes, axis_a, axis_b, alpha, beta)
        _rotate(z, members, heads, sizes, axis_a, axis_b, alpha_back, beta_back)
        for j in range(n):
            pull[j] = 0.0
        for i in range(m):
            total, multiplier = 0.0, y[i]
            for k in range(row_starts[i], row_starts[i + 1]):
                total += entries[u(k)] * x[columns[u(k)]]
                pull[columns[u(k)]] += entries[u(k)] * multiplier
            activity[i] = total
        if turn == count:
            return
        for j in range(n):
            w[place[j]] = z[j] - c[j] + pull[j]
        for i in range(m):
            w[place[n + i]] = b[i] - activity[i]
        for k in range(n + m, len(w)):
            w[place[k]] = 0.0
        solve(w, first, start, offset, rows, values, pivots, gathered, flags, ints, reals, gemv)
        for i in range(m):
            y[i] -= w[place[n + i]]
        for j in range(n):
            dx[j] = w[place[j]]
            feasible[j] = x[j] + dx[j]
            p[j] = dx[j] * inverse[j]
        _rotate(p, members, heads, sizes, axis_a, axis_b, alpha_back, beta_back)
        length = relaxation if turn + 1 < count else 1.0
        for j in range(n):
            s[j] += length * p[j]
