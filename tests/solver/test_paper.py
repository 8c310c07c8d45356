"""Algorithms 1 and 2 against naive transcriptions of the paper, its example and its lemmas."""

import itertools
import pickle

import numpy as np
import planted
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.linalg import norm, pinv
from numpy.testing import assert_allclose
from planted import LINEAR_SOLVERS, paper_lp, paper_socp, project

import adacone
from adacone._linear.dense import nullspace

EXAMPLE = planted.Planted(
    np.array(
        [
            [3.57, 3.45, 3.33, 64.24, -72.76],
            [3.45, 3.33, 3.23, 95.14, -23.34],
            [3.33, 3.23, 3.13, 93.53, -17.43],
        ]
    ),
    np.array([-10.44, 20.65, 22.94]),
    np.array([0.37, 1.93, -0.12, -0.38, 1.01]),
    adacone.Cones(nonneg=5),
)
EXAMPLE_X = [0, 0, 4.257195, 0.198513, 0.513591]
INSTANCES = {"lp": paper_lp(30, 1), "socp": paper_socp([1, 1, 4, 3, 10, 2, 4, 5], 1)}


def abs_cone(v, cones):
    return 2 * project(v, cones) - v


def abs_range(A, v):
    return 2 * pinv(A) @ (A @ v) - v


def algorithm_1(A, b, c, cones, mu, s):
    d = pinv(A) @ b + mu / 2 * (abs_range(A, c) - c)
    while True:
        p = abs_cone(s, cones)
        r = abs_range(A, p)
        s = s / 2 - r / 2 + d
        yield project(s, cones), project(-s, cones) / mu


def algorithm_2(A, b, c, cones, mu, x, z, t, schedule):
    """Yields the projected pair of each new s, which is what the solver reports."""
    sizes = [1] * cones.nonneg + list(cones.soc)
    for iteration in itertools.count(1):
        if iteration == 1 or iteration in schedule:
            o, h = np.empty(len(c)), 0
            for size in sizes:
                o[h : h + size] = abs(x[h] - norm(x[h + 1 : h + size])) / abs(z[h])
                h += size
            spread = np.log(o.max()) - np.log(o.min())
            o = o ** (min(1, t / spread) if spread else 1)
            d = pinv(A * o) @ b + mu / 2 * (abs_range(A * o, o * c) - o * c)
            s = x / o - mu * o * z
        p = abs_cone(s, cones)
        r = abs_range(A * o, p)
        s = s / 2 - r / 2 + d
        x, z = o * (p + s) / 2, (p - s) / o / (2 * mu)
        yield o * project(s, cones), project(-s, cones) / o / mu


def trace(problem, count, **options):
    seen = []
    adacone.solve(problem, max_iter=count, tol=1e-300, check_every=1, callback=seen.append, **options)
    assert [step.iteration for step in seen] == list(range(1, count + 1))
    return seen


def assert_follows(seen, naive, atol):
    for step, (x, z) in zip(seen, naive, strict=False):
        assert_allclose(step.x, x, atol=atol, rtol=0, err_msg=f"x at iteration {step.iteration}")
        assert_allclose(step.z, z, atol=atol, rtol=0, err_msg=f"z at iteration {step.iteration}")


@pytest.mark.parametrize("linear_solver", LINEAR_SOLVERS)
@pytest.mark.parametrize("kind", INSTANCES)
@pytest.mark.parametrize(
    ("schedule", "t", "mu"), [((), 9.2, 1.0), ((7, 20, 21, 35), 4.0, 0.3), (range(1, 9), 1.7, 2.0)]
)
@pytest.mark.parametrize("own_start", [False, True])
def test_paper_follows_algorithm_2(kind, linear_solver, schedule, t, mu, own_start):
    instance, rng = INSTANCES[kind], np.random.default_rng(5)
    e = np.concatenate(
        [np.eye(1, size)[0] for size in [1] * instance.cones.nonneg + list(instance.cones.soc)]
    )
    start = (rng.standard_normal(30), rng.standard_normal(30)) if own_start else (e, e)
    options = {"schedule": schedule, "t": t, "mu": mu, "start": start if own_start else None}
    seen = trace(instance.problem(), 45, method="paper", linear_solver=linear_solver, **options)
    assert_follows(seen, algorithm_2(*instance[:4], mu, *start, t, schedule), atol=1e-8)
    assert seen[-1].conditionings == len(set(schedule) - {1})


@pytest.mark.parametrize("linear_solver", LINEAR_SOLVERS)
@pytest.mark.parametrize("kind", INSTANCES)
def test_plain_follows_algorithm_1(kind, linear_solver):
    instance, (x, z) = INSTANCES[kind], np.random.default_rng(2).standard_normal((2, 30))
    seen = trace(instance.problem(), 30, method="plain", mu=0.5, start=(x, z), linear_solver=linear_solver)
    assert_follows(seen, algorithm_1(*instance[:4], 0.5, x - 0.5 * z), atol=1e-10)


def test_checks_do_not_change_the_iterates():
    problem, options = INSTANCES["lp"].problem(), {"method": "paper", "schedule": [12, 31]}
    result = adacone.solve(problem, max_iter=37, tol=1e-300, **options)
    assert_allclose(result.x, trace(problem, 37, **options)[-1].x, atol=1e-10)


