"""What the central path needs of a cone with three entries, from a barrier F of degree 3.

On the path z = τ·z̃ with z̃ = −F′(x), and x = τ·x̃ for the point x̃ at which −F′ is z. Off it, we follow Dahl
and Andersen: W⁻¹ is the matrix nearest to τF″(x) that takes x to z and x̃ to z̃.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from adacone._cones.nonsymmetric.target import decompose
from adacone._cones.nonsymmetric.vectors import Triple, combined, cross, dot, row, scaled, transposed
from adacone._devices.arrays import Vector
from adacone._devices.kernels import subroutine

#: xᵀz·x̃ᵀz̃ is 9 on the path. Where it exceeds that by less than the first share, x and x̃ are parallel. By
#: more than the second, the matrix would not keep x inside. Either way W⁻¹ is τF″(x) itself.
CENTRED, ASTRAY = 1e-7, 100.0
#: The halvings by which the longest step is found.
HALVINGS = 10


class Calculus(NamedTuple):
    """The barrier of a kind of cone. Each function takes the cone's parameter first."""

    #: Whether a point is strictly inside the cone, or given True inside its dual.
    inside: Callable[[float, Triple, bool], bool]
    #: −F′(x), and for a z the x at which that is z.
    shadow: Callable[[float, Triple], Triple]
    dual_shadow: Callable[[float, Triple], Triple]
    #: F″(x)⁻¹v for x and v, and F‴(x)[a, b] for x, a and b.
    solve: Callable[[float, Triple, Triple], Triple]
    third: Callable[[float, Triple, Triple, Triple], Triple]


@subroutine
def scale(f: Calculus, parameters: Vector, all_x: Vector, all_z: Vector, axes: Vector, logs: Vector) -> bool:
    """Write the eigenvectors and log-eigenvalues of each cone's O. False if a point is not inside."""
    for k in range(len(parameters)):
        parameter, x, z = parameters[k], row(all_x, k), row(all_z, k)
        if not (f.inside(parameter, x, False) and f.inside(parameter, z, True)):
            return False
        level, near_z, near_x = dot(x, z) / 3, f.shadow(parameter, x), f.dual_shadow(parameter, z)
        off_x, off_z = combined(1.0, x, -level, near_x), combined(1.0, z, -level, near_z)
        # W⁻¹ is a sum of three terms vvᵀ. The last v is orthogonal to x and x̃, and keeps F″'s size there.
        product, plain = dot(off_x, off_z), not CENTRED < dot(off_x, off_z) / (3 * level) < ASTRAY
        last = cross(x, (0.0, z[2], -z[1])) if plain else cross(x, off_x)
        image = f.solve(parameter, x, last)
        if plain:
            off_z = cross(x, image)
            product = dot(off_z, f.solve(parameter, x, off_z)) / level
        rows = (
            scaled(math.sqrt(level / 3), near_z) if plain else scaled(1 / math.sqrt(3 * level), z),
            scaled(1 / math.sqrt(product), off_z),
            scaled(math.sqrt(level / dot(last, image)), last),
        )
        basis, _, inverse = decompose(transposed(rows))
        if not math.isfinite(inverse[0] + inverse[1] + inverse[2]):
            return False
        for i in range(3):
            logs[k, i] = -inverse[i]
            axes[k, i, 0], axes[k, i, 1], axes[k, i, 2] = basis[i]
    return True


@subroutine
def aim(f: Calculus, parameters: Vector, all_x: Vector, level: float, dx: Vector, dz: Vector) -> None:
    """Overwrite dz with level·z̃, plus the second-order effect of the predicted changes dx and dz."""
    for k in range(len(parameters)):
        parameter, x = parameters[k], row(all_x, k)
        effect = f.third(parameter, x, row(dx, k), f.solve(parameter, x, row(dz, k)))
        dz[k, 0], dz[k, 1], dz[k, 2] = combined(level, f.shadow(parameter, x), 0.5, effect)


@subroutine
def reach(f: Calculus, parameters: Vector, points: Vector, changes: Vector, dual: bool, most: float) -> float:
    """Nearly the longest step, up to `most`, that keeps every point inside."""
    for k in range(len(parameters)):
        point, change, low, high = row(points, k), row(changes, k), most, most
        while low > 1e-12 and not f.inside(parameters[k], combined(1.0, point, low, change), dual):
            low, high = low / 2, low
        for _ in range(HALVINGS if low < high else 0):
            middle = (low + high) / 2
            fits = f.inside(parameters[k], combined(1.0, point, middle, change), dual)
            low, high = (middle, high) if fits else (low, middle)
        most = low
    return most


#: The tasks of `on_path`.
SCALE, AIM, REACH, DUAL_REACH = range(4)


@subroutine
def on_path(
    f: Calculus, task: int, parameters: Vector, level: float, x: Vector, a: Vector, b: Vector, axes: Vector
) -> float:
    """The three functions above behind one signature, so that a kind of cone compiles its barrier once."""
    if task == SCALE:
        return 1.0 * scale(f, parameters, x, a, axes, b)
    if task == AIM:
        aim(f, parameters, x, level, a, b)
        return 0.0
    return reach(f, parameters, x, a, task == DUAL_REACH, level)
