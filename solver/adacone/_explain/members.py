"""A problem's constraints as the members of a conflict, and the problems that test a set of them.

The entries of (Ax, x) are numbered with the rows first. A member is one row with both its bounds, one
variable's two bounds, or a whole cone. A set of members is a mask over the entries.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import null_space
from scipy.sparse.linalg import splu

from adacone._devices.arrays import Indices, Mask, Vector
from adacone._engine.terms import ACCUMULATED
from adacone._explain.rays import row_sizes
from adacone._problem import AnyCone, Cone, Problem

#: Rows count as independent if their least singular value is estimated to be above this, at unit length.
INDEPENDENT = 1e-11
#: Dense algebra on up to this many members takes about a second.
DENSE = 1000


class Members:
    """The constraints lower ≤ Gx ≤ upper, where G is A above the identity, and the cones among them."""

    def __init__(self, problem: Problem) -> None:
        self.rows, n = problem.shape
        self._G = sp.vstack([sp.csr_array(problem.A), sp.eye_array(n)], format="csr")
        self._G.eliminate_zeros()
        self.lower = np.concatenate([problem.row_lower, problem.lower])
        self.upper = np.concatenate([problem.row_upper, problem.upper])
        self.cones = [*problem.row_cones, *(_moved(cone, self.rows + cone.start) for cone in problem.cones)]
        self._sizes = np.concatenate([row_sizes(problem), np.ones(n)])
        #: For each entry, the first entry of its member.
        self.owner, self.conic = np.arange(self.rows + n), np.zeros(self.rows + n, bool)
        for cone in self.cones:
            entries = slice(cone.start, cone.start + cone.size)
            self.owner[entries], self.conic[entries] = cone.start, True
        self.all: Mask = self.conic | np.isfinite(self.lower) | np.isfinite(self.upper)

    def weights(self, multipliers: Vector) -> Vector:
        """For each entry, its member's share in a Farkas ray, whatever the units of the rows."""
        shares = np.bincount(self.owner, np.abs(multipliers) * self._sizes, len(self.owner))
        return shares[self.owner].astype(float)

    def within_reach(self, kept: Mask) -> Mask:
        """The set without the bounds and cones of variables that none of its rows holds."""
        reached = np.arange(len(kept)) < self.rows
        reached[self.rows + self._G[np.flatnonzero(kept[: self.rows])].indices] = True
        return kept & np.isin(self.owner, self.owner[reached])

    def alone(self, kept: Mask) -> tuple[Problem, Indices]:
        """The problem of meeting these members, and the entries that its rows and variables stand for."""
        rows, used = np.flatnonzero(kept[: self.rows]), self._columns(kept)
        columns = self.rows + used
        cones = [cone for cone in self.cones if kept[cone.start]]
        problem = Problem.general(
            self._G[rows][:, used],
            np.zeros(len(used)),
            row_lower=self.lower[rows],
            row_upper=self.upper[rows],
            lower=np.where(kept[columns], self.lower[columns], -np.inf),
            upper=np.where(kept[columns], self.upper[columns], np.inf),
            row_cones=_placed([cone for cone in cones if cone.start < self.rows], rows),
            cones=_placed([cone for cone in cones if cone.start >= self.rows], columns),
        )
        return problem, np.concatenate([rows, columns])

    def lightest_ray(self, kept: Mask, prices: Vector) -> tuple[Problem, Indices]:
        """The problem whose y is the Farkas ray of least priced 1-norm, and the entries of its rows.

        It is max τ subject to τ·lower − w ≤ Gx ≤ τ·upper + w, where w holds the prices. Cones are free of
        charge. The vertices of the set of Farkas rays are the irreducible conflicts (Gleeson and Ryan, 1990),
        and uneven prices make the optimum a single vertex.
        """
        has_lower, has_upper = np.isfinite(self.lower), np.isfinite(self.upper)
        equal = self.lower == self.upper
        below = np.flatnonzero(kept & (has_lower | self.conic))
        above = np.flatnonzero(kept & has_upper & ~equal)
        entries, w = np.concatenate([below, above]), prices * self._sizes * ~self.conic
        sides = np.concatenate([np.where(has_lower, self.lower, 0.0)[below], self.upper[above]])
        A = sp.hstack([self._G[entries][:, self._columns(kept)], sp.csr_array(-sides[:, None])], "csr")
        problem = Problem.general(
            A,
            np.append(np.zeros(A.shape[1] - 1), -1.0),
            row_lower=np.concatenate([-w[below], np.full(len(above), -np.inf)]),
            row_upper=np.concatenate([np.where(equal, w, np.inf)[below], w[above]]),
            row_cones=_placed([cone for cone in self.cones if kept[cone.start]], below),
        )
        return problem, entries

    def extreme_ray(self, kept: Mask, ray: Vector) -> Vector:
        """An extreme Farkas ray of linear members within the support of this one, if that is small.

        Each move is along a dependency that changes neither what the ray proves nor any sign, until one more
        multiplier is 0. That needs no solve, so it also works on a clash as narrow as the tolerance.
        """
        entries = np.flatnonzero(kept & (ray != 0))
        if len(entries) > DENSE:
            return ray
        sizes, y = self._sizes[entries], ray[entries] * self._sizes[entries]
        sides = np.where(y > 0, self.lower[entries], self.upper[entries])
        G = self._G[entries]
        G = np.column_stack([G[:, np.unique(G.indices)].toarray(), np.where(np.isinf(sides), 0.0, sides)])
        G /= sizes[:, None]
        moves = null_space((G / np.maximum(np.abs(G).max(axis=0), np.finfo(float).tiny)).T).T
        while len(moves):
            d = moves[0] * (1.0 if moves[0] @ np.sign(y) > 0 else -1.0)  # y − d has the smaller 1-norm
            counts = (y != 0) & (np.abs(d) > INDEPENDENT * np.abs(d).max())
            shares = np.divide(d, y, out=np.zeros_like(y), where=counts)
            if shares[at := shares.argmax()] <= 0:
                break
            y -= d / shares[at]
            pivot = np.abs(moves[:, at]).argmax()
            moves = np.delete(moves - np.outer(moves[:, at] / moves[pivot, at], moves[pivot]), pivot, axis=0)
            y[at] = moves[:, at] = 0.0
        return np.bincount(entries, y / sizes, len(kept)).astype(float)

    def may_be_irreducible(self, kept: Mask) -> bool:
        """By Helly's theorem, an irreducible conflict in n variables has at most n + 1 members."""
        return len(np.unique(self.owner[kept])) <= len(self._columns(kept)) + 1

    def dependency(self, kept: Mask, ray: Vector) -> Vector:
        """The one linear dependency of a linear conflict, scaled like its ray; or 0 if it has several.

        Without any member that takes part in it, the rest are independent, and so can all be met.
        """
        found, entries, used = np.zeros(len(kept)), np.flatnonzero(kept), self._columns(kept)
        if self.conic[kept].any() or not 1 < len(entries) <= len(used) + 1:
            return found
        entries = np.roll(entries, -self.weights(ray)[entries].argmax())  # the first must take part
        sizes, n = self._sizes[entries], len(used)
        G = sp.diags_array(1 / sizes) @ self._G[entries][:, used]
        # This system gives least-norm and least-squares solutions. A small corner keeps it well conditioned.
        K = sp.block_array([[INDEPENDENT**0.5 * sp.eye_array(n), G[1:].T], [G[1:], None]], format="csc")
        try:
            factor = splu(K)
        except RuntimeError:  # exactly singular
            return found
        probe = np.random.default_rng(0).standard_normal(len(entries) - 1)
        x = factor.solve(np.append(np.zeros(n), probe))[:n]
        if np.abs(G[1:] @ x - probe).max() < 1e-3:
            y = np.append(1.0, 0 * probe)
            for _ in range(2):  # the second pass is iterative refinement
                y[1:] -= factor.solve(np.append(G.T @ y, 0 * probe))[n:]
            y[np.abs(y) <= INDEPENDENT * np.linalg.norm(x) * np.abs(y).max()] = 0.0
            found[entries] = y / sizes * (sizes[0] * ray[entries[0]])
        return found

    def is_exact_proof(self, ray: Vector) -> bool:
        """Whether multipliers of linear members are a Farkas ray, with no defect beyond rounding."""
        terms = ray * np.select([ray > 0, ray < 0], [self.lower, self.upper])
        exact = np.abs(self._G.T @ ray) <= ACCUMULATED * (abs(self._G).T @ np.abs(ray))
        return bool(exact.all() and terms.sum() > INDEPENDENT * np.abs(terms).sum())

    def _columns(self, kept: Mask) -> Indices:
        """The variables that these members hold; at least one, as every problem has."""
        used: Indices = np.unique(self._G[np.flatnonzero(kept)].indices)
        return used if used.size else np.zeros(1, np.int64)


def _placed(cones: list[AnyCone], entries: Indices) -> list[AnyCone]:
    """The cones at their positions among these entries."""
    return [_moved(cone, int(entries.searchsorted(cone.start))) for cone in cones]


def _moved(cone: Any, start: int) -> AnyCone:
    moved: AnyCone = cone._replace(start=start) if isinstance(cone, Cone) else replace(cone, start=start)
    return moved
