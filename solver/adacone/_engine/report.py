"""The engine's findings as the fields of a `Result` or a `Progress`."""

from typing import Any

import cython

from adacone._engine.terms import KINDS_OF_STEP, SQUARE, VALUE

if not cython.compiled:
    from adacone._engine.arrays import fill, reals
    from adacone._engine.check import Check, PointErrors
    from adacone._engine.matrix import Matrix
    from adacone._engine.model import PrimalDual
    from adacone._engine.monitor import Monitor
    from adacone._engine.native import Flag, Index, Vector, nan, sqrt
    from adacone._engine.transfer import copy_in, copy_out

#: An entry of a ray below this share of the largest is not worth a mention.
NEGLIGIBLE = 1e-6


def add_point(fields: Any, point: PrimalDual, sign: float) -> None:
    """Copies of x, y and z, with the multipliers of an objective that has this sign."""
    fields["x"], fields["y"], fields["z"] = (
        copy_out(point.x, 1.0),
        copy_out(point.y, sign),
        copy_out(point.z, sign),
    )


def add_errors(fields: Any, errors: PointErrors, is_whole: Flag) -> None:
    """If the errors are whole, each takes in the tests of single entries that go with it."""
    fields["primal_residual"] = max(errors.primal, errors.row) if is_whole else errors.primal
    fields["dual_residual"] = max(errors.dual, errors.column) if is_whole else errors.dual
    fields["gap"] = max(errors.gap, errors.complementarity) if is_whole else errors.gap


def add_work(fields: Any, monitor: Monitor) -> None:
    fields["iterations"], fields["conditionings"] = monitor.iterations, max(monitor.factorisations - 1, 0)
    steps = fields["steps"] = {}
    for kind in range(len(monitor.steps)):
        if monitor.steps[kind]:
            steps[KINDS_OF_STEP[kind]] = monitor.steps[kind]


def add_answer(fields: Any, monitor: Monitor, sign: float, is_optimal: Flag, has_stalled: Flag) -> None:
    """The monitor's point, with its objective and its errors."""
    add_point(fields, monitor.best, sign)
    is_excused: Flag = is_optimal and monitor.strict.error > monitor.tol
    errors: PointErrors = monitor.excusing if is_excused else monitor.strict
    # A point that fails must show it in its errors.
    seems_optimal: Flag = not is_optimal and max(errors.primal, errors.dual, errors.gap) <= monitor.tol
    add_errors(fields, errors, has_stalled or seems_optimal)
    fields["objective"] = 0.0 + sign * (monitor.objective + monitor.check.model.constant)
    fields["rounding_excused"] = is_excused


def add_certificate(fields: Any, check: Check, is_farkas: Flag, has_ray: Flag) -> None:
    """The fields of an outcome without a point. What has no meaning then is NaN."""
    fields["objective"] = fields["primal_residual"] = fields["dual_residual"] = fields["gap"] = nan
    fields["x"] = copy_out(check.point.x, nan)
    if is_farkas and has_ray:
        check.model.A.column_sums(VALUE, check.point.y, check.point.z)
    fields["y"] = copy_out(check.point.y, 1.0 if is_farkas and has_ray else nan)
    fields["z"] = copy_out(check.point.z, -1.0 if is_farkas and has_ray else nan)
    if has_ray:
        fields["certificate"] = copy_out(check.point.y if is_farkas else check.point.x, 1.0)


def find_row_sizes(A: Matrix, out: Vector) -> None:
    """The 2-norm of each row, or 1 for an empty one. A multiplier times this is free of the row's unit."""
    A.row_sums(SQUARE, reals(A.n, 1.0), out)
    for i in range(A.m):
        out[i] = sqrt(out[i]) if out[i] else 1.0


def heaviest(ray: Any, A: Matrix | None, most: Index) -> Any:
    """The places of a ray's largest entries, and how many are worth a mention. A Farkas ray comes with A."""
    size: Index = len(ray)
    weights, sizes, largest, count = reals(size), reals(size), 0.0, 0
    copy_in(ray, 1.0, weights, 0, size)
    fill(sizes, 1.0)
    if A is not None:
        find_row_sizes(A, sizes)
    for k in range(size):
        weights[k] = abs(weights[k]) * sizes[k]
        largest = max(largest, weights[k])
    for k in range(size):
        count += weights[k] >= NEGLIGIBLE * largest
    places = []
    for _ in range(min(count, most)):
        top = 0
        for k in range(size):
            top = k if weights[k] > weights[top] else top
        places.append(top)
        weights[top] = -1.0
    return places, count
