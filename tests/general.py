"""General problems with every kind of bound and cone around a known answer, in spread units."""

import numpy as np
import pytest
import scipy.sparse as sp
from known_optima import _intervals

import adacone
from adacone import Cone, ExpCone, PowerCone, PsdCone
from adacone._cones import ConeSet
from adacone._engine.cones import cone_table
from adacone._problem.settings import Settings
from adacone._run.runner import Runner
from adacone_bench import verify

CONES = {
    "none": lambda at: [],
    "lorentz": lambda at: [Cone(at, 3), Cone(at + 3, 5)],
    "rotated": lambda at: [Cone(at, 4, rotated=True)],
    "exponential": lambda at: [ExpCone(at), ExpCone(at + 3, reverse=True)],
    "power": lambda at: [PowerCone(at, 0.3), PowerCone(at + 3, 0.8)],
    "semidefinite": lambda at: [PsdCone(at, 3)],
}


def arguments(rng, kind="none", *, quadratic=True, sparse=False, maximize=False, decades=0):
    """The arguments of `Problem.general`, with one kind of cone on variables and rows; and the answer x."""
    m, n = 14, 30
    cones, row_cones = CONES[kind](2), CONES[kind](1)
    A = rng.uniform(-1, 1, (m, n)) * (rng.random((m, n)) < (0.4 if sparse else 1))
    A[np.arange(m), rng.permutation(n)[:m]] = 1.5
    values, family = rng.standard_normal(n + m), cone_set(cones, row_cones, n, m)
    conic, pushes = family.mask(n + m), np.zeros(n + m)
    for each in family.families:
        s = values[each.members]
        values[each.members], pushes[each.members] = each.project(s), each.project_dual(-s)
    x = values[:n]
    activity = np.r_[x, A @ x]
    lower, upper, multipliers = _intervals(rng, activity)
    multipliers[conic], upper[conic] = pushes[conic], np.inf
    lower[conic] = np.where(np.arange(n + m) < n, -np.inf, activity - values)[conic]
    root = rng.standard_normal((n + 2, n)) * (rng.random((n + 2, n)) < (0.2 if sparse else 1)) / 3
    P = (root.T @ root + 0.1 * np.eye(n)) * quadratic
    c = A.T @ multipliers[n:] + multipliers[:n] - P @ x

    units = 10 ** rng.uniform(-decades / 2, decades / 2, n + m)
    units[family.members] = units[family.members[family.heads]][family.owner]
    sign, shaped = -1 if maximize else 1, sp.csr_array if sparse else np.asarray
    lower, upper, columns = lower * units, upper * units, units[:n]
    return {
        "A": shaped(units[n:, None] * A / columns),
        "c": sign * c / columns,
        "P": shaped(sign * P / np.outer(columns, columns)) if quadratic else None,
        "lower": lower[:n],
        "upper": upper[:n],
        "row_lower": lower[n:],
        "row_upper": upper[n:],
        "cones": cones,
        "row_cones": row_cones,
        "maximize": maximize,
    }, x * columns


def problem(rng, *kind, **options):
    return adacone.Problem.general(**arguments(rng, *kind, **options)[0])


def check(problem, value, status, result):
    assert result.status == status, result
    if status == "optimal":
        assert verify.errors(problem, result.x, result.y, result.z).error <= 2e-8
        assert result.objective == pytest.approx(value, rel=1e-6, abs=1e-6)
    elif status == "infeasible":
        assert verify.infeasibility_error(problem, result.certificate) <= 2e-8
    else:
        assert verify.unboundedness_error(problem, result.x, result.certificate) <= 2e-8


def workspace(problem, **options):
    """The engine's workspace, with the problem loaded and not yet solved."""
    return Runner(Settings(**options)).load(problem)


def judged(problem, x, y, z):
    """The engine's monitor, after it has checked this point and no other."""
    loaded = workspace(problem)
    loaded.take_start(
        -1.0 if problem.maximize else 1.0, *(np.array(v, float) for v in (x, y, z)), problem.shape
    )
    loaded.controller.check_start()
    return loaded.monitor


def cone_set(cones, row_cones=(), n=None, m=0):
    """Array code's view of cones. By default they are on just enough variables."""
    n = max(cone.start + cone.size for cone in cones) if n is None else n
    return ConeSet.of(cone_table(cones, row_cones, n, m))
