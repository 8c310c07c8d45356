"""Rows with quadratic terms, as files and Pyomo state them, rewritten as Lorentz cones.

Each such row becomes ‖w‖² ≤ h² or ‖w‖² ≤ 2h₀h₁, where the tail w and the heads h are affine in x. They go
into new rows after the user's own, and no variable is added. The user's row stays in its place as 0 ≤ 0, so
that it can carry its multiplier as written without any effect on c + Px = Aᵀy + z.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu, spsolve

from adacone._devices.arrays import Vector
from adacone._engine.terms import ACCUMULATED
from adacone._problem.cones import Cone
from adacone._problem.hessian import INDEFINITE, LONGEST_ROW
from adacone._problem.problem import Problem
from adacone._problem.result import Result

#: The terms value·x[j]·x[k] of one row, as (j, k, value). Those in the same variables add up.
Products = Iterable[tuple[int, int, float]]
Terms = dict[int, float]
Square = dict[tuple[int, int], float]


class Affine(NamedTuple):
    terms: Terms
    constant: float = 0.0


class _Row(NamedTuple):
    """A row of the user's, as sign·(its value − bound) = ‖w‖² − (h² or 2h₀h₁) ≤ 0."""

    at: int
    sign: float
    bound: float
    cone: Cone


class QuadraticRows(Problem):
    """A problem whose last rows are the cones that stand for its quadratic rows."""

    _written: tuple[_Row, ...]

    def restated(self, result: Result) -> Result:
        """The result with the multipliers of the quadratic rows as they were written.

        The cone's multiplier is parallel to the row's gradient, and the row's multiplier is their ratio. At
        the cone's tip the gradient is 0 and there is no such ratio, so it is left at 0.
        """
        y, entries = result.y.copy(), self.A @ result.x - self.row_lower
        for at, sign, _, (start, _, rotated) in self._written:
            heads = slice(start, start + 1 + rotated)
            h = entries[heads]
            y[at] = 0.0 - sign * (y[heads] @ h[::-1]) / (2 * h @ h or math.inf)
        return replace(result, y=y)

    def activities(self, x: Vector) -> Vector:
        """Ax, but with the value of each quadratic row as it was written."""
        values: Vector = self.A @ x
        entries = values - self.row_lower
        for at, sign, bound, (start, size, rotated) in self._written:
            h, w = np.split(entries[start : start + size], [1 + rotated])
            values[at] = bound + sign * (w @ w - h @ h[::-1])
        return values


def with_quadratic_rows(linear: Problem, products: Mapping[int, Products]) -> Problem:
    """The problem with these products added to its rows, which must have names. It refuses nonconvex rows."""
    squares = {at: square for at, each in sorted(products.items()) if (square := _summed(each))}
    if not squares:
        return linear
    assert linear.row_names is not None
    A, (m, n), names = sp.csr_array(linear.A, copy=True), linear.shape, list(linear.row_names)
    lower, upper = linear.row_lower.copy(), linear.row_upper.copy()
    added: list[Affine] = []
    written, taken = [], set(names)
    for at, square in squares.items():
        own, sign = slice(*A.indptr[at : at + 2]), 1.0 if upper[at] < math.inf else -1.0
        terms = dict(zip(A.indices[own].tolist(), (sign * A.data[own]).tolist(), strict=True))
        A.data[own], bound = 0.0, upper[at] if sign > 0 else lower[at]
        if math.isinf(bound):
            continue
        if sign > 0 and lower[at] > -math.inf:
            raise _not_convex(names[at], "it is an equality, or has two sides")
        form = _as_cone({pair: sign * value for pair, value in square.items()}, terms, sign * bound, linear)
        if form is None:
            cones = "squares <= t^2 or <= u * v with t, u and v bounded below by 0"
            raise _not_convex(names[at], f"it is neither a convex quadratic, nor {cones}")
        heads, tail = form
        (upper if sign > 0 else lower)[at] = 0.0
        written.append(_Row(at, sign, bound, Cone(m + len(added), len(heads + tail), len(heads) == 2)))
        added += heads + tail
        for k in range(len(heads + tail)):
            names.append(f"{names[at]}#{k}")
            while names[-1] in taken:
                names[-1] += "#"
    starts = np.cumsum([0, *(len(row.terms) for row in added)])
    columns = np.array([j for row in added for j in row.terms], np.int64)
    values = np.array([value for row in added for value in row.terms.values()])
    A.eliminate_zeros()
    kept = ("P", "lower", "upper", "maximize", "offset", "column_names")
    problem = QuadraticRows.general(
        sp.vstack([A, sp.csr_array((values, columns, starts), shape=(len(added), n))], format="csr"),
        linear.c,
        row_lower=np.append(lower, [0.0 - row.constant for row in added]),
        row_upper=np.append(upper, np.full(len(added), math.inf)),
        row_cones=[row.cone for row in written],
        row_names=names,
        **{name: getattr(linear, name) for name in kept},
    )
    problem._written = tuple(written)
    return problem


def _not_convex(name: str, cause: str) -> ValueError:
    return ValueError(f"the quadratic constraint {name!r} is not convex: {cause}")