@pytest.mark.parametrize("method", ["auto", "paper", "plain"])
def test_example_optimum(method):
    result = adacone.solve(EXAMPLE.problem(), method=method)
    planted.assert_optimal(EXAMPLE._replace(value=-0.067570954), result)
    assert_allclose(result.x, EXAMPLE_X, atol=1e-5)


def test_example_converges_fastest_with_the_worst_condition_number():
    scalings = {
        2046.4: (np.ones(3), np.ones(5)),
        2043.9: (np.array([0.0217, 0.0215, 0.0222]), np.full(5, 0.4722)),
        72079.1: (np.ones(3), np.array([0.0792, 0.0884, 14.5484, 292.9524, 316.2179])),
    }
    exact, needed = adacone.solve(EXAMPLE.problem(), tol=1e-12).x, []
    for condition, (D, E) in scalings.items():
        A = D[:, None] * EXAMPLE.A * E
        assert np.linalg.cond(A) == pytest.approx(condition, abs=0.06)
        seen = trace(adacone.Problem(A, D * EXAMPLE.b, E * EXAMPLE.c), 100, method="plain")
        needed.append(next(step.iteration for step in seen if norm(E * step.x - exact) < 1e-6))
    assert_allclose(needed, [59, 76, 4], atol=1)


CONES = adacone.Cones(nonneg=4, soc=[3, 5])


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(1, 11), st.floats(0.1, 10))
def test_lemmas(seed, m, mu):
    rng = np.random.default_rng(seed)
    A, (x, z) = rng.standard_normal((m, 12)), planted.complementary(rng, CONES)
    problem = adacone.Problem(A, A @ x, A.T @ rng.standard_normal(m) + z, CONES)

    def orbit(s, count):
        steps = []
        options = {"method": "plain", "mu": mu, "start": (s, 0 * s), "tol": 1e-300, "check_every": 1}
        adacone.solve(problem, max_iter=count, callback=steps.append, **options)
        return np.array([s] + [step.x - mu * step.z for step in steps])

    def star(s):
        """|s|⋆, read off one iteration: s⁺ = (s − |s|⋆)/2 + d, and d is the step from 0."""
        return s - 2 * (orbit(s, 1)[1] - orbit(0 * s, 1)[1])

    u, v = rng.standard_normal((2, 12))
    assert norm(star(u)) == pytest.approx(norm(u))  # Lemma 1
    assert star(u) @ star(v) >= u @ v - 1e-9
    fixed = x - mu * z
    assert_allclose(orbit(fixed, 1)[1], fixed, atol=1e-8)  # Lemma 2
    path = orbit(u, 30)  # Lemma 3
    distances, steps = norm(path - fixed, axis=1), norm(np.diff(path, axis=0), axis=1)
    assert (steps**2 + distances[1:] ** 2 <= distances[:-1] ** 2 + 1e-9).all()


@pytest.mark.parametrize("linear_solver", ["nullspace", "gram"])
@pytest.mark.parametrize("instance", [paper_lp(100), paper_socp([4] * 25)], ids=["lp", "socp"])
@pytest.mark.parametrize("targets", [(1e-3, 1e-2), (1e-3, 1e-9), (1e-10, 1e-10)])
def test_matched_accuracy_rule(instance, linear_solver, targets):
    A, b, c = instance[:3]

    def beats(point, share=1.0):
        gap = abs(pinv(A) @ b @ (c - point.z) - c @ point.x)
        return norm(A @ point.x - b) < share * targets[0] and gap < share * targets[1]

    seen, start = [], (np.linspace(1, 3, 100), np.ones(100))
    options = {"match": targets, "linear_solver": linear_solver, "start": start, "callback": seen.append}
    result = adacone.solve(instance.problem(), method="paper", **options)
    assert beats(result, 1.01)
    assert not any(beats(step, 0.1) for step in seen[:-1])
    assert result.status == ("optimal" if result.error <= 1e-8 else "stopped")


def test_an_unbeatable_rival_ends_at_the_limit():
    result = adacone.solve(paper_lp(30).problem(), method="paper", match=(1e-30, 1e-30), max_iter=500)
    assert result.status == "iteration_limit"


def test_a_start_of_zeros_is_clamped():
    instance = paper_lp(30, 1)
    start = np.r_[np.zeros(10), np.ones(20)], np.r_[np.ones(5), np.zeros(10), np.ones(15)]
    planted.assert_optimal(instance, adacone.solve(instance.problem(), method="paper", start=start))


def test_an_endless_schedule_is_taken():
    result = adacone.solve(
        paper_lp(30, 1).problem(), method="paper", schedule=itertools.count(5, 5), max_iter=22
    )
    assert result.conditionings == 4


