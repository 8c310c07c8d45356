"""The builds of the engine for different processors give the same answers."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from adacone._engine import builds

PROGRAM = """
import json, adacone, general, numpy as np
from adacone._engine import ldl

rng, results = np.random.default_rng(0), []
for kind in general.CONES:
    for sparse in (False, True):
        problem = general.problem(rng, kind, sparse=sparse)
        solver = adacone.Solver(problem, linear_solver="supernodal")
        results += [solver.solve(), adacone.solve(problem, linear_solver="supernodal", steps="splitting")]
        solver.update(c=1.1 * problem.c)
        results.append(solver.solve(warm_start=results[-1]))
print(json.dumps([ldl.__file__, [(each.status, each.objective, each.x.tolist()) for each in results]]))
"""


def answers(build):
    path = os.pathsep.join([str(Path(__file__).parents[1]), *sys.path])
    environment = os.environ | {"ADACONE_BUILD": build, "PYTHONPATH": path}
    loaded, results = json.loads(
        subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment, timeout=300)
    )
    assert Path(loaded).parent == builds.BUILDS[build]
    return results


def test_the_baseline_and_the_avx2_build_agree():
    if not (builds.record_of("avx2").exists() and builds._has_avx2()):
        pytest.skip("there is no build for AVX2 that this processor can run")
    for one, other in zip(answers("baseline"), answers("avx2"), strict=True):
        assert one[0] == other[0] == "optimal"
        assert one[1] == pytest.approx(other[1], rel=1e-7, abs=1e-7)
        assert_allclose(one[2], other[2], atol=2e-3)
