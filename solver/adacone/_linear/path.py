"""A dense linear solver as a back end of the engine's interior-point method."""

import numpy as np

from adacone._cones import Metric, Scaling
from adacone._cones.lorentz import Lorentz, Rotations
from adacone._cones.nonsymmetric import Nonsymmetric
from adacone._devices.arrays import Vector
from adacone._engine.interior_point import InteriorPoint
from adacone._engine.kkt import Direction
from adacone._engine.terms import EXPONENTIAL, LORENTZ, TINY
from adacone._iterate.linear import LinearSolver, WholeSystemSolver

#: A dense factor cannot bear a larger entry of W⁻¹ for a fixed variable, against the typical ratio of z to x.
HEAVIEST = 1e12


class PathBackend:
    """`_engine/backend.py` calls these methods. `method` must be set before that."""

    method: InteriorPoint

    def __init__(self, linear: LinearSolver) -> None:
        assert isinstance(linear, WholeSystemSolver)
        self._linear = linear

    def factor(self) -> None:
        """Factor under the scaling that the engine's barriers have found."""
        form, diagonal = self._linear.form, np.asarray(self.method.kkt.diagonal)
        mu, families = form.typical[0] / form.typical[1], form.domain.cones.families
        diagonal[form.domain.lower == form.domain.upper] = HEAVIEST / mu
        scale, metrics = diagonal**-0.5, [self._metric(each) for each in families]
        for metric in metrics:
            scale[metric.family.members] = np.exp(metric.log_scale)[metric.family.owner]
        self._linear.factor_on_path(Scaling(form.domain, scale, mu, metrics))

    def _metric(self, family: object) -> Metric:
        method, table = self.method, self.method.kkt.form.cones
        if isinstance(family, Nonsymmetric):
            barrier = method.exponential if family.kind == EXPONENTIAL else method.power
            return family.from_roots(np.asarray(barrier.roots))
        assert isinstance(family, Lorentz)
        own = np.asarray(table.kinds) == LORENTZ
        tails = np.asarray(method.lorentz.w)[np.repeat(own, np.diff(table.starts))] * family.tail
        radius = family.radius(tails)
        turn = tails * (np.arcsinh(radius) / np.maximum(radius, TINY))[family.owner]
        return Rotations(family, np.log(np.asarray(method.lorentz.eta)[own]), turn)

    def solve(self, out: Direction, dual: Vector, primal: Vector, of_dual: float, of_primal: float) -> None:
        x, y = np.asarray(out.x), np.asarray(out.y)
        x[:], y[:] = self._linear.solve(x + of_dual * dual, of_primal * primal)
