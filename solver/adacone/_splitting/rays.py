"""The search for certificates among diverging iterates.

On an infeasible problem y runs off along a Farkas ray, and on an unbounded one x along an improving ray.
Candidates are screened in O(n) on the device. A sharp one is checked on the user's data, and a rough one
is first refined, because an iterate that is being rescaled all the time sharpens only slowly.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from adacone._cones import Domain, Scaling
from adacone._devices.arrays import Vector
from adacone._engine.prepared import PreparedProblem
from adacone._engine.terms import RUNAWAY, STALLED
from adacone._iterate.linear import LinearSolver, Measurement
from adacone._problem.standard import ArrayForm

#: A sharp candidate's defect is the first share of what it proves. A rough one's is the second of its norm.
SHARP, ROUGH = 1e-7, 1e-3
#: How far inside the cone each round of refinement aims, in multiples of the defect.
DEPTHS = (0.0, 0.0, 0.0, 10.0, 100.0)
#: A round has this many runs of this many iterations. The linear solver is refreshed between the runs.
PARTS, STEPS = 3, 4
#: A true ray keeps what it proves as it is refined. A false one is dropped once that falls to this share.
FADED = 0.7
#: In refinement, an entry below this share of the largest counts as 0.
NEGLIGIBLE = 1e-8
#: In refining an improving ray, P is scaled until its largest entry is this.
STIFF = 1e8


class Candidate(NamedTuple):
    """A possible ray of the standard form."""

    #: −Aᵀy for a Farkas ray, and the direction of x for an improving one.
    vector: Vector
    #: Gives a Farkas ray's y, and is None for an improving ray.
    y: Callable[[], Vector] | None
    #: How far it is from being a ray, and what it would prove.
    defect: float
    value: float


class RaySearch:
    """Tries the change since the previous check, and the iterate itself, which outgrows its start in time."""

    def __init__(self, prepared: PreparedProblem, host_form: ArrayForm, form: ArrayForm) -> None:
        self._prepared, self._host_form, self._form = prepared, host_form, form

    def _certify(self, ray: Vector, is_farkas: bool) -> int:
        ray = np.ascontiguousarray(ray, float)
        return self._prepared.certifier.certify(ray, is_farkas, self._prepared.monitor.tol)

    def screen(
        self, now: Measurement, before: Measurement, growth: tuple[float, float]
    ) -> tuple[int, Candidate | None]:
        """The outcome if a certificate is in sight; or else STALLED, and the first rough candidate.

        `growth` is that of x and of z. Where one has run away, its candidate counts however rough it is.
        """
        if self._in_the_data != STALLED:
            return self._in_the_data, None
        (size_x, size_z), rough = self._form.sizes, None
        for candidate, size in self._candidates(now, before):
            vector, y, defect, value = candidate
            is_sharp = defect * (size_x if y else size_z) <= SHARP * value
            if is_sharp and (outcome := self._check(vector, y)) != STALLED:
                return outcome, None
            if rough is None and (defect <= ROUGH * size or growth[y is not None] > RUNAWAY):
                rough = candidate
        return STALLED, rough

    @cached_property
    def _in_the_data(self) -> int:
        """Try empty rows that cannot hold, and variables that nothing holds back, as certificates.

        The iterates would show these only slowly, because their weights follow the rest of the problem.
        """
        form, matrix = self._host_form, self._prepared.scaled_matrix
        is_empty = np.asarray(self._prepared.form.scales.is_empty) > 0
        n, width, domain = matrix.shape[1], matrix.width, form.domain
        if not is_empty.any():
            return STALLED
        slacks = np.append(np.zeros(width), -form.b[matrix.slack_rows])
        y = form.b.copy()
        y[matrix.slack_rows] = (domain.project(slacks) - slacks)[width:]
        alone = np.append(is_empty[:width], np.zeros(n - width, bool)) & (matrix.hessian_diagonal(form) == 0)
        rays = (y * is_empty[width:], True), (alone * domain.project_ray(-form.c * alone), False)
        for ray, farkas in rays:
            if ray.any() and (outcome := self._certify(ray, farkas)) != STALLED:
                return outcome
        return STALLED

    def _candidates(self, now: Measurement, before: Measurement) -> Iterator[tuple[Candidate, float]]:
        """Those that would prove something, each with its norm. It waits for the device once."""
        form, items = self._form, list[Vector | tuple[Vector, Vector]]()
        whole, earlier = now.reduced_cost - now.gradient, before.reduced_cost - before.gradient
        change = whole - earlier, now.dual_value - before.dual_value, lambda: now.y() - before.y()
        farkas = change, (whole, now.dual_value, now.y)
        improving = (now.u - before.u, 0.0, before.gradient), (now.u, form.sizes[0], form.c)
        for minus_aty, _, _ in farkas:
            items += [minus_aty, *self._proof(minus_aty)]
        for d, _, base in improving:  # Pd must vanish too
            bend = d[:0] if form.curvature is None else now.gradient - base
            items += [d, d - form.domain.project_ray(d), (form.c, d), bend]
        found = iter(form.device.reduce(*items))
        for minus_aty, value, y in farkas:
            size, defect, on_bounds = islice(found, 3)
            if value + on_bounds > 0:
                yield Candidate(minus_aty, y, defect, value + on_bounds), size
        for d, drift, _ in improving:
            size, defect, cost, bent = islice(found, 4)
            if cost < 0:
                yield (
                    Candidate(d, None, drift + bent * form.typical[0] / form.typical[1] + defect, -cost),
                    size,
                )

    def _proof(self, minus_aty: Vector) -> tuple[Vector, tuple[Vector, Vector]]:
        """For a Farkas ray with this −Aᵀy: its defect, and the pair whose product adds to its bᵀy."""
        z = self._form.domain.project_dual(minus_aty)
        return minus_aty - z, (z, self._form.domain.active(z))

    def _check(self, d: Vector, y: Callable[[], Vector] | None) -> int:
        return self._certify(self._form.device.download(y() if y else d), y is not None)

    def refined(self, candidate: Candidate, linear: LinearSolver) -> int:
        """Iterate with b = 0 and c = 0, whose solutions are the rays, moving each entry in proportion.

        A curved boundary is approached only slowly, so the last rounds aim a little inside the cone.
        It borrows the linear solver, and leaves it with another form and factor.
        """
        form, xp, farkas = self._form, self._form.device.xp, candidate.y is not None
        rays = Domain(*form.domain.ray_bounds, form.domain.cones)
        top, dot = float(xp.abs(candidate.vector).max()), form.device.dot
        vector, y = candidate.vector / top, candidate.y() / top if candidate.y else xp.zeros(len(form.b))
        if (curvature := form.curvature) is not None:
            # P plays no part in a Farkas ray, while an improving one must have Pd = 0.
            largest = float(linear.matrix.hessian_diagonal(form).max())
            curvature = curvature * (0.0 if farkas else (STIFF / largest) ** 0.5)
        for depth in DEPTHS if rays.cones.count else DEPTHS[:-2]:
            inside = rays.project_dual(vector) if farkas else rays.project(vector)
            depth *= form.device.norm(vector - inside) + NEGLIGIBLE
            margin, size = depth * rays.inward, rays.magnitudes(inside)
            size = xp.maximum(size, max(depth, NEGLIGIBLE, math.exp(-linear.max_spread / 2)))
            b, c = (0 * form.b, -margin) if farkas else (-linear.matrix.times(margin), 0 * form.c)
            homogeneous = dataclasses.replace(form, b=b, c=c, domain=rays, curvature=curvature)
            if curvature is not None and not farkas:
                homogeneous = dataclasses.replace(homogeneous, c=linear.matrix.gradient(homogeneous, margin))
            linear.load(homogeneous)
            linear.factor(Scaling(rays, 1 / size if farkas else size, 1.0))
            s, carried = (-inside if farkas else inside) / size, linear.carry(y)
            for _ in range(PARTS):
                current = linear.advance(s, carried, STEPS)
                s, measurement = current.s, linear.measure(current)
                carried = linear.refreshed(current.y)
            vector, y = margin + (measurement.reduced_cost if farkas else current.u), measurement.y()
            if (outcome := self._check(vector, measurement.y if farkas else None)) != STALLED:
                return outcome
            value = dot(form.b, y) + dot(*self._proof(vector)[1]) if farkas else -dot(form.c, vector)
            if value * top < FADED * candidate.value:
                break
        return STALLED
