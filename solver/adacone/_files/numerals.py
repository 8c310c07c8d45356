"""Numbers as model files spell them."""

import math
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from adacone._devices.arrays import Indices, Vector
from adacone._files.errors import Fault, quote
from adacone._problem import NO_BOUND

#: How far mirror images in a symmetric matrix may differ, as a share of their size: by rounding in print.
ASYMMETRY = 1e-9


def number(token: str) -> float:
    """A decimal number, possibly infinite, possibly with a Fortran exponent (1.5D3)."""
    value = math.nan
    with suppress(ValueError):
        value = float(token.replace("D", "e").replace("d", "e"))
    # float() also takes "nan", "1_000" and the digits of other scripts.
    if value != value or "_" in token or not token.isascii():
        hint = " (write a decimal point, and no thousands separator)" if "," in token else ""
        raise Fault(f"{quote(token)} is not a number{hint}")
    return value


def finite(token: str) -> float:
    value = number(token)
    if math.isinf(value):
        raise Fault(f"the coefficient {quote(token)} is infinite")
    return value


def numbers(words: NDArray[np.object_], lines: Indices, *, may_be_infinite: bool = False) -> Vector:
    """Many numbers at once. `lines` tells where each word is in the file."""
    joined = "".join(words.tolist())
    with suppress(ValueError):
        values = words.astype(np.float64)
        if np.isfinite(values).all() and joined.isascii() and "_" not in joined:
            return values
    # Some word is infinite, has a Fortran exponent or is no number, so look at them one by one.
    values, parse = np.empty(len(words)), number if may_be_infinite else finite
    for k, word in enumerate(words):
        try:
            values[k] = parse(word)
        except Fault as fault:
            fault.line = int(lines[k])
            raise
    return values


def as_bound(value: float) -> float:
    return value if abs(value) < NO_BOUND else math.copysign(math.inf, value)


def as_bounds(values: Vector) -> Vector:
    return np.where(np.abs(values) < NO_BOUND, values, np.copysign(np.inf, values))
