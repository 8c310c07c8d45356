"""Douglas–Rachford splitting and ADMM as the paper's section III states them, for small LPs with x ≥ 0.

f is the indicator of the cone, and g is cᵀx on Ax = b. Each method starts from zero and yields (x, y).
"""

from collections.abc import Callable, Iterator

import numpy as np

from adacone import Problem
from adacone_bench.verify import Vector

Iterates = Iterator[tuple[Vector, Vector]]


def douglas_rachford(problem: Problem, mu: float) -> Iterates:
    """The method has no parameter, so mu is not used."""
    prox_g, z = _prox_g(problem, step=1.0), np.zeros_like(problem.c)
    while True:
        x = np.maximum(z, 0)
        affine, y = prox_g(2 * x - z)
        z = z + affine - x
        yield np.maximum(z, 0), y


def admm(problem: Problem, mu: float) -> Iterates:
    prox_g, x2, z = _prox_g(problem, step=1 / mu), np.zeros_like(problem.c), np.zeros_like(problem.c)
    while True:
        x1 = np.maximum(x2 - z / mu, 0)
        x2, y = prox_g(x1 + z / mu)
        z = z + mu * (x1 - x2)
        yield x1, y


def _prox_g(problem: Problem, step: float) -> Callable[[Vector], tuple[Vector, Vector]]:
    """The proximal map of step·g, with the multiplier of Ax = b."""
    inverse = np.linalg.pinv(problem.A)

    def prox(point: Vector) -> tuple[Vector, Vector]:
        shifted = point - step * problem.c
        correction = inverse @ (problem.b - problem.A @ shifted)
        return shifted + correction, inverse.T @ correction / step

    return prox
