import tracemalloc

import numpy as np
import pytest
from scipy.optimize import linprog

from adacone_bench import generators
from adacone_bench.config import family


def test_the_example_has_the_known_optimum():
    problem = generators.example(5, 0)
    assert linprog(problem.c, A_eq=problem.A, b_eq=problem.b).fun == pytest.approx(-0.067570954, abs=1e-9)


def test_the_lps_follow_the_paper():
    rng = np.random.default_rng(3)
    A, point, c = rng.uniform(-1, 1, (81, 102)), rng.standard_normal(102), rng.standard_normal(102)
    problem = family("lp").instance(102, 3).load()
    assert all(map(np.array_equal, (problem.A, problem.b, problem.c), (A, A @ abs(point), c)))

    rng = np.random.default_rng(3)
    A, point, c = rng.standard_normal((80, 100)), rng.random(100), rng.standard_normal(100)
    problem = family("normal_lp").instance(100, 3).load()
    assert all(map(np.array_equal, (problem.A, problem.b, problem.c), (A, A @ point, c)))


@pytest.mark.parametrize("h", [4, 10])
def test_the_socps_follow_the_paper(h):
    def project(v):
        radius = np.linalg.norm(v[1:])
        return v if radius <= v[0] else (v[0] + radius) / 2 * np.array([1, *v[1:] / radius])

    rng = np.random.default_rng(1)
    A, point, c = rng.uniform(-1, 1, (160, 200)), rng.random(200), rng.random(200)
    reflected = np.concatenate([2 * project(v) - v for v in point.reshape(-1, h)])
    problem = family(f"socp{h}").instance(200, 1).load()
    np.testing.assert_allclose(problem.b, A @ reflected, atol=1e-12)
    assert np.array_equal(problem.c, c)
    assert [cone.size for cone in problem.cones] == [h] * (200 // h)


def test_the_ratio_sets_the_rows():
    assert family("lp", ratio=0.29).instance(100).load().shape == (29, 100)


@pytest.mark.parametrize("name", ["lp", "socp4"])
def test_generating_takes_little_more_memory_than_the_matrix(name):
    instance = family(name).instance(1000)
    tracemalloc.start()
    problem = instance.load()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.1 * problem.A.nbytes
