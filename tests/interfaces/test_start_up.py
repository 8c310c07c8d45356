"""The first moments of a process: an install that is only read, and Ctrl-C while the libraries load."""

import json
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import planted
import pytest

import adacone

BAKERY = Path(__file__).parents[2] / "examples" / "bakery.lp"


def python(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, check=False)


def test_a_new_process_solves_and_solves_again_without_building_or_writing(tmp_path):
    """The install is a copy with nothing beside it, and no tool of the build can be imported."""
    site = tmp_path / "site"
    shutil.copytree(Path(adacone.__file__).parent, site / "adacone", ignore=shutil.ignore_patterns("*.pyc"))
    code = f"""
import json, os, sys
sys.modules.update(dict.fromkeys(["cython", "Cython", "setuptools", "numba", "qdldl"]))
import scipy.linalg, scipy.sparse

def watch(event, arguments):
    writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if writes or event in ("os.mkdir", "subprocess.Popen", "os.system", "os.posix_spawn"):
        seen.append([event, str(arguments[0])])

seen = []
sys.addaudithook(watch)
import adacone
solver = adacone.Solver(adacone.read({str(BAKERY)!r}), linear_solver="supernodal")
first = solver.solve()
solver.update(row_upper=1.01 * solver.problem.row_upper)
second = solver.solve(warm_start=first)
print(json.dumps([adacone.__file__, first.status, second.status, seen]))
"""
    ended = python("-B", "-c", code, PYTHONPATH=str(site))
    assert (ended.returncode, ended.stderr) == (0, "")
    assert json.loads(ended.stdout) == [str(site / "adacone" / "__init__.py"), "optimal", "optimal", []]


def test_the_compile_command_still_succeeds():
    ended = python("-m", "adacone", "compile")
    assert (ended.returncode, ended.stderr) == (0, "")
    assert "compiled at install" in ended.stdout


@pytest.mark.parametrize("library", ["numpy", "scipy"])
def test_ctrl_c_while_a_library_loads_shows_no_traceback(library):
    code = f"""
import signal, sys
sys.addaudithook(lambda *seen: seen[0] == "import" and seen[1][0] == {library!r} and signal.raise_signal(2))
from adacone.__main__ import main
sys.exit(main())
"""
    ended = python("-c", code, "solve", BAKERY, "--json")
    assert (ended.returncode, ended.stderr) == (130, "adacone: error: interrupted\n")
    assert json.loads(ended.stdout)["status"] == "interrupted"


@pytest.mark.parametrize("linear_solver", planted.LINEAR_SOLVERS)
def test_a_solver_that_has_solved_can_be_pickled(linear_solver):
    instance = planted.paper_lp(40)
    solver = adacone.Solver(instance.problem(), linear_solver=linear_solver)
    solver.solve()
    solver.update(b=2 * instance.b)
    result = pickle.loads(pickle.dumps(solver)).solve()
    planted.assert_optimal(instance._replace(b=2 * instance.b), result)
    assert result.linear_solver == linear_solver
