"""The projection and the target of the exponential and power cones, on extreme points and extreme scalings.

The cones' rays and normals are written out here anew, so that no check relies on the code that it checks.
"""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm
from scipy.spatial.transform import Rotation

from adacone._cones import Conditioning
from adacone._cones.nonsymmetric import Exponential, Power, TripleMetric
from adacone._devices import HOST

COUNT = 300
KINDS = [
    *((Exponential, offset) for offset in (0.0, -25.0, 12.0)),
    *((Power, alpha) for alpha in (0.5, 0.17, 1e-3, 1 - 1e-6)),
]
every_kind = pytest.mark.parametrize(("kind", "parameter"), KINDS)


def family_of(kind, parameter, count=COUNT):
    return kind(np.arange(3 * count), np.full(count, 3), np.full(count, parameter))


def unit(v):
    return v / norm(v, axis=1, keepdims=True)


def from_logs(factors, logs):
    return unit(np.column_stack(factors) * np.exp(logs - logs.max(axis=1, keepdims=True)))


def boundary(kind, parameter, rng):
    """Rays of the boundary with their inward normals, from all its parts and far into their tails."""
    r, one = rng.standard_normal(COUNT) * 10 ** rng.uniform(-2, 4, COUNT), np.ones(COUNT)
    if kind is Power:
        sign, logs = rng.choice([-1.0, 1.0], COUNT), np.outer(r, [1 - parameter, -parameter, 0])
        return from_logs([one, one, sign], logs), from_logs(
            [parameter * one, (1 - parameter) * one, -sign], -logs
        )
    logs = np.outer(r, [0, 0, 1])
    g, d = from_logs([r - parameter, one, one], logs), from_logs([-one, r - parameter - 1, one], -logs)
    face, edge = slice(0, 40), slice(40, 80)
    g[face], d[face] = from_logs([-one, 0 * one, one], logs)[face], [0, 1, 0]
    g[edge], d[edge] = [-1, 0, 0], from_logs([0 * one, one, one], logs)[edge]
    return g, d


def metric_of(family, rng, style, spread, g, d):
    """A metric with these extreme eigenvalues, and a function that multiplies by its powers."""
    logs = spread * rng.choice([-1, 0, 0.5, 1], (COUNT, 3))
    logs -= logs.mean(axis=1, keepdims=True)
    axes = Rotation.random(COUNT, rng).as_matrix()
    if style == "diagonal":
        axes = np.tile(np.eye(3), (COUNT, 1, 1))
    elif style == "aligned":  # as near the end of a solve
        tilt = Rotation.from_rotvec(rng.standard_normal((COUNT, 3)) * 10 ** rng.uniform(-12, 0, (COUNT, 1)))
        axes = np.stack([g, d, np.cross(g, d)], axis=1) @ tilt.as_matrix()
    guess = rng.integers(0, 2, COUNT), rng.choice([np.nan, 0.0, -7.0, 3.0, 1e30], COUNT)

    def times(v, power):
        return np.einsum("kij,ki->kj", axes, np.einsum("kij,kj->ki", axes, v) * np.exp(power * logs))

    return TripleMetric(family, np.zeros(COUNT), axes, logs, guess), times, np.exp(np.ptp(logs, axis=1))


@every_kind
@settings(max_examples=12)
@given(
    seed=st.integers(0, 2**32 - 1),
    style=st.sampled_from(["random", "diagonal", "aligned"]),
    spread=st.sampled_from([11, 3, 0]),
    size=st.sampled_from([1.0, 1e-200, 1e200]),
)
def test_a_planted_projection_is_found_from_any_guess(kind, parameter, seed, style, spread, size):
    """With x in the cone, z in its dual and xᵀz = 0, the projection of O⁻¹x − Oz is O⁻¹x."""
    rng = np.random.default_rng(seed)
    g, d = boundary(kind, parameter, rng)
    metric, times, condition = metric_of(family_of(kind, parameter), rng, style, spread, g, d)
    along, outside = 10 ** (-rng.choice([0, 0, 4, 15, 30], (2, COUNT, 1)) * rng.random((2, COUNT, 1)))
    p = along * unit(times(g, -1))
    s = p - outside * unit(times(d, 1))
    for _ in "from the guess", "from its own root":
        found, _, z = (part.reshape(-1, 3) / size for part in metric.parts(size * s.ravel()))
        allowed = 1e-13 * condition * norm(s, axis=1)
        assert (norm(found - p, axis=1) <= allowed).all()
        assert (norm(found - times(z, 1) - s, axis=1) <= allowed).all()


