"""The classes through which the engine calls array code. Each method takes the GIL and passes the call on."""

from typing import Any

import cython
import numpy as np

if not cython.compiled:
    from adacone._engine.barrier import Barrier, Centring, StepInfo
    from adacone._engine.form import StandardForm
    from adacone._engine.kkt import ConePattern, Direction, KktSolver
    from adacone._engine.model import Model, PrimalDual, Reduction
    from adacone._engine.native import Data, Flag, inf


class ArrayKkt(KktSolver):
    """A dense or a Schur complement back end; see `_linear/path.py`."""

    def __init__(self, form: StandardForm, backend: Any) -> None:
        KktSolver.__init__(self, form, ConePattern(form.cones, form.n + form.m, False))
        self.backend: Any = backend

    def factor(self, share: float, least: float) -> None:
        with cython.gil:
            self.backend.factor()

    def solve(self, direction: Direction, dual: Data, primal: Data, of_dual: float, of_primal: float) -> None:
        with cython.gil:
            self.backend.solve(direction, np.asarray(dual), np.asarray(primal), of_dual, of_primal)

    def complete(self, direction: Direction) -> None:
        with cython.gil:
            self.backend.complete(direction)


class SemidefiniteBarrier(Barrier):
    """The semidefinite cones, whose scaling that back end keeps. Their targets and steps are scaled ones."""

    def __init__(self, point: PrimalDual, kkt: ArrayKkt) -> None:
        Barrier.__init__(self, point, kkt)
        self.backend: Any = kkt.backend

    def move_inside(self, depth_x: float, depth_z: float) -> None:
        with cython.gil:
            self.backend.move_inside(self.point, depth_x, depth_z)

    def scale(self, mu: float) -> Flag:
        with cython.gil:
            is_inside: Flag = self.backend.scale(self.point)
        return is_inside

    def set_target(self, centring: Centring, last: Direction, out: Direction) -> None:
        with cython.gil:
            self.backend.set_target(centring.mu, centring.of_x * centring.of_z, centring.growth, last, out)

    def recover(self, direction: Direction, share: float, info: StepInfo) -> None:
        if info.least < inf:
            with cython.gil:
                self.backend.measure(direction, info)


class ArrayReduction(Reduction):
    """A presolve map in array code; see `_prepare/step.py`."""

    def __init__(self, model: Model, source: Reduction, step: Any) -> None:
        Reduction.__init__(self, model, source)
        self.step: Any = step

    def undo(self, given: PrimalDual, is_ray: Flag) -> None:
        with cython.gil:
            self.step.undo(self.point, given, is_ray)

    def redo(self, given: PrimalDual) -> None:
        with cython.gil:
            self.step.redo(given, self.point)
