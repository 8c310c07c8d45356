"""The search for a certificate among the iterates of the interior-point method."""

import cython

from adacone._engine.terms import STALLED, VALUE

if not cython.compiled:
    from adacone._engine.arrays import add, assign, fill, inner, norm
    from adacone._engine.certificates import Certifier
    from adacone._engine.model import PrimalDual
    from adacone._engine.native import Flag, Index, inf
    from adacone._engine.newton import Newton

#: A ray's defect is taken in the data's sizes, as a share of what it would prove. At the first share the ray
#: is worth the check, and at the second it is worth polishing.
ACCURATE, CANDIDATE = 1e-6, 1e3
#: The point is tried as a ray once it has outgrown the data by this factor. That takes at most so many
#: solves, and ends if what it proves falls to the last share.
OUTGROWN, POLISHINGS, FADED = 30.0, 4, 0.1


class RayFinder:
    """It borrows the Newton system's factor and its workspace, between two steps."""

    def __init__(self, newton: Newton, certifier: Certifier) -> None:
        self.certifier, self.form, self.point = certifier, newton.form, newton.point
        self.trial, self.kkt_residual, self.ray = (
            newton.trial,
            newton.kkt_residual,
            PrimalDual(self.form.n, self.form.m),
        )

    def look(self, newton: Newton, tol: float) -> Index:
        """y runs off along a Farkas ray if there is no feasible point, and x along an improving ray."""
        outcome = STALLED
        if norm(self.point.multipliers) > OUTGROWN * (self.form.norm_z + self.form.typical_z):
            outcome = self._polish_ray(newton, True, tol)
        if outcome == STALLED and norm(self.point.x) > OUTGROWN * (self.form.norm_x + self.form.typical_x):
            outcome = self._polish_ray(newton, False, tol)
        return outcome

    def _polish_ray(self, newton: Newton, is_farkas: Flag, tol: float) -> Index:
        """Take the point for a ray, and remove its defect by solves with the last factor.

        A true ray keeps what it proves as it is refined. A false one is dropped once that fades.
        """
        n, outcome, first, has_solved = self.form.n, STALLED, 0.0, False
        assign(self.ray.flat, 1.0, self.point.flat)
        for attempt in range(POLISHINGS):
            fill(self.kkt_residual, 0.0)
            if is_farkas:
                value, size = inner(self.form.b, self.ray.y), self.form.norm_x
                self.form.transpose_times(VALUE, self.ray.y, self.kkt_residual)
                for j in range(n):
                    side = self.form.lower[j] if self.ray.z[j] > 0 else self.form.upper[j]
                    if abs(side) < inf:
                        value += self.ray.z[j] * side
                    elif not self.form.cones.conic[j]:
                        self.ray.z[j] = 0.0
                    self.kkt_residual[j] += self.ray.z[j]
            else:
                for j in range(n):
                    if self.form.lower[j] > -inf if self.ray.x[j] < 0 else self.form.upper[j] < inf:
                        self.ray.x[j] = 0.0
                value, size = -inner(self.form.c, self.ray.x), self.form.norm_z
                self.form.hessian_times(self.ray.x, self.kkt_residual)
                self.form.times(VALUE, self.ray.x, self.kkt_residual[n:])
                assign(self.kkt_residual, -1.0, self.kkt_residual)
            first = first if attempt else value
            defect = norm(self.kkt_residual[:n]) * (
                size if is_farkas else self.form.norm_x + self.form.typical_x
            )
            defect += norm(self.kkt_residual[n:]) * size
            if not (value > max(FADED * first, 0.0) and defect < (1.0 if attempt else CANDIDATE) * value):
                break
            if defect <= ACCURATE * value or attempt == POLISHINGS - 1:
                outcome = self.certifier.certify(self.ray.y if is_farkas else self.ray.x, is_farkas, tol)
                if outcome != STALLED or attempt == POLISHINGS - 1:
                    break
            newton.correct(1.0, 1.0)
            has_solved = True
            add(self.ray.x, 1.0, self.trial.x)
            add(self.ray.y, 1.0, self.trial.y)
            add(self.ray.z, 1.0, self.trial.z)
        if has_solved:
            newton.recover(newton.direction, newton.primal_factor, inf)
        return outcome
