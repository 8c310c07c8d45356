"""Algorithm 1: no conditioning."""

import math

from adacone._iterate import Iterate
from adacone._policies.base import Policy, Restart
from adacone._scaling import Scaling
from adacone._standard import StandardForm
from adacone._types import Array


class Plain(Policy):
    """O stays √μ·I. Without a start, s = 0."""

    due = math.inf
    stalls = 0
    relaxation = 1.0

    def __init__(self, form: StandardForm, start: tuple[Array, Array] | None, mu: float) -> None:
        xp, n = form.device.xp, len(form.c)
        scaling = Scaling(form.domain, xp.full(n, math.sqrt(mu)), mu)
        self._first = Restart(scaling, *(start or (xp.zeros(n), xp.zeros(n))))

    def start(self) -> Restart:
        return self._first

    def condition(self, current: Iterate, scaling: Scaling, error: float) -> Restart:
        raise AssertionError("Algorithm 1 is never due for conditioning")
