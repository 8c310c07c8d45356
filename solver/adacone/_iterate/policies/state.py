"""What a conditioning policy is given, and the check of what it returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from adacone._cones import Domain
from adacone._devices.arrays import ArrayModule, Vector

#: Numerators and denominators are kept above this, so that 0, ∞ and 0/0 have logarithms.
FLOOR = 1e-30


@dataclass(frozen=True, eq=False)
class PolicyState:
    """The iterate, as a conditioning policy receives it. The policy may keep or change its vectors.

    They have an entry for each variable, and then one for the slack of each row that is not an equality.
    With `equilibrate=True` they belong to the presolved and scaled problem. On a GPU they are CuPy's.

    Attributes:
        x, z: The pair that step 8 of Algorithm 2 reads.
        o: The present diagonal of O, without the factor for μ.
        iteration: The iteration that the new O is for, counted from 1 as in `schedule`.
        primal_residual, dual_residual, gap: The relative errors after the last iteration. They are infinite
            before the first.

    Example:
        >>> import adacone
        >>> problem, seen = adacone.Problem([[1, 1, 1], [1, -1, 0]], [4, 1], [1, 2, 3]), []
        >>> result = adacone.solve(problem, method="paper", policy=seen.append, schedule=[3])
        >>> seen[0].iteration, seen[0].o.tolist(), result.conditionings
        (3, [1.0, 1.0, 1.0], 0)
    """

    x: Vector = field(repr=False)
    z: Vector = field(repr=False)
    o: Vector = field(repr=False)
    iteration: int
    primal_residual: float
    dual_residual: float
    gap: float
    _domain: Domain = field(repr=False)
    #: Whether x and z are the unit element, which stands in for a start that was not given.
    _at_unit: bool = field(default=False, repr=False)

    @property
    def xp(self) -> ArrayModule:
        """The module of the vectors: NumPy, or CuPy."""
        return self._domain.device.xp

    @cached_property
    def log_ratio(self) -> Vector:
        """The logarithm of step 8's ratio: x's distance from the boundary over z, even within each cone."""
        domain, xp, x, z = self._domain, self.xp, self.x, self.z
        if self._at_unit:
            return xp.zeros(len(x))
        # The paper has only cones. A box takes its nearer bound, and a free variable the largest ratio.
        distance, multiplier = xp.abs(xp.minimum(x - domain.lower, domain.upper - x)), xp.abs(z)
        for family in domain.cones.families:
            above, below = family.paper_ratio(x[family.members], z[family.members])
            distance[family.members], multiplier[family.members] = above[family.owner], below[family.owner]
        logs = xp.log(xp.maximum(distance, FLOOR)) - xp.log(xp.maximum(multiplier, FLOOR))
        free = distance == math.inf
        if free.any():
            return xp.where(free, 0.0 if free.all() else xp.where(free, -math.inf, logs).max(), logs)
        return logs


#: Gives the new diagonal of O, or None to keep the present one.
PolicyFunction = Callable[[PolicyState], Any]

#: The entries of one cone may differ by this share, which is put down to rounding.
EVEN = 1e-6


def checked_diagonal(returned: Any, domain: Domain, iteration: int) -> Vector:
    """A policy's return value as a new vector on the device, exactly even within each cone."""
    device, size = domain.device, len(domain.lower)
    fault = f"at iteration {iteration} the policy returned"
    on_device = type(returned) is type(domain.lower)
    try:
        o = returned if on_device else np.asarray(returned)
    except (TypeError, ValueError):
        o = np.array(None)
    if o.dtype.kind not in "fiu":
        found = f"an array of {o.dtype}" if on_device else f"a {type(returned).__name__}"
        raise ValueError(f"{fault} {found}; it must return the diagonal of O as {size} real numbers, or None")
    if o.shape != (size,):
        found = f"an array of shape {o.shape}" if o.shape else "a single number"
        raise ValueError(f"{fault} {found}; the diagonal of O has the shape ({size},), as state.o does")
    o = o.astype(np.float64) if on_device else device.upload(o.astype(np.float64))
    if not (valid := (o > 0) & (o < math.inf)).all():
        at = int(np.argmin(device.download(valid)))
        raise ValueError(f"{fault} o[{at}] = {float(o[at])}; every entry must be positive and finite")
    for family in domain.cones.families:
        entries = o[family.members]
        heads = entries[family.heads][family.owner]
        if (uneven := abs(entries - heads) > EVEN * heads).any():
            local = int(np.argmax(device.download(uneven)))
            entry = f"o[{int(family.members[local])}] = {float(entries[local]):.6g}"
            rule = "o must be even within each cone, as state.log_ratio is"
            raise ValueError(f"{fault} {entry} in a cone that starts with {float(heads[local]):.6g}; {rule}")
        o[family.members] = heads
    return o
