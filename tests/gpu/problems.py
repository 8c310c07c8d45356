"""Small dense problems with a planted optimum, ray or contradiction."""

import numpy as np

from adacone import Cone, Cones, Problem


def complementary(rng, size, cones):
    """x and z with xᵀz = 0: in the orthant outside `cones`, and on each cone's boundary within."""
    basic = rng.random(size) < 0.6
    x, z = rng.uniform(0.5, 2, size) * basic, rng.uniform(0.5, 2, size) * ~basic
    for start, length, rotated in cones:
        tail = rng.normal(size=length - 1)
        for v, sign in ((x, 1), (z, -1)):
            v[start : start + length] = np.r_[np.linalg.norm(tail), sign * tail]
            if rotated:
                v[start : start + 2] = np.array([[1, 1], [1, -1]]) @ v[start : start + 2] / np.sqrt(2)
    return x, z


def standard(m, cones, seed=0):
    """Ax = b with x in `cones`, and its optimal value."""
    rng, n = np.random.default_rng(seed), cones.free + cones.nonneg + sum(cones.soc) + sum(cones.rsoc)
    A = rng.normal(size=(m, n))
    x, z = complementary(rng, n, Problem(A, np.zeros(m), np.zeros(n), cones).cones)
    z[: cones.free] = 0
    c = A.T @ rng.normal(size=m) + z
    return Problem(A, A @ x, c, cones), c @ x


def general(equalities, row_cones=(), m=24, n=14):
    """A maximisation with boxed, free and fixed variables, and equality, ranged and conic rows."""
    rng = np.random.default_rng(1)
    A, x = rng.normal(size=(m, n)), rng.normal(size=n)
    slack, y = complementary(rng, m, row_cones)
    row_lower, row_upper = A @ x - slack, np.full(m, np.inf)
    row_lower[:equalities] = row_upper[:equalities] = (A @ x)[:equalities]
    row_upper[equalities : equalities + 3] = (A @ x + 1)[equalities : equalities + 3]
    lower, upper, z = x - 1, x + 1, np.zeros(n)
    lower[:2], upper[:2] = -np.inf, np.inf
    lower[2] = upper[2] = x[2]
    upper[3], z[3] = x[3], -1
    c = -(A.T @ y + z)
    bounds = {"row_lower": row_lower, "row_upper": row_upper, "lower": lower, "upper": upper}
    return Problem.general(A, c, **bounds, row_cones=row_cones, maximize=True, offset=2), c @ x + 2


def with_data(problem, **changes):
    """A standard LP with another A, b or c."""
    return Problem(**{"A": problem.A, "b": problem.b, "c": problem.c} | changes)


def infeasible():
    problem = SOLVABLE["lp"][0]
    return with_data(problem, A=np.vstack([problem.A, np.ones(problem.shape[1])]), b=np.r_[problem.b, -1])


def unbounded():
    problem = SOLVABLE["lp"][0]
    return with_data(problem, A=np.c_[problem.A, -problem.A[:, 0]], c=np.r_[problem.c, -problem.c[0] - 1])


CONIC_FORM = {
    "lp": standard(16, Cones(nonneg=24)),
    "socp": standard(22, Cones(nonneg=5, soc=[4, 4, 3, 7, 2], rsoc=[3, 5])),
}
SOLVABLE = CONIC_FORM | {
    "free and large cones": standard(60, Cones(free=3, nonneg=4, soc=[40, 3], rsoc=[36])),
    "inequalities": general(0),
    "mixed rows": general(4, [Cone(12, 4), Cone(16, 5, rotated=True)]),
}
