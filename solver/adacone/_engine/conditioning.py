"""The next 3×3 block of O for each exponential or power cone, under the default policy of splitting.

The target for W = O² is the matrix geometric mean of two estimates: the inverse of the barrier's Hessian at
x, and the dual barrier's Hessian at z. On a symmetric cone that is the scaling of Nesterov and Todd. W's
eigenvalues can differ by more than float64 resolves, so the code handles only square-root factors.
"""

import cython

if not cython.compiled:
    from adacone._engine.native import Data, Vector, clip, copysign, exp, isfinite, log, sqrt
    from adacone._engine.nonsymmetric import Formulas
    from adacone._engine.vectors import *

#: The least relative distance from the boundary. The eigenvalues of a block differ by about its inverse.
LEAST_GAP = 1e-7
#: The least noise, relative to the point. It keeps the Hessians from overflowing.
LEAST_NOISE = 1e-20
#: Rows count as orthogonal below this cosine, which is then the relative error of the result.
COSINE, ROTATIONS = 1e-4, 36


def decompose(factor: Square) -> tuple[Square, Square, Triple]:
    """A rotation Q that makes the rows of QF orthogonal, those rows, and the logarithms of their norms.

    So FFᵀ has the rows of Q as eigenvectors. Jacobi's method keeps the small eigenvalues accurate.
    """
    a, b, c = factor
    p, q, r = identity()
    idle = 0
    for _ in range(ROTATIONS):
        aa, bb, ab = dot(a, a), dot(b, b), dot(a, b)
        idle += 1
        if ab * ab > COSINE * COSINE * aa * bb:
            half = (bb - aa) / 2
            tangent = ab / (half + copysign(sqrt(half * half + ab * ab), half))
            cosine = 1 / sqrt(1 + tangent * tangent)
            sine, idle = cosine * tangent, 1
            a, b = combined(cosine, a, -sine, b), combined(sine, a, cosine, b)
            p, q = combined(cosine, p, -sine, q), combined(sine, p, cosine, q)
        if idle == 3:
            break
        a, b, c, p, q, r = b, c, a, q, r, p
    return (p, q, r), (a, b, c), (log(dot(a, a)) / 2, log(dot(b, b)) / 2, log(dot(c, c)) / 2)


def _exp(factor: float, logs: Triple) -> Triple:
    return exp(factor * logs[0]), exp(factor * logs[1]), exp(factor * logs[2])


def _noise(size: float, axes: Square, logs: Triple) -> Triple:
    """The noise in each entry. Like that of an entry outside a cone, it goes with the square root of O."""
    mean = (logs[0] + logs[1] + logs[2]) / 3
    a, b, c = transposed(scaled_rows(_exp(1.0, (logs[0] - mean, logs[1] - mean, logs[2] - mean)), axes))
    shares = sqrt(sqrt(dot(a, a))), sqrt(sqrt(dot(b, b))), sqrt(sqrt(dot(c, c)))
    return scaled(max(size, LEAST_NOISE), shares)


def _target(
    cone: Formulas, parameter: float, x: Triple, z: Triple, noise_x: Triple, noise_z: Triple
) -> tuple[Square, Triple]:
    """The eigenvectors of the target for O, and the logarithms of its eigenvalues."""
    onto, dual_parameter = cone.from_dual(parameter)
    a, b, c = entrywise(onto[0], noise_z), entrywise(onto[1], noise_z), entrywise(onto[2], noise_z)
    edge_x, gap_x = cone.move_inside(parameter, x, noise_x)
    sizes = magnitude(a), magnitude(b), magnitude(c)
    edge_z, gap_z = cone.move_inside(dual_parameter, times(onto, z), sizes)
    # With both on the boundary the two gaps are all noise, and the curvature calls for equal ones.
    gap_x, gap_z = gap_x + LEAST_NOISE, gap_z + LEAST_NOISE
    even = (gap_z / gap_x) ** (0.5 / (1 + max(gap_x, gap_z)))
    root_x = cone.hessian_root(parameter, edge_x, max(gap_x * even, LEAST_GAP))
    root_z = cone.hessian_root(dual_parameter, edge_z, max(gap_z / even, LEAST_GAP))
    root_z = times_transpose(root_z, transposed(onto))
    # With the singular value decomposition RxRzᵀ = UΣVᵀ, the geometric mean is RzᵀVΣ⁻¹VᵀRz.
    axes, rows, logs = decompose(times_transpose(root_x, root_z))
    axes, rows, logs = decompose(times_transpose(transposed(root_z), scaled_rows(_exp(-1.5, logs), rows)))
    return axes, logs


def _towards(
    axes: Square, logs: Triple, new_axes: Square, new_logs: Triple, weight: float
) -> tuple[Square, Triple]:
    """The O whose square lies the share `weight` along the geodesic from the old W to the new one.

    Unlike a blend of matrix logarithms, the geodesic keeps a long, thin W pointed along the iterate.
    """
    before = scaled_rows(_exp(1.0, logs), axes)
    turn, _, ratios = decompose(times_transpose(scaled_rows(_exp(-1.0, new_logs), new_axes), before))
    after = transposed(scaled_rows(_exp(1.0, new_logs), new_axes))
    axes, _, logs = decompose(times_transpose(after, scaled_rows(_exp(1 - weight, ratios), turn)))
    return axes, logs


def condition_blocks(
    cone: Formulas, parameters: Data, pairs: Vector, bound: float, weight: float, axes: Vector, logs: Vector
) -> None:
    """Move each cone's O the share `weight` towards its target, in units in which μ is 1.

    `pairs` holds each cone's x, its z, and then the noise in those and a spare entry. `axes` and `logs` hold
    the eigenvectors and log-eigenvalues of O. Those of the target stay within ±bound.
    """
    for k in range(len(parameters)):
        old_axes, old_logs = square_at(axes, k), triple_at(logs, k)
        x, z, noise = square_at(pairs, k)
        size_x, size_z = magnitude(x) + noise[0], magnitude(z) + noise[1]
        of_x = _noise(noise[0] / size_x, old_axes, old_logs)
        of_z = _noise(noise[1] / size_z, old_axes, scaled(-1.0, old_logs))
        x, z, shift = scaled(1 / size_x, x), scaled(1 / size_z, z), (log(size_x) - log(size_z)) / 2
        new_axes, new_logs = _target(cone, parameters[k], x, z, of_x, of_z)
        a, b, c = new_logs[0] + shift, new_logs[1] + shift, new_logs[2] + shift
        if isfinite(a + b + c):
            bounded = clip(a, -bound, bound), clip(b, -bound, bound), clip(c, -bound, bound)
            moved_axes, moved_logs = _towards(old_axes, old_logs, new_axes, bounded, weight)
            put_square(axes, k, moved_axes)
            put_triple(logs, k, moved_logs)


def decompose_blocks(roots: Vector, axes: Vector, logs: Vector) -> None:
    """Write the eigenvectors and log-eigenvalues of each O for which O⁻² is RᵀR, given those R."""
    for k in range(len(logs) // 3):
        found = decompose(transposed(square_at(roots, k)))
        put_square(axes, k, found[0])
        put_triple(logs, k, scaled(-1.0, found[2]))


def multiply_blocks(v: Vector, axes: Vector, eigenvalues: Vector) -> None:
    """Multiply each triple of v by the matrix with its eigenvectors and eigenvalues."""
    for k in range(len(v) // 3):
        along = entrywise(times(square_at(axes, k), triple_at(v, k)), triple_at(eigenvalues, k))
        put_triple(v, k, times(transposed(square_at(axes, k)), along))
