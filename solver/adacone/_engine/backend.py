"""The classes through which the engine calls array code. Each method takes the GIL and passes the call on."""

from typing import Any

import cython
import numpy as np

if not cython.compiled:
    from adacone._engine.form import StandardForm
    from adacone._engine.kkt import ConePattern, Direction, KktSolver
    from adacone._engine.model import Model, PrimalDual, Reduction
    from adacone._engine.native import Data, Flag


class ArrayKkt(KktSolver):
    """A dense back end; see `_linear/path.py`."""

    def __init__(self, form: StandardForm, backend: Any) -> None:
        KktSolver.__init__(self, form, ConePattern(form.cones, form.n + form.m, False))
        self.backend: Any = backend

    def factor(self, share: float, least: float) -> None:
        with cython.gil:
            self.backend.factor()

    def solve(
        self, direction: Direction, dual: Data, primal: Data, dual_factor: float, primal_factor: float
    ) -> None:
        with cython.gil:
            self.backend.solve(direction, np.asarray(dual), np.asarray(primal), dual_factor, primal_factor)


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
