"""Measurements other than a solve's time. Each is an adapter that stores its figures as the run's trace."""

import json
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Iterator
from itertools import product

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dgetrf

from adacone import Problem
from adacone_bench.experiments.timing import with_family_settings
from adacone_bench.experiments.tracers import Traced, traced, under
from adacone_bench.jobs import Job
from adacone_bench.settings import Experiment, reads
from adacone_bench.solvers import Answer, Request, Unavailable
from adacone_bench.solvers.adacone import AdaCone
from adacone_bench.values import GENERATED

_NEW_PROCESS = """
import json, statistics, time
import numpy, scipy.linalg, scipy.sparse

def timed(call):
    started = time.perf_counter()
    call()
    return time.perf_counter() - started

import_seconds = timed(lambda: __import__("adacone").solve)
import adacone
problem = adacone.Problem([[1, 2, 1], [2, 1, 3]], [4, 6], [1, 1, 1])
first, *later = (timed(lambda: adacone.solve(problem, linear_solver="supernodal")) for _ in range(6))
later = statistics.median(later)
print(json.dumps({"import_seconds": import_seconds, "first_seconds": first, "later_seconds": later}))
"""


@reads(*GENERATED, "probe", "accuracy", "threads", ours=["auto"])
def probe(experiment: Experiment) -> Iterator[Job]:
    """Each of ours under the adapter that `probe` names: one of these, or another by its full name."""
    name, ours = experiment["probe"], experiment.settings.get("ours", ["auto"])
    solvers = [under(name if "." in name else f"{__name__}.{name}", experiment.solver(each)) for each in ours]
    for threads, (family, instance), (solver, skip) in product(
        experiment["threads"], experiment.instances(), solvers
    ):
        fields = {"threads": threads, "accuracy": experiment["accuracy"]} | ({"skip": skip} if skip else {})
        yield from experiment.repeated(instance, with_family_settings(solver, family.paper), **fields)


class Footprint(AdaCone):
    """A dense solve's time beside that of one LU factorisation of Aᵀ, and its peak memory over A's size."""

    def solve(self, model: Problem, request: Request) -> Answer:
        if sp.issparse(model.A):
            raise Unavailable("measures only dense problems")
        result = self._run(model, request)
        copy, started = np.array(model.A.T, order="F"), time.perf_counter()
        dgetrf(copy, overwrite_a=True)
        lu_seconds = time.perf_counter() - started
        tracemalloc.start()
        try:
            self._run(model, request)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        figures = {"solve_seconds": result.seconds, "lu_seconds": lu_seconds, "peak": 1 + peak / copy.nbytes}
        return traced(result, figures)


class Startup(AdaCone):
    """A new process's import of adacone beyond NumPy and SciPy, its first sparse solve, and a later one."""

    def solve(self, model: Problem, request: Request) -> Traced:
        printed = subprocess.check_output([sys.executable, "-P", "-c", _NEW_PROCESS])
        return traced(self._run(model, request), json.loads(printed))
