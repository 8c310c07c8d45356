"""A problem as a minimisation, which is what the preparing steps and the checks work on."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from adacone._cones import Domain
from adacone._devices.arrays import Matrix, Vector
from adacone._problem.problem import Problem


class Triple(NamedTuple):
    """Variables x, the rows' multipliers y, and the variables' multipliers z."""

    x: Vector
    y: Vector
    z: Vector


@dataclass(frozen=True)
class ArrayModel:
    """Minimise ½xᵀPx + cᵀx + constant subject to (x, Ax − offset) in `domain`. Only cones have an offset."""

    A: Matrix
    c: Vector
    offset: Vector
    domain: Domain
    constant: float = 0.0
    #: −1 if the user maximises the opposite of this objective.
    sign: float = 1.0
    P: Matrix | None = None

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """The user's own data, with only the sign of a maximised objective changed."""
        m, n = problem.shape
        conic = problem._cone_set.mask(n + m)[n:]
        lower = np.concatenate([problem.lower, np.where(conic, -np.inf, problem.row_lower)])
        domain = Domain(lower, np.concatenate([problem.upper, problem.row_upper]), problem._cone_set)
        sign, offset = problem._sign, np.where(conic, problem.row_lower, 0.0)
        P = -problem.P if problem.maximize and problem.P is not None else problem.P
        return cls(problem.A, sign * problem.c, offset, domain, sign * problem.offset, sign, P)

    @cached_property
    def columns(self) -> Domain:
        """The domain of x. No cone may hold both variables and rows, as it can after presolve."""
        return self.domain.part(0, len(self.c))

    @cached_property
    def rows(self) -> Domain:
        """The domain of Ax − offset, under the same condition as `columns`."""
        return self.domain.part(len(self.c), len(self.domain.lower))
