"""Sequences of LPs, QPs and SOCPs with planted statuses, whose data and units change from step to step.

Each step plants an optimum, a narrow clash or a slight improving ray in data of size 1, and hands it over in
other units. Answers are judged back in the units of size 1, row by row and column by column.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

import adacone

MOVES = [
    "nudge",
    "replant",
    "b",
    "c",
    "row",
    "column",
    "rows",
    "columns",
    "zeros",
    "rank",
    "clash",
    "ray",
    "flip",
]
STATUSES = ("optimal", "infeasible", "unbounded")


class Step(NamedTuple):
    """A minimisation in units of size 1. Its bounds are the variables', and then the rows'."""

    A: np.ndarray
    P: np.ndarray
    c: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    #: The number of rows at the end that form a Lorentz cone.
    conic: int
    status: str
    value: float
    #: The arguments of `Solver.update` in the changed units, and the units of x, y and z there.
    given: dict
    maximize: bool
    units: tuple

    def problem(self):
        cones = [adacone.Cone(len(self.A) - 3, 3)] if self.conic else []
        return adacone.Problem.general(**self.given, maximize=self.maximize, row_cones=cones)

    def fault(self, result):
        """What is wrong with a result, or None."""
        if result.status != self.status:
            return f"{result.status} for {self.status}"
        if self.status != "optimal":
            return None
        x, y, z = (v / unit for v, unit in zip((result.x, result.y, result.z), self.units, strict=True))
        values, multipliers, plain = np.r_[x, self.A @ x], np.r_[z, y], len(self.lower) - self.conic
        outside = np.maximum(np.maximum(self.lower - values, values - self.upper), 0)
        sides = np.where(multipliers > 0, self.lower, np.where(multipliers < 0, self.upper, values))
        products = (multipliers * (values - sides))[:plain]
        if self.conic:
            slack, push = (values - self.lower)[plain:], multipliers[plain:]
            outside[plain:] = max(np.hypot(*slack[1:]) - slack[0], 0)
            products = np.r_[products, slack @ push, max(np.hypot(*push[1:]) - push[0], 0)]
        value, terms = (
            self.c @ x + x @ self.P @ x / 2,
            abs(self.c) + abs(self.P) @ abs(x) + abs(y) @ abs(self.A),
        )
        errors = {
            "a bound or a row": outside / (1 + np.r_[0 * x, abs(self.A) @ abs(x)]),
            "a column": (self.c + self.P @ x - y @ self.A - z) / (1 + terms),
            "complementarity": products / (1 + abs(value) + abs(y).max()),
            "the objective": (value - self.value) / (1 + abs(self.value)),
        }
        worst = {name: np.abs(error).max() for name, error in errors.items()}
        return next(
            (f"{name} is off by {error:.0e}" for name, error in worst.items() if not error <= 1e-5), None
        )


def _entries(rng, count, old):
    """For each variable or row: a value, a multiplier, and the distances to the two bounds."""
    entries = np.zeros((count, 4))
    for entry in entries:
        push, (below, above) = (
            rng.uniform(0.3, 2),
            np.where(rng.random(2) < 0.5, np.inf, rng.uniform(0.3, 2, 2)),
        )
        kinds = [(push, 0, above), (-push, below, 0), (0, below, above), (rng.normal(), 0, 0), (0, 0, above)]
        entry[:] = rng.normal(), *kinds[rng.choice(5, p=[0.2, 0.2, 0.4, 0.15, 0.05])]
    if old is not None:
        kept = rng.random(count) < 0.85
        entries[kept] = old[kept]
        entries[kept, :2] *= 1 + 0.05 * rng.normal(size=(kept.sum(), 2))
    return entries


def sequence(index, decades=9, length=9):
    """The steps of one sequence. A change of units goes down by up to so many powers of ten."""
    rng, kind = np.random.default_rng(index), ["LP", "QP", "QP", "SOCP"][index % 4]
    (n, plain), conic = rng.integers(4, 14, 2), 3 * (kind == "SOCP")
    m, twin = plain + conic, plain - 2
    # The last two plain rows are parallel for the clash, and the last two columns opposite for the ray.
    first_A = rng.normal(size=(m, n)) * (rng.random((m, n)) < rng.choice([0.4, 1]))
    first_A[twin, 0] = first_A[0, -2] = 1
    first_root = rng.normal(size=(n, n)) * (kind == "QP") * (np.eye(n) if rng.random() < 0.3 else 1)
    shaped, sign = sp.csr_array if rng.random() < 0.6 else np.array, rng.choice([1, -1])
    rows, columns, of_b, of_c, entries = np.ones(m), np.ones(n), 1.0, 1.0, None

    def jump(size=None):
        return 10 ** rng.uniform(-decades, decades * 2 / 3, size)

    for step in range(length):
        moves, A, root = (
            rng.choice(MOVES, rng.integers(1, 3) if step else 0),
            first_A.copy(),
            first_root.copy(),
        )
        entries = _entries(rng, n + m, None if "replant" in moves else entries)
        of_b, of_c = jump() if "b" in moves else of_b, jump() if "c" in moves else of_c
        if "row" in moves:
            rows = np.where(np.arange(m) == rng.choice([rng.integers(twin), twin, twin + 1]), jump(), 1)
        if "column" in moves:
            columns = np.where(np.arange(n) == rng.choice([rng.integers(n - 2), n - 2, n - 1]), jump(), 1)
        if "rows" in moves:
            rows = np.sqrt(jump(m))
            rows[plain:] = rows[-1]
        if "columns" in moves:
            columns = np.sqrt(jump(n))
        if "zeros" in moves:
            A[1:twin] *= rng.random(A[1:twin].shape) < 0.7
        if "rank" in moves:
            root[rng.integers(n) :] = 0
        sign = -sign if "flip" in moves else sign
        A[twin + 1] = A[twin]
        A[:, -1], root[:, -1] = -A[:, -2], -root[:, -2]

        x, multipliers, P = entries[:n, 0], entries[:, 1].copy(), root.T @ root
        values = np.r_[x, A @ x]
        lower, upper = values - entries[:, 2], values + entries[:, 3]
        if conic:
            edge = np.r_[1, np.cos(angle := rng.uniform(0, 7)), np.sin(angle)]
            lower[-3:], upper[-3:], multipliers[-3:] = values[-3:] - edge, np.inf, edge * [1, -1, -1]
        status = "infeasible" if "clash" in moves else "unbounded" if "ray" in moves else "optimal"
        multipliers[n - 2 : n] *= status != "unbounded"
        c, margin = multipliers[n:] @ A + multipliers[:n] - P @ x, 10 ** rng.uniform(-4, -2)
        if status == "infeasible":
            at = n + twin
            lower[at : at + 2], upper[at : at + 2] = (values[at] + margin, -np.inf), (np.inf, values[at])
        elif status == "unbounded":
            upper[n - 2 : n] = np.inf
            c[-2] -= margin

        units, cost = of_b * np.r_[columns, rows], sign * of_c * of_b**2
        hessian = cost * P / np.outer(units[:n], units[:n])
        given = {
            "A": shaped(rows[:, None] * A / columns),
            "c": cost * c / units[:n],
            "P": shaped((hessian + hessian.T) / 2) if kind == "QP" else None,
            "lower": (lower * units)[:n],
            "upper": (upper * units)[:n],
            "row_lower": (lower * units)[n:],
            "row_upper": (upper * units)[n:],
        }
        answer_units = units[:n], cost / units[n:], cost / units[:n]
        yield Step(
            A, P, c, lower, upper, conic, status, c @ x + x @ P @ x / 2, given, bool(sign < 0), answer_units
        )
