"""CBF's cones, as bounds and as our cones."""

import math
import re
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from adacone._files.errors import Fault, quote
from adacone._files.tables import whole
from adacone._problem import AnyCone, Cone, ExpCone, PowerCone, PsdCone

#: A sum of variables, as their coefficients by position.
Sum: TypeAlias = dict[int, float]

LINEAR = ("F", "L+", "L-", "L=")
_LEAST_SIZES = dict.fromkeys(LINEAR, 0)
_LEAST_SIZES |= {"Q": 1, "QR": 2, "EXP": 3, "EXP*": 3, "GMEANABS": 2, "GMEANABS*": 2, "SVECPSD": 1}
_POWER = re.compile(r"@([0-9]+):(POW\*?)")


class Block(NamedTuple):
    """Consecutive variables or rows in one cone.

    In POW, the geometric mean of the first entries with these weights is at least the norm of the rest.
    """

    kind: str
    size: int
    weights: Sequence[float] = ()


def block(name: str, size: int, weights: Mapping[str, Sequence[Sequence[float]]]) -> Block:
    """The block on a line of VAR or CON. `weights` holds what POWCONES and POW*CONES have declared."""
    kind = name.upper()
    chosen: Sequence[float] = ()
    if power := _POWER.fullmatch(kind):
        kind, position = power[2], whole(power[1])
        declared = weights.get(kind, ())
        if position >= len(declared):
            cause = f"{kind}CONES declares {len(declared)} cones before it"
            raise Fault(f"{quote(name)} is out of range: {cause}")
        chosen = declared[position]
    elif kind not in _LEAST_SIZES:
        known = ", ".join([*_LEAST_SIZES, "@k:POW", "@k:POW*"])
        raise Fault(f"unknown or unsupported cone {quote(name)}; the cones read are {known}")
    if size < _LEAST_SIZES.get(kind, len(chosen)) or (kind.startswith("EXP") and size != 3):
        raise Fault(f"{'an' if kind[0] in 'ES' else 'a'} {kind} cone cannot have size {size}")
    if kind == "SVECPSD" and _order(size) * (_order(size) + 1) != 2 * size:
        raise Fault(f"an {kind} cone cannot have size {size}, which is not that of a matrix's triangle")
    if kind.startswith("GMEANABS"):
        kind, chosen = kind.replace("GMEANABS", "POW"), (1.0,) * (size - 1)
    # A cone with nothing under the norm only keeps its first entries nonnegative.
    if size == {"Q": 1, "QR": 2, "SVECPSD": 1}.get(kind, len(chosen)):
        return Block("L+", size)
    return Block("Q", size) if len(chosen) == 1 else Block(kind, size, chosen)


def as_cone(block: Block, start: int) -> AnyCone | None:
    """Our cone that is this block as it stands, if there is one."""
    match block:
        case Block("Q" | "QR"):
            return Cone(start, block.size, rotated=block.kind == "QR")
        case Block("EXP"):  # u₀ ≥ u₁·exp(u₂/u₁)
            return ExpCone(start, reverse=True)
        case Block("POW", 3, (first, second)):
            return PowerCone(start, first / (first + second))
        case Block("SVECPSD"):
            return PsdCone(start, _order(block.size))
    return None


class Rewriting:
    """New rows, in our cones, that together hold blocks of variables in cones that we do not have."""

    def __init__(self, rows: int, columns: int) -> None:
        """The problem has this many rows and columns so far."""
        self._first_row, self.columns = rows, columns
        self.rows: list[Sum] = []
        self.cones: list[AnyCone] = []

    def new_columns(self, count: int) -> int:
        """Add free variables, and give the position of the first."""
        self.columns += count
        return self.columns - count

    def constrain(self, block: Block, start: int) -> None:
        """Hold the variables u from `start` on in the block's cone."""
        u = range(start, start + block.size)
        if block.kind == "EXP*":  # u₀ ≥ −u₂·exp(u₁/u₂ − 1), with u₂ ≤ 0
            self._add(ExpCone(self._next_row), {u[2]: 1, u[1]: -1}, {u[2]: -1}, {u[0]: 1})
        else:
            self._constrain_power(u, block.weights, dual=block.kind == "POW*")

    def _constrain_power(self, u: range, weights: Sequence[float], *, dual: bool) -> None:
        """Take the geometric mean two factors at a time. The dual cone divides each by its exponent."""
        total, tail = sum(weights), u[len(weights) :]
        norm = tail[0]
        if len(tail) > 1:
            norm = self.new_columns(1)
            self._add(Cone(self._next_row, 1 + len(tail)), {norm: 1}, *({j: 1.0} for j in tail))
        factors = deque(({j: total / w if dual else 1.0}, w) for j, w in zip(u, weights, strict=False))
        while len(factors) > 1:
            (first, a), (second, b) = factors.popleft(), factors.popleft()
            mean = {self.new_columns(1) if factors else norm: 1.0}
            self._add(PowerCone(self._next_row, a / (a + b)), first, second, mean)
            factors.append((mean, a + b))

    @property
    def _next_row(self) -> int:
        return self._first_row + len(self.rows)

    def _add(self, cone: AnyCone, *rows: Sum) -> None:
        self.cones.append(cone)
        self.rows += rows


def _order(size: int) -> int:
    """The order of the matrix whose triangle has this many entries."""
    return math.isqrt(2 * size)
