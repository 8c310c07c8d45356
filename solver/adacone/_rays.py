"""The search for certificates among diverging iterates.

On an infeasible problem y runs off along a Farkas ray, and on an unbounded one x along an improving ray.
Candidates are screened in O(n) on the device; only a promising one is checked on the user's data.
"""

from adacone._iterate import Iterate
from adacone._linear import Reading
from adacone._standard import StandardForm, Translation
from adacone._types import Array, Vector

#: The screen's defect, relative to what the ray would prove.
PROMISING = 1e-6


class RaySearch:
    """Tries the change since the previous check, and the iterate itself, which it outgrows in time."""

    def __init__(self, translation: Translation, form: StandardForm) -> None:
        self._translation, self._form = translation, form

    def farkas(self, now: Reading, before: Reading) -> Vector | None:
        """A checked certificate of infeasibility, if there is one in sight."""
        form, device = self._form, self._form.device
        for base in (before, None):
            pull = now.reduced_cost - (base.reduced_cost if base else form.c)
            z = form.domain.project_dual(pull)
            value = now.dual_value - (base.dual_value if base else 0.0) + device.dot(z, form.domain.active(z))
            if value > 0 and device.norm(pull - z) * max(form.sizes[0], 1e-3) <= PROMISING * value:
                y = now.y() - base.y() if base else now.y()
                if (ray := self._translation.farkas_ray(device.download(y))) is not None:
                    return ray
        return None

    def improving(self, now: Iterate, before: Iterate) -> Vector | None:
        """A checked improving ray, if there is one in sight."""
        form, device = self._form, self._form.device
        feasible: Array = now.x + now.dx
        for d, drift in ((feasible - before.x - before.dx, 0.0), (feasible, device.norm(form.b))):
            gain = -device.dot(form.c, d)
            if gain > 0:
                defect = drift + device.norm(d - form.domain.project_ray(d))
                if defect * form.sizes[1] <= PROMISING * gain:
                    if (ray := self._translation.improving_ray(device.download(d))) is not None:
                        return ray
        return None
