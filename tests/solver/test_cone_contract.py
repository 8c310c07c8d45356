"""What the solver relies on in every kind of cone. A new kind adds one line to KINDS."""

import general
import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose

from adacone import Cone, ExpCone, PowerCone, Problem, PsdCone
from adacone._cones import Conditioning
from adacone._devices import HOST

pytestmark = pytest.mark.engine

KINDS = {
    "Lorentz": [Cone(0, 1), Cone(1, 2), Cone(3, 9), Cone(12, 2, True), Cone(14, 5, True), Cone(19, 9)],
    "exponential": [ExpCone(3 * k, reverse=k == 2) for k in range(8)],
    "power": [PowerCone(3 * k, alpha) for k, alpha in enumerate([0.5, 0.01, 0.3, 0.7, 0.999])],
    "semidefinite": [PsdCone(0, 3), PsdCone(6, 1), PsdCone(7, 5), PsdCone(22, 3), PsdCone(28, 2)],
}


@pytest.fixture(params=KINDS)
def family(request):
    return general.cone_set(KINDS[request.param]).families[0]


@pytest.fixture(params=range(4))
def rng(request):
    return np.random.default_rng(request.param)


def random_point(family, rng):
    return rng.standard_normal(len(family.members))


def conditioned(family, rng):
    """A metric after three conditionings on a complementary pair."""
    metric, s = family.uniform(rng.standard_normal(family.count)), random_point(family, rng)
    x, z = np.zeros((2, family.members.max() + 1))
    x[family.members], z[family.members] = family.project(s), family.project_dual(-s)
    for noise in (0.3, 0.1, 0.03):
        metric = metric.next(Conditioning(x, z, noise, noise, noise, 0.0, 22.0, 0.8, HOST))
    return metric


def assert_complementary(family, x, z):
    scale = 1e-9 * (1 + norm(x) + norm(z))
    assert_allclose(family.project(x), x, atol=scale)
    assert_allclose(family.project_dual(z), z, atol=scale)
    assert_allclose(family.sum(x * z), 0, atol=scale * (1 + norm(x) + norm(z)))


def test_a_point_splits_into_its_two_projections(family, rng):
    v = random_point(family, rng)
    given = v.copy()
    x, z = family.project(v), family.project_dual(-v)
    assert_allclose(x - z, given, atol=1e-10)
    assert_complementary(family, x, z)
    assert (v == given).all()


def test_the_interior_point_is_well_inside_the_cone_and_its_dual(family, rng):
    near = family.interior() + 0.02 * random_point(family, rng)
    assert_allclose(family.project(near), near, atol=1e-12)
    assert_allclose(family.project_dual(near), near, atol=1e-12)


def test_only_a_symmetric_family_is_its_own_dual(family, rng):
    points = [random_point(family, rng) for _ in range(20)]
    assert all(np.allclose(family.project(v), family.project_dual(v)) for v in points) == family.is_symmetric


def assert_accepted(family, units, rng):
    v = random_point(family, rng)
    assert_complementary(family.in_units(units), family.project(v) / units, family.project_dual(-v) * units)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("from_imbalance", [False, True])
def test_the_scale_factors_keep_a_pair_complementary(kind, from_imbalance, rng):
    (family,) = general.cone_set(KINDS[kind]).families
    A = rng.standard_normal((5, len(family.members))) * np.exp(3 * random_point(family, rng))
    scales = general.workspace(Problem.general(A, A[0], row_lower=1, row_upper=1, cones=KINDS[kind])).scales
    if from_imbalance:
        start = np.array(scales.scales)
        start[family.members] *= np.exp(conditioned(family, rng).imbalance())
        scales.equilibrate(start)
    units = np.asarray(scales.scales)[family.members]
    assert units.max() > 2 * units.min()
    assert_accepted(family, units / np.exp(np.log(units).mean()), rng)


@pytest.mark.parametrize("kind", KINDS)
def test_the_check_projects_as_the_family_does(kind, rng):
    (family,) = general.cone_set(KINDS[kind]).families
    x, z = random_point(family, rng), random_point(family, rng)
    problem = Problem.general(np.ones((1, len(x))), 0 * x, row_lower=1, row_upper=1, cones=KINDS[kind])
    moved, at = general.judged(problem, x, [0], z).best, family.members
    assert_allclose(np.asarray(moved.x)[at], family.project(x[at]), atol=1e-9)
    assert_allclose(np.asarray(moved.z)[at], family.project_dual(z[at]), atol=1e-9)


def test_the_state_splits_under_a_metric(family, rng):
    metric, s = conditioned(family, rng), random_point(family, rng)
    p = metric.project(s)
    assert_complementary(family, metric.shape(p, 1), metric.shape(p - s, -1))


@pytest.mark.parametrize("power", [1, -1, 2, -2])
def test_the_blocks_and_the_terms_are_the_shape(family, rng, power):
    metric, v = conditioned(family, rng), random_point(family, rng)
    shaped = metric.shape(v, power)
    assert_allclose(metric.shape(shaped, -power), v, atol=1e-8)
    for which, local in family.by_size():
        blocks = metric.blocks(which, local, power)
        assert np.linalg.eigvalsh(blocks).min() > 0
        assert_allclose(np.einsum("kij,kj->ki", blocks, v[local]), shaped[local], atol=1e-9 * norm(shaped))
    if family.term_signs:
        terms = zip(family.term_signs, metric.terms(power), strict=True)
        added = sum(sign * term * family.sum(term * v)[family.owner] for sign, term in terms)
        assert_allclose(v - np.sign(power) * added, shaped, atol=1e-9 * norm(shaped))


@pytest.mark.parametrize("family", ["exponential", "power"], indirect=True)
def test_the_compiled_split_matches_the_plain_one(family, rng):
    metric, members = conditioned(family, rng), family.members
    s, x, z = rng.standard_normal((3, members.max() + 1))
    scale, p = np.exp(metric.log_scale)[family.owner], metric.project(s[members])
    metric.split(s, x, z)
    assert_allclose(x[members], metric.shape(p, 1) * scale, atol=1e-9)
    assert_allclose(z[members], metric.shape(p - s[members], -1) / scale, atol=1e-9)


@pytest.mark.parametrize("family", ["Lorentz", "semidefinite"], indirect=True)
def test_a_symmetric_cones_imbalance_is_a_change_of_units_that_it_accepts(family, rng):
    assert_accepted(family, np.exp(conditioned(family, rng).imbalance()), rng)