def _summed(products: Products) -> Square:
    square: Square = defaultdict(float)
    for j, k, value in products:
        square[min(j, k), max(j, k)] += value
    return {pair: value for pair, value in square.items() if value}


def _as_cone(square: Square, terms: Terms, b: float, box: Problem) -> tuple[list[Affine], ...] | None:
    """The heads and the tail for square + terms ≤ b, or None if that is not convex in a known form."""
    heads, square = _split_off_heads(square, box)
    if (factor := _factor(square)) is None:
        return None
    shifts = _shifts(factor, terms)
    if shifts is not None:
        tail = [Affine(row, shift) for row, shift in zip(factor, shifts, strict=True)]
        room = b + sum(shift**2 for shift in shifts)
        if heads and room <= ACCUMULATED * abs(b):
            return heads, tail + [Affine({}, math.sqrt(abs(room)))] * int(room < -ACCUMULATED * abs(b))
        # A ball is best scaled with its radius as the head, unless its centre is far away compared with b.
        if not heads and 0 < room <= abs(b):
            return [Affine({}, math.sqrt(room))], tail
    if heads:
        return None
    unit = math.sqrt(abs(b)) or 1.0  # which gives the two heads about the same size
    rest = Affine({j: -value / unit for j, value in terms.items()}, b / unit)
    return [rest, Affine({}, unit / 2)], [Affine(row) for row in factor]


def _split_off_heads(square: Square, box: Problem) -> tuple[list[Affine], Square]:
    """The heads that a term −t² or −uv gives, if the bounds fix their signs, and the other terms."""
    odd = [(j, k) for j, k in square if square.get((j, j), 0) <= 0 or square.get((k, k), 0) <= 0]
    if len(odd) != 1:
        return [], square
    signs = {j: 1 if box.lower[j] >= 0 else -1 if box.upper[j] <= 0 else 0 for j in odd[0]}
    size = -square[odd[0]] * signs[odd[0][0]] * signs[odd[0][1]] / len(signs)
    rest = {pair: value for pair, value in square.items() if pair != odd[0]}
    if size <= 0 or any(j in signs for pair in rest for j in pair):
        return [], square
    return [Affine({j: sign * math.sqrt(size)}) for j, sign in signs.items()], rest


def _factor(square: Square) -> list[Terms] | None:
    """Independent linear forms whose squares add up to these terms, or None if there are none."""
    used = sorted({j for pair in square for j in pair})
    if any(square.get((j, j), 0) <= 0 for j in used):
        return None
    if len(used) == len(square):
        return [{j: math.sqrt(square[j, j])} for j in used]
    roots, (j, k) = np.sqrt([square[j, j] for j in used]), np.searchsorted(used, list(square)).T
    scaled = np.array(list(square.values())) / np.where(j == k, 1, 2) / roots[j] / roots[k]
    if (root := _root(sp.csc_matrix((scaled, (j, k))))) is None:
        return None
    rows = sp.lil_array(root @ sp.diags_array(roots))
    return [{used[j]: v for j, v in zip(*row, strict=True)} for row in zip(rows.rows, rows.data, strict=True)]


def _root(upper: Any) -> Any:
    """R with RᵀR = Q, from the upper triangle of a Q with a unit diagonal. It is sparse if Q is definite."""
    size = upper.shape[0]
    with suppress(RuntimeError):  # a pivot is 0
        whole = sp.csc_array(upper + sp.triu(upper, 1).T)
        lu = splu(whole, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})  # this is LDLᵀ, with U = DLᵀ
        if (lu.perm_r == lu.perm_c).all() and ((pivots := lu.U.diagonal()) > math.sqrt(ACCUMULATED)).all():
            return sp.csc_array(sp.diags_array(pivots**-0.5) @ lu.U)[:, lu.perm_c]
    values, vectors = np.linalg.eigh(upper.toarray(), "U")
    if values[0] < -INDEFINITE * min(size - 1, LONGEST_ROW):
        return None
    kept = values > ACCUMULATED * values[-1]
    return sp.csr_array((vectors[:, kept] * np.sqrt(values[kept])).T)


def _shifts(factor: list[Terms], terms: Terms) -> list[float] | None:
    """g that completes the square, so that the linear terms are 2gᵀ·factor, or None if there is none."""
    terms, used = {j: value for j, value in terms.items() if value}, sorted(set().union(*factor))
    if not terms:
        return [0.0] * len(factor)
    if not terms.keys() <= set(used):
        return None
    if all(len(row) == 1 for row in factor):
        return [terms.get(j, 0.0) / (2 * value) for row in factor for j, value in row.items()]
    i, j, values = zip(*((i, j, v) for i, row in enumerate(factor) for j, v in row.items()), strict=True)
    R = sp.csr_array((values, (i, np.searchsorted(used, j))))
    half = np.array([terms.get(j, 0) / 2 for j in used])
    g = np.atleast_1d(spsolve(sp.csc_array(R @ R.T), R @ half))
    return g.tolist() if (abs(R.T @ g - half) <= ACCUMULATED * (abs(R.T) @ abs(g))).all() else None
