"""The next 3×3 block of O for each cone.

The target for W = O² is the matrix geometric mean of two estimates: the inverse of the barrier's Hessian at
x, and the dual barrier's Hessian at z. On a symmetric cone that is the scaling of Nesterov and Todd. W's
eigenvalues can differ by more than float64 resolves, so the code handles only square-root factors.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from adacone._cones.nonsymmetric.vectors import (
    Square,
    Triple,
    combined,
    dot,
    entrywise,
    magnitude,
    product,
    row,
    scaled,
    scaled_rows,
    square,
    times,
    transposed,
)
from adacone._devices.arrays import Vector
from adacone._devices.kernels import subroutine

#: The least relative distance from the boundary. The eigenvalues of a block differ by about its inverse.
LEAST_GAP = 1e-7
#: The least noise, relative to the point. It keeps the Hessians from overflowing.
LEAST_NOISE = 1e-20
#: Rows count as orthogonal below this cosine, which is then the relative error of the result.
COSINE, ROTATIONS = 1e-4, 36


class Barrier(NamedTuple):
    """The barrier of a kind of cone. Each function takes the cone's parameter first."""

    #: For a point of the cone and the noise in its entries: a point of the boundary nearby, and the gap.
    #: That is the relative distance from the boundary at which the noise leaves the point.
    move_inside: Callable[[float, Triple, Triple], tuple[Triple, float]]
    #: For such a point and gap: an R for which RᵀR is the Hessian.
    hessian_root: Callable[[float, Triple, float], Square]
    #: As in `Boundary`. The dual cone's barrier is that of its image.
    from_dual: Callable[[float], tuple[Square, float]]


class Request(NamedTuple):
    """What a family's next blocks depend on, with one cone to a row, in units in which μ is 1."""

    parameters: Vector
    x: Vector
    z: Vector
    noise_x: Vector
    noise_z: Vector
    #: The logarithms of the target's eigenvalues stay within ±bound. O moves this share of the way.
    bound: float
    weight: float


@subroutine
def decompose(factor: Square) -> tuple[Square, Square, Triple]:
    """A rotation Q that makes the rows of QF orthogonal, those rows, and the logarithms of their norms.

    So FFᵀ has the rows of Q as eigenvectors. Jacobi's method keeps the small eigenvalues accurate.
    """
    (a, b, c), (p, q, r), idle = factor, ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)), 0
    for _ in range(ROTATIONS):
        aa, bb, ab = dot(a, a), dot(b, b), dot(a, b)
        idle += 1
        if ab * ab > COSINE * COSINE * aa * bb:
            half = (bb - aa) / 2
            tangent = ab / (half + math.copysign(math.sqrt(half * half + ab * ab), half))
            cos = 1 / math.sqrt(1 + tangent * tangent)
            sin, idle = cos * tangent, 1
            a, b = combined(cos, a, -sin, b), combined(sin, a, cos, b)
            p, q = combined(cos, p, -sin, q), combined(sin, p, cos, q)
        if idle == 3:
            break
        a, b, c, p, q, r = b, c, a, q, r, p
    return (p, q, r), (a, b, c), (math.log(dot(a, a)) / 2, math.log(dot(b, b)) / 2, math.log(dot(c, c)) / 2)


@subroutine
def _exp(factor: float, logs: Triple) -> Triple:
    return math.exp(factor * logs[0]), math.exp(factor * logs[1]), math.exp(factor * logs[2])


@subroutine
def _noise(size: float, axes: Square, logs: Triple) -> Triple:
    """The noise in each entry. Like that of an entry outside a cone, it goes with the square root of O."""
    mean = (logs[0] + logs[1] + logs[2]) / 3
    a, b, c = transposed(scaled_rows(_exp(1.0, (logs[0] - mean, logs[1] - mean, logs[2] - mean)), axes))
    shares = math.sqrt(math.sqrt(dot(a, a))), math.sqrt(math.sqrt(dot(b, b))), math.sqrt(math.sqrt(dot(c, c)))
    return scaled(max(size, LEAST_NOISE), shares)