def test_paper_follows_algorithm_2_on_a_large_sparse_lp():
    instance = planted.optimal(np.random.default_rng(0), 150, adacone.Cones(nonneg=300), density=0.03)
    instance.A[np.arange(300) % 150, np.arange(300)] = 1.0  # an empty column would make a ratio infinite
    seen = trace(instance.problem(sparse=True), 20, method="paper", schedule=[8], linear_solver="supernodal")
    assert_follows(seen, algorithm_2(*instance[:4], 1.0, np.ones(300), np.ones(300), 9.2, [8]), atol=1e-7)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("kind", INSTANCES)
@pytest.mark.parametrize("options", [{}, {"schedule": range(1, 40, 3), "mu": 0.3}], ids=["default", "often"])
def test_the_papers_policy_gives_the_defaults_iterates(kind, sparse, options):
    problem, count = INSTANCES[kind].problem(sparse=sparse), 45 if options else 305
    policy = pickle.loads(pickle.dumps(adacone.paper_policy()))
    default, given = (trace(problem, count, method="paper", policy=p, **options) for p in (None, policy))
    assert given[-1].conditionings == default[-1].conditionings > 0
    assert_follows(given, [(step.x, step.z) for step in default], atol=0)


@pytest.mark.parametrize("linear_solver", LINEAR_SOLVERS)
@pytest.mark.parametrize("own_start", [False, True])
def test_a_policy_written_from_the_paper_follows_algorithm_2(linear_solver, own_start):
    def policy(state):
        o = abs(state.x / state.z)
        state.x[:] = state.z[:] = state.o[:] = np.nan  # these are the policy's own
        return list(o ** min(1, 4 / np.log(o.max() / o.min())))

    instance, start = INSTANCES["lp"], np.random.default_rng(5).uniform(1, 2, (2, 30)) ** own_start
    options = {"schedule": (7, 20), "mu": 0.3, "start": start if own_start else None}
    seen = trace(
        instance.problem(), 30, method="paper", policy=policy, linear_solver=linear_solver, **options
    )
    assert_follows(seen, algorithm_2(*instance[:4], 0.3, *start, 4, (7, 20)), atol=1e-8)


def test_a_policy_sees_the_schedule_the_errors_and_its_last_diagonal():
    states, o = [], np.arange(1.0, 31)
    options = {
        "schedule": [1, 5, 9],
        "mu": 4,
        "policy": lambda state: states.append(state) or o * len(states),
    }
    seen = trace(INSTANCES["lp"].problem(), 10, method="paper", **options)
    assert [state.iteration for state in states] == [1, 5, 9]
    assert_allclose([state.o for state in states], [np.ones(30), o, 2 * o])
    assert states[0].gap == np.inf
    for name in ("primal_residual", "dual_residual", "gap"):
        assert getattr(states[2], name) == pytest.approx(getattr(seen[7], name), rel=1e-6)


def test_a_policy_that_returns_none_keeps_the_factor(monkeypatch):
    factors, factor, rule = [], nullspace.NullSpace.factor, adacone.paper_policy()
    monkeypatch.setattr(nullspace.NullSpace, "factor", lambda *given: factors.append(1) or factor(*given))
    problem, options = INSTANCES["socp"].problem(), {"method": "paper", "linear_solver": "nullspace"}
    choosy = {
        "schedule": range(1, 99),
        "policy": lambda state: rule(state) if state.iteration == 12 else None,
    }
    seen = trace(problem, 30, **options, **choosy)
    assert (seen[-1].conditionings, len(factors)) == (1, 2)
    assert_follows(seen, [(step.x, step.z) for step in trace(problem, 30, schedule=[12], **options)], atol=0)


@pytest.mark.parametrize(
    ("returned", "cause"),
    [
        (np.ones(29), r"shape \(29,\).*\(30,\)"),
        (np.eye(30), r"shape \(30, 30\)"),
        (2.0, "a single number"),
        (False, "a bool"),
        ("ones", "a str"),
        ([[1], [1, 2]], "a list"),
        (np.ones(30) * 1j, "complex128"),
        *(
            (np.r_[1, value, np.ones(28)], rf"o\[1\] = {value}.*positive")
            for value in (0, -1, np.nan, np.inf)
        ),
        (np.r_[np.ones(4), 2, np.ones(25)], r"o\[4\] = 2.*even within each cone"),
    ],
)
def test_a_bad_diagonal_is_named(returned, cause):
    with pytest.raises(ValueError, match=f"at iteration 3 the policy returned.*{cause}"):
        adacone.solve(
            INSTANCES["socp"].problem(), method="paper", schedule=[3], policy=lambda state: returned
        )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"policy": abs}, "policy applies to method paper"),
        ({"method": "paper", "policy": 3}, "must be a function"),
        ({"method": "paper", "policy": dict}, "must be a function"),
        ({"method": "paper", "policy": abs, "t": 2}, r"paper_policy\(t="),
        *(
            ({name: 1e-6}, "did you mean tol")
            for name in ("eps", "eps_abs", "tolerance", "rtol", "FeasibilityTol")
        ),
        ({"step": "auto"}, "did you mean steps"),
    ],
)
def test_a_misplaced_setting_is_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        adacone.solve(EXAMPLE.problem(), **options)


def test_the_papers_policy_checks_its_cap():
    with pytest.raises(ValueError, match="t must be positive"):
        adacone.paper_policy(t=0)
