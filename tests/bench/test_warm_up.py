"""Our adapter loads the kernels before a problem that needs them, and spares a dense run the compiling."""

import subprocess
import sys

import numpy as np
import pytest

from adacone import Problem
from adacone_bench import generators
from adacone_bench.solvers import Request
from adacone_bench.solvers.adacone import AdaCone
from adacone_bench.solvers.features import samples

DENSE_RUN = """
import sys
from adacone_bench import generators
from adacone_bench.records import Task
from adacone_bench.running.measurement import Bench
from adacone_bench.solvers import Request

solver = {"_target_": "adacone_bench.solvers.adacone.AdaCone"}
task = Task(instance=None, solver=solver, setup_limit=60, time_limit=60)
bench, request = Bench(1, lambda **event: None), Request()
for problem in (generators.dense_lp(300, 0), generators.dense_qp(300, 0), generators.dense_socp(300, 0, 4)):
    print(bench._prepare(task, problem, request).solve(problem, request).status)
print("numba" in sys.modules)
"""


def test_a_dense_run_loads_no_kernel():
    ended = subprocess.run([sys.executable, "-c", DENSE_RUN], capture_output=True, text=True, check=True)
    assert ended.stdout.split() == ["optimal"] * 3 + ["False"]


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (Problem(np.eye(3, 9), np.ones(3), np.ones(9)), {}),
        (next(samples("exponential")), {}),
        (generators.dense_lp(20, 0), {"linear_solver": "supernodal"}),
    ],
    ids=["mostly zeros", "an exponential cone", "the sparse solver by name"],
)
def test_any_other_run_loads_them_once(problem, options):
    adapter = AdaCone(options=options)
    assert [adapter.warm_up_for(problem, Request()) for _ in range(2)] == [True, False]