@every_kind
@settings(max_examples=12)
@given(seed=st.integers(0, 2**32 - 1), spread=st.sampled_from([11, 3, 0]))
def test_any_point_meets_the_optimality_conditions(kind, parameter, seed, spread):
    rng = np.random.default_rng(seed)
    g, d = boundary(kind, parameter, rng)
    metric, times, condition = metric_of(family_of(kind, parameter), rng, "random", spread, g, d)
    exponents = rng.choice([0, 3, 20, 300], (COUNT, 3)) * rng.random((COUNT, 3))
    s = rng.choice([-1.0, 0.0, 1.0], (COUNT, 3), p=[0.4, 0.2, 0.4]) * 10**-exponents
    p = metric.project(s.ravel()).reshape(-1, 3)
    size = np.abs(s).max(axis=1, keepdims=True) + 1e-270
    p, s, allowed = p / size, s / size, 1e-13 * condition
    assert (np.abs((p * (p - s)).sum(axis=1)) <= allowed).all()
    # No ray may make an obtuse angle with p − s, and no normal with p.
    for shift in range(0, COUNT, 3):
        assert ((unit(times(np.roll(g, shift, axis=0), -1)) * (p - s)).sum(axis=1) >= -allowed).all()
        assert ((unit(times(np.roll(d, shift, axis=0), 1)) * p).sum(axis=1) >= -allowed).all()


@pytest.mark.parametrize("v0", [-30.0, 18.0, 40.0])
def test_small_entries_keep_their_digits_beside_a_huge_one(v0):
    point = np.array([v0, 1.0, np.exp(v0)])
    normal = np.array([-1.0, v0 - 1, np.exp(-v0)])
    outside = point - 1e-6 * normal / np.abs(normal / point).max()
    assert_allclose(family_of(Exponential, 0.0, 1).project(outside), point, rtol=1e-12)


@every_kind
def test_a_point_that_is_not_finite_stays_so(kind, parameter):
    v = np.array([[np.nan, 1, 1], [1, -np.inf, 1], [np.inf, np.inf, -np.inf]])
    projected = family_of(kind, parameter, 3).project(v.ravel())
    assert not np.isfinite(projected).reshape(3, 3).all(axis=1).any()


@every_kind
def test_the_interior_point_is_inside_the_cone_and_its_dual(kind, parameter):
    g, d = boundary(kind, parameter, np.random.default_rng(0))
    assert (np.vstack([g, d]) @ family_of(kind, parameter, 1).interior() > 0).all()


def test_on_a_symmetric_cone_the_target_is_that_of_nesterov_and_todd():
    """With α = ½ and equally deep x and z, the target takes z to a multiple of x."""
    family, x, z = family_of(Power, 0.5, 1), np.array([9.0, 1.0, 1.5]), np.array([0.5, 8.0, -2.0])
    metric = family.uniform(np.zeros(1)).next(Conditioning(x, z, 1e-12, 1e-12, 1e-12, 0.0, 22.0, 1.0, HOST))
    assert_allclose(metric.shape(z, 2) * np.exp(2 * metric.log_scale), x, rtol=1e-3)


def test_half_a_move_ends_at_the_geometric_mean():
    family, rng = family_of(Exponential, 0.0, 1), np.random.default_rng(0)

    def moved(metric, s, weight):
        x, z = family.project(s), family.project_dual(-s)
        metric = metric.next(Conditioning(x, z, 0.1, 0.1, 0.1, 0.0, 22.0, weight, HOST))
        return metric, metric.blocks(np.arange(1), None, 2)[0] * np.exp(2 * metric.log_scale)

    first, old = moved(family.uniform(np.zeros(1)), rng.standard_normal(3), 1.0)
    s = np.array([2.0, 1.0, 0.5])
    new, half = moved(first, s, 1.0)[1], moved(first, s, 0.5)[1]
    assert_allclose(half, old @ sqrtm(np.linalg.solve(old, new)), atol=1e-3 * norm(half))


@every_kind
@pytest.mark.parametrize("noise", [0.0, 1e-30, 1e-8, 1e40])
def test_the_next_metric_is_within_the_spread_at_any_point(kind, parameter, noise):
    rng, family = np.random.default_rng(0), family_of(kind, parameter)
    x, z = (v * rng.choice([0, 1e-90, 1, 1e90], (COUNT, 1)) for v in boundary(kind, parameter, rng))
    metric = family.uniform(np.full(COUNT, 1.5))
    for _ in range(3):
        metric = metric.next(Conditioning(x.ravel(), z.ravel(), noise, noise, noise, 3.0, 22.0, 0.8, HOST))
    eigenvalues = np.linalg.eigvalsh(metric.blocks(np.arange(COUNT), None, 1))
    assert (np.abs(np.log(eigenvalues) + metric.log_scale[:, None] - 1.5) <= 11.01).all()
