"""Splitting under a uniform O with Anderson acceleration, for semidefinite blocks with a large factor.

A block with about as many constraints as entries makes a full conditioning cost many projections. Under a
uniform O the linear system stays sparse, and an iteration costs little more than its eigendecompositions.
"""

import numpy as np
from scipy.linalg import lapack

from adacone._cones import ConeSet, Scaling
from adacone._devices import HOST
from adacone._devices.arrays import Vector
from adacone._engine.kkt import SparseKkt
from adacone._engine.native import check_deadline
from adacone._iterate.iteration import Iterate
from adacone._linear.supernodal import Supernodal
from adacone._problem.standard import ScaledMatrix

#: Anderson's method remembers so many steps, and O may change after each so many.
MEMORY, INTERVAL = 20, 15
#: An extrapolation is taken back if the next step is this many times as long as the one before it.
SETBACK = 2.0
#: The least squares problem is regularised by these shares of its trace, and of the step's square.
OF_TRACE, OF_STEP = 1e-10, 1e-8


class Anderson:
    """Anderson's type II method, for an iteration s ↦ s + step(s)."""

    def __init__(self, size: int) -> None:
        #: The changes from one iteration to the next, of the step and of its end; and the first ones' Gram
        #: matrix.
        self._steps, self._ends = np.zeros((2, MEMORY, size))
        self._gram = np.zeros((MEMORY, MEMORY))
        self.forget()

    def forget(self) -> None:
        self._count = 0
        self._last: tuple[Vector, Vector, float] | None = None

    def next(self, s: Vector, step: Vector) -> Vector:
        """The combination of the latest steps' ends whose own step is predicted to be shortest."""
        end, square, last = s + step, HOST.dot(step, step), self._last
        if last and self._count and not square <= SETBACK**2 * last[2]:
            self.forget()
            return last[0]
        self._last = end, step, square
        if last is None:
            return end
        at, self._count = self._count % MEMORY, self._count + 1
        count = min(self._count, MEMORY)
        self._ends[at], self._steps[at], steps = end - last[0], step - last[1], self._steps[:count]
        self._gram[at, :count] = self._gram[:count, at] = HOST.multiply(steps, steps[at])
        gram = self._gram[:count, :count]
        shift = OF_TRACE * gram.trace() + OF_STEP * count * square
        _, weights, failed = lapack.dposv(gram + shift * np.eye(count), HOST.multiply(steps, step))
        return end if failed else end - HOST.multiply(self._ends[:count], weights, transpose=True)


class Accelerated(Supernodal):
    """`seconds` is the predicted time of a solve with the next solver, or infinite if there is none."""

    is_uniform = True

    def __init__(self, matrix: ScaledMatrix, kkt: SparseKkt, projection: float, seconds: float) -> None:
        """`projection` is the predicted time of a projection onto the cones."""
        super().__init__(matrix, kkt, exact=False)
        self.has_fallback, self.patience = (
            seconds < np.inf,
            seconds / (INTERVAL * (self.cost.step + projection)),
        )
        HOST.require(self.cost.memory + 16 * MEMORY * matrix.shape[1])
        self._anderson = Anderson(matrix.shape[1])
        self._latest: Iterate | None = None

    def conditioning_interval(self) -> int:
        return INTERVAL

    def interior_point_cost(self, cones: ConeSet) -> float:
        return np.inf

    def factor(self, scaling: Scaling) -> None:
        super().factor(scaling)
        self._anderson.forget()

    def advance(self, s: Vector, y: Vector, count: int, relaxation: float = 1.0) -> Iterate:
        family, scaling, latest = self.form.domain.cones.semidefinite, self.scaling, self._latest
        assert family
        with family.threads():
            x, z = (latest.x, latest.z) if latest and latest.s is s else scaling.split(s)
            for _ in range(count):
                check_deadline()
                dx, y = self.step(x, y, z)
                previous, s = x, self._anderson.next(s, scaling.apply(dx, -1))
                x, z = scaling.split(s)
        self._latest = Iterate(s, y, x, z, dx, previous + dx)
        return self._latest
