"""Standard-form problems with a planted answer, the paper's generators, and independent checks."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.linalg import norm

import adacone

LINEAR_SOLVERS = ["nullspace", "gram", "supernodal"]
REFLECT = np.array([[1, 1], [1, -1]]) / np.sqrt(2)


class Planted(NamedTuple):
    A: np.ndarray
    b: np.ndarray
    c: np.ndarray
    cones: adacone.Cones
    value: float = np.nan

    def problem(self, sparse=False):
        return adacone.Problem(sp.csc_array(self.A) if sparse else self.A, self.b, self.c, self.cones)


def blocks(cones):
    start = cones.free + cones.nonneg
    for sizes, rotated in ((cones.soc, False), (cones.rsoc, True)):
        for size in sizes:
            yield slice(start, start + size), rotated
            start += size


def matrix_blocks(cones):
    start = cones.free + cones.nonneg + sum(cones.soc) + sum(cones.rsoc)
    for order in cones.psd:
        yield slice(start, start := start + order * (order + 1) // 2), order


def packed(matrix):
    i, j = np.triu_indices(len(matrix))
    return matrix[i, j] * np.where(i == j, 1, np.sqrt(2))


def unpacked(v, order):
    half = np.zeros((order, order))
    half[np.triu_indices(order)] = v * packed(np.ones((order, order))) / 2
    return half + half.T


def size_of(cones):
    triangles = sum(order * (order + 1) // 2 for order in cones.psd)
    return cones.free + cones.nonneg + sum(cones.soc) + sum(cones.rsoc) + triangles


def project(v, cones, dual=False):
    p = np.maximum(v, 0.0)
    p[: cones.free] = 0 if dual else v[: cones.free]
    for block, rotated in blocks(cones):
        w = v[block].copy()
        if rotated:
            w[:2] = REFLECT @ w[:2]
        top, radius = w[0], norm(w[1:])
        if radius <= -top:
            w[:] = 0
        elif radius > top:
            w = (top + radius) / 2 * np.r_[1, w[1:] / radius]
        if rotated:
            w[:2] = REFLECT @ w[:2]
        p[block] = w
    for block, order in matrix_blocks(cones):
        values, vectors = np.linalg.eigh(unpacked(v[block], order))
        p[block] = packed(vectors * np.maximum(values, 0) @ vectors.T)
    return p


def complementary(rng, cones, degenerate=False):
    s = rng.standard_normal(size_of(cones))
    for block, rotated in blocks(cones):
        s[block][: 1 + rotated] *= np.sqrt(len(s[block]))
        if degenerate and rng.random() < 0.3:
            s[block] = 0
    for block, order in matrix_blocks(cones) if degenerate else ():
        values, vectors = np.linalg.eigh(unpacked(s[block], order))
        s[block] = packed(vectors * values * (rng.random(order) < 0.7) @ vectors.T)
    if degenerate:
        s[: cones.free + cones.nonneg] *= rng.random(cones.free + cones.nonneg) < 0.6
    x = project(s, cones)
    return x, project(-s, cones, dual=True)


def interior(rng, cones, dual=False):
    v = project(rng.standard_normal(size_of(cones)), cones, dual)
    v[cones.free : cones.free + cones.nonneg] += 0.1
    for block, rotated in blocks(cones):
        v[block][: 1 + rotated] += 0.1
    for block, order in matrix_blocks(cones):
        v[block] += packed(0.1 * np.eye(order))
    return v


def matrix(rng, m, cones, density):
    shape = m, size_of(cones)
    return rng.standard_normal(shape) * (rng.random(shape) < density)


def optimal(rng, m, cones, degenerate=False, density=1.0):
    A, (x, z) = matrix(rng, m, cones, density), complementary(rng, cones, degenerate)
    if degenerate and m > 2:
        A[-1] = A[0] - 2 * A[1]
    c = A.T @ rng.standard_normal(m) + z
    return Planted(A, A @ x, c, cones, c @ x)


def infeasible(rng, m, cones, degenerate=False, density=1.0):
    """Some y has −Aᵀy in the dual cone and bᵀy = 1. The dual is feasible."""
    A, y, b = matrix(rng, m, cones, density), np.r_[rng.standard_normal(m - 1), 1], rng.standard_normal(m)
    z = complementary(rng, cones, True)[1]
    if not degenerate or norm(z) < 0.1:
        z = interior(rng, cones, dual=True)
    A[-1], b[-1] = -z - y[:-1] @ A[:-1], 1 - y[:-1] @ b[:-1]
    return Planted(A, b, A.T @ rng.standard_normal(m) + interior(rng, cones, dual=True), cones)


def unbounded(rng, m, cones, degenerate=False, density=1.0):
    """Some d in the cone has Ad = 0 and cᵀd = −1. The primal is feasible."""
    A, c = matrix(rng, m, cones, density), rng.standard_normal(size_of(cones))
    d = complementary(rng, cones, True)[0]
    if not degenerate or norm(d) < 0.1:
        d = interior(rng, cones)
    j = np.abs(d).argmax()
    A[:, j] = c[j] = 0
    A[:, j], c[j] = -A @ d / d[j], (-1 - c @ d) / d[j]
    return Planted(A, A @ interior(rng, cones), c, cones)


def rescaled(rng, planted, decades):
    """The same problem with its rows and columns spread over that many orders of magnitude."""
    rows, columns = (10 ** rng.uniform(-decades / 2, decades / 2, size) for size in planted.A.shape)
    for block, _ in (*blocks(planted.cones), *matrix_blocks(planted.cones)):
        columns[block] = columns[block][0]
    return planted._replace(A=rows[:, None] * planted.A * columns, b=rows * planted.b, c=columns * planted.c)


def paper_lp(n, seed=0, m=None):
    rng = np.random.default_rng(seed)
    A = rng.uniform(-1, 1, (m or int(0.8 * n), n))
    return Planted(A, A @ np.abs(rng.standard_normal(n)), rng.standard_normal(n), adacone.Cones(nonneg=n))


def paper_socp(sizes, seed=0):
    rng, cones = np.random.default_rng(seed), adacone.Cones(soc=sizes)
    A, x = rng.uniform(-1, 1, (int(0.8 * sum(sizes)), sum(sizes))), rng.random(sum(sizes))
    return Planted(A, A @ (2 * project(x, cones) - x), rng.random(len(x)), cones)


def assert_in_cone(v, cones, dual=False):
    assert norm(v - project(v, cones, dual)) <= 1e-12 * (1 + norm(v))


def assert_optimal(planted, result, tol=1e-8):
    (A, b, c, cones, value), x, y, z = planted, result.x, result.y, result.z
    assert result.status == "optimal", result
    assert_in_cone(x, cones)
    assert_in_cone(z, cones, dual=True)
    assert norm(A @ x - b) <= 1.01 * tol * (1 + norm(b))
    assert norm(A.T @ y + z - c) <= 1.01 * tol * (1 + norm(c))
    assert abs(c @ x - b @ y) <= 1.01 * tol * (1 + abs(c @ x) + abs(b @ y))
    assert abs(result.objective - c @ x) <= 1e-12 * (1 + np.abs(c) @ np.abs(x))
    assert np.isnan(value) or abs(result.objective - value) <= 100 * tol * (1 + abs(value))


def assert_infeasible(planted, result):
    assert result.status == "infeasible", result
    y = result.certificate
    z = -planted.A.T @ y
    assert abs(planted.b @ y - 1) < 1e-4
    assert norm(z - project(z, planted.cones, dual=True)) <= 2e-8


def assert_unbounded(planted, result):
    assert result.status == "unbounded", result
    d = result.certificate
    assert_in_cone(d, planted.cones)
    assert abs(planted.c @ d + 1) < 1e-4
    assert norm(planted.A @ d) <= 2e-8
    assert_in_cone(result.x, planted.cones)
    assert norm(planted.A @ result.x - planted.b) <= 1.01e-8 * (1 + norm(planted.b))
