"""A dense or a Schur complement linear solver as a back end of the engine's interior-point method."""

from contextlib import suppress

import numpy as np

from adacone._cones import Metric, Scaling
from adacone._cones.lorentz import Lorentz, Rotations
from adacone._cones.nonsymmetric import Nonsymmetric
from adacone._cones.semidefinite_path import MatrixPair, Outside
from adacone._devices.arrays import Vector
from adacone._engine.barrier import StepInfo
from adacone._engine.interior_point import InteriorPoint
from adacone._engine.kkt import Direction
from adacone._engine.model import PrimalDual
from adacone._engine.terms import EXPONENTIAL, LORENTZ, TINY
from adacone._iterate.linear import LinearSolver, WholeSystemSolver
from adacone._linear.schur.solver import Schur

#: A dense factor cannot bear a larger entry of W⁻¹ for a fixed variable, against the typical ratio of z to x.
HEAVIEST = 1e12


class PathBackend:
    """`_engine/backend.py` calls these methods. `method` must be set before that."""

    method: InteriorPoint

    def __init__(self, linear: LinearSolver) -> None:
        self._linear, self._family = linear, linear.form.domain.cones.semidefinite
        self._members = self._family.members if self._family else np.zeros(0, np.int64)
        self._pair: MatrixPair | None = None

    def factor(self) -> None:
        """Factor under the scaling that the engine's barriers have found."""
        form, diagonal = self._linear.form, np.asarray(self.method.kkt.diagonal)
        mu, families = form.typical[0] / form.typical[1], form.domain.cones.families
        diagonal[form.domain.lower == form.domain.upper] = HEAVIEST / mu
        scale, metrics = diagonal**-0.5, [self._metric(each) for each in families if each is not self._family]
        for metric in metrics:
            scale[metric.family.members] = np.exp(metric.log_scale)[metric.family.owner]
        scale[self._members] = 1.0
        self._linear.factor_on_path(Scaling(form.domain, scale, mu, metrics), metrics, self._pair)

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
        if isinstance(linear := self._linear, Schur):
            linear.newton(dual, primal, of_dual, of_primal, *_vectors(out))
        else:
            assert isinstance(linear, WholeSystemSolver)
            x, y = np.asarray(out.x), np.asarray(out.y)
            x[:], y[:] = linear.solve(x + of_dual * dual, of_primal * primal)

    def complete(self, direction: Direction) -> None:
        if isinstance(self._linear, Schur):
            self._linear.unscale(*_vectors(direction))

    # The rest is the barrier of the semidefinite cones.

    def move_inside(self, point: PrimalDual, depth_x: float, depth_z: float) -> None:
        assert self._family
        for v, depth in ((np.asarray(point.x), depth_x), (np.asarray(point.z), depth_z)):
            v[self._members] = self._family.project(v[self._members]) + depth * self._family.interior()

    def scale(self, point: PrimalDual) -> bool:
        assert self._family
        self._pair = None  # frees the last one
        with suppress(Outside):
            self._pair = MatrixPair(self._family, *(np.take(v, self._members) for v in (point.x, point.z)))
        return self._pair is not None

    def _changes(self, direction: Direction) -> tuple[MatrixPair, Vector, Vector]:
        """The pair, and the scaled changes of X and of Z."""
        assert self._pair
        dx = np.take(direction.scaled, self._members)
        return self._pair, dx, np.take(direction.target, self._members) - dx

    def set_target(self, mu: float, weight: float, growth: float, last: Direction, out: Direction) -> None:
        pair, dx, dz = self._changes(last)
        if growth:
            dx, dz = dx + growth * pair.point, dz + growth * pair.point
        target = pair.target(mu, weight * dx, dz) if mu or weight else -pair.point
        np.asarray(out.target)[self._members] = target

    def measure(self, direction: Direction, info: StepInfo) -> None:
        """Add the cones' part of what is known about a direction."""
        (pair, dx, dz), dot = self._changes(direction), self._linear.device.dot
        if self._family and info.primal_rate < 1e12:
            with self._family.threads():
                info.primal_rate, info.dual_rate = pair.rates(dx, dz, info.primal_rate, info.dual_rate)
        info.add(dot(pair.point, dx), dot(pair.point, dz), dot(dx, dz))


def _vectors(direction: Direction) -> list[Vector]:
    return list(map(np.asarray, (direction.x, direction.y, direction.z, direction.scaled, direction.target)))
