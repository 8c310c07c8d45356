"""Sequences of every class of problem through CVXPY: a warm start never loses an answer."""

import cvxpy as cp
import numpy as np
import pytest

from adacone.cvxpy import AdaCone

N, M = 6, 3
#: For each class, a convex term of the objective and constraints that every x near 0 meets strictly.
CLASSES = {
    "linear": lambda x: (0, [cp.sum(x) <= 2]),
    "quadratic": lambda x: (0, []),
    "lorentz": lambda x: (cp.norm(x[:3] - 1), [cp.norm(x) <= 2]),
    "exponential": lambda x: (cp.sum(cp.exp(x[:2])), [cp.log_sum_exp(cp.hstack([x, -x])) <= 3]),
    "power": lambda x: (0, [cp.pnorm(x, 1.7, approx=False) <= 2]),
    "semidefinite": lambda x: (0, [np.eye(3) + cp.bmat([x[:3], x[[1, 3, 4]], x[[2, 4, 5]]]) >> 0]),
}
#: The cost, the right-hand side, the bounds, the matrix and the curvature change alone and all at once.
CHANGES = ["c", "b", "box", "A", "P", "idle", "b", "infeasible", "c", "active", "all"]


@pytest.mark.parametrize(
    ("kind", "seed", "steps"),
    [
        *((kind, 1, "auto") for kind in CLASSES),
        *((kind, 2, "splitting") for kind in CLASSES if kind != "semidefinite"),
    ],
)
def test_warm_never_loses_an_answer_that_cold_finds(kind, seed, steps):
    rng, x = np.random.default_rng(seed), cp.Variable(N)
    c, b, box, A = cp.Parameter(N), cp.Parameter(M), cp.Parameter(N), cp.Parameter((M, N))
    P = cp.Parameter(nonneg=True)
    cost, rules = CLASSES[kind](x)
    if kind == "quadratic" or (steps == "auto" and kind != "linear"):
        cost += P * cp.sum_squares(x)
    objective, rules = cp.Minimize(c @ x + cost), [*rules, A @ x == b, x <= box, x >= -box]
    warm, cold = cp.Problem(objective, rules), cp.Problem(objective, rules)
    assert warm.is_dpp()

    data = {"c": 2 * rng.standard_normal(N), "A": rng.standard_normal((M, N)), "P": np.array(1.0)}
    data |= {"b": data["A"] @ rng.uniform(-0.05, 0.05, N), "box": np.full(N, 0.3)}
    touched = set()
    for change in [None, *CHANGES]:
        size = rng.choice([1e-6, 1e-3, 0.2])
        for name in data if change == "all" else {change} & set(data):
            data[name] = data[name] * (1 + size * rng.uniform(-1, 1, data[name].shape))
        if change in ("idle", "active"):
            data["box"] = np.full(N, 1e3 if change == "idle" else 0.3)
        c.value, b.value, box.value, A.value, P.value = (data[name] for name in ("c", "b", "box", "A", "P"))
        if change == "infeasible":  # no point of the box reaches this
            b.value = 1.5 * abs(data["A"]) @ data["box"]

        cold.solve(solver=AdaCone(steps=steps), warm_start=False)
        warm.solve(solver=AdaCone(steps=steps))
        assert warm.status == cold.status == ("infeasible" if change == "infeasible" else "optimal"), change
        if warm.status == "optimal":
            assert warm.value == pytest.approx(cold.value, rel=1e-6, abs=1e-6), change
            assert max(np.max(rule.violation()) for rule in rules) < 1e-6 * (1 + abs(x.value).max()), change
            touched.add(bool((abs(x.value) > 0.999 * box.value).any()))
    assert touched == ({True} if kind == "linear" else {False, True})