@subroutine
def _target(
    barrier: Barrier, parameter: float, x: Triple, z: Triple, noise_x: Triple, noise_z: Triple
) -> tuple[Square, Triple]:
    """The eigenvectors of the target for O, and the logarithms of its eigenvalues."""
    onto, dual_parameter = barrier.from_dual(parameter)
    a, b, c = entrywise(onto[0], noise_z), entrywise(onto[1], noise_z), entrywise(onto[2], noise_z)
    edge_x, gap_x = barrier.move_inside(parameter, x, noise_x)
    edge_z, gap_z = barrier.move_inside(
        dual_parameter, times(onto, z), (magnitude(a), magnitude(b), magnitude(c))
    )
    # With both on the boundary the two gaps are all noise, and the curvature calls for equal ones.
    gap_x, gap_z = gap_x + LEAST_NOISE, gap_z + LEAST_NOISE
    even = (gap_z / gap_x) ** (0.5 / (1 + max(gap_x, gap_z)))
    root_x = barrier.hessian_root(parameter, edge_x, max(gap_x * even, LEAST_GAP))
    root_z = barrier.hessian_root(dual_parameter, edge_z, max(gap_z / even, LEAST_GAP))
    root_z = product(root_z, transposed(onto))
    # With the singular value decomposition RxRzᵀ = UΣVᵀ, the geometric mean is RzᵀVΣ⁻¹VᵀRz.
    _, rows, logs = decompose(product(root_x, root_z))
    axes, _, logs = decompose(product(transposed(root_z), scaled_rows(_exp(-1.5, logs), rows)))
    return axes, logs


@subroutine
def _towards(
    axes: Square, logs: Triple, new_axes: Square, new_logs: Triple, weight: float
) -> tuple[Square, Triple]:
    """The O whose square lies the share `weight` along the geodesic from the old W to the new one.

    Unlike a blend of matrix logarithms, the geodesic keeps a long, thin W pointed along the iterate.
    """
    old = scaled_rows(_exp(1.0, logs), axes)
    turn, _, ratios = decompose(product(scaled_rows(_exp(-1.0, new_logs), new_axes), old))
    new = transposed(scaled_rows(_exp(1.0, new_logs), new_axes))
    axes, _, logs = decompose(product(new, scaled_rows(_exp(1 - weight, ratios), turn)))
    return axes, logs


@subroutine
def condition(barrier: Barrier, request: Request, axes: Vector, logs: Vector) -> None:
    """Move each cone's O towards its target. `axes` and `logs` hold its eigenvectors and log-eigenvalues."""
    parameters, all_x, all_z, noise_x, noise_z, bound, weight = request
    for k in range(len(parameters)):
        old_axes, old_logs, x, z = square(axes, k), row(logs, k), row(all_x, k), row(all_z, k)
        size_x, size_z = magnitude(x) + noise_x[k], magnitude(z) + noise_z[k]
        new_axes, new_logs = _target(
            barrier,
            parameters[k],
            scaled(1 / size_x, x),
            scaled(1 / size_z, z),
            _noise(noise_x[k] / size_x, old_axes, old_logs),
            _noise(noise_z[k] / size_z, old_axes, scaled(-1.0, old_logs)),
        )
        level = (math.log(size_x) - math.log(size_z)) / 2
        if not math.isfinite(level + new_logs[0] + new_logs[1] + new_logs[2]):
            continue
        new_logs = (
            min(max(new_logs[0] + level, -bound), bound),
            min(max(new_logs[1] + level, -bound), bound),
            min(max(new_logs[2] + level, -bound), bound),
        )
        new_axes, new_logs = _towards(old_axes, old_logs, new_axes, new_logs, weight)
        for i in range(3):
            logs[k, i] = new_logs[i]
            axes[k, i, 0], axes[k, i, 1], axes[k, i, 2] = new_axes[i]
