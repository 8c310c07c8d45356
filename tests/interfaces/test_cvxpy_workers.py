"""A registered name reaches worker processes, which get nothing but that name."""

import subprocess
import sys

import pytest

pytest.importorskip("cvxpy")

TASK = """
import cvxpy as cp
LISTED = cp.installed_solvers()  # as a library keeps it
def least(name):
    x = cp.Variable()
    return name in LISTED, round(float(cp.Problem(cp.Minimize(x), [x >= 2]).solve(solver=name)), 6)
"""
POOLS = {
    "multiprocessing": "print(*multiprocessing.get_context('spawn').Pool(1).apply(task.least, ['ADACONE']))",
    "joblib": "print(*joblib.Parallel(2)([joblib.delayed(task.least)('ADACONE')])[0])",
}


@pytest.mark.parametrize("pool", POOLS)
def test_a_worker_knows_the_name(tmp_path, pool):
    pytest.importorskip(pool)
    (tmp_path / "task.py").write_text(TASK)
    code = f"import {pool}, adacone.cvxpy, task; adacone.cvxpy.register(); {POOLS[pool]}"
    assert (
        subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).strip() == "True 2.0"
    )


def test_a_list_that_skfolio_made_earlier_gets_the_name():
    code = """
import sys, types, adacone.cvxpy
base = sys.modules["skfolio.optimization.convex._base"] = types.SimpleNamespace(INSTALLED_SOLVERS=["SCS"])
adacone.cvxpy.register()
print(*base.INSTALLED_SOLVERS)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["SCS", "ADACONE"]
