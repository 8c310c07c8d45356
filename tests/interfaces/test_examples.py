import runpy
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def run(name):
    return runpy.run_path(str(EXAMPLES / name), run_name="__main__")


def test_portfolio(capsys):
    pytest.importorskip("cvxpy")
    problem = run("portfolio.py")["problem"]
    assert capsys.readouterr().out.count("optimal") == 4
    assert problem.value == pytest.approx(problem.solve(solver="CLARABEL"), abs=1e-6)


def test_basis_pursuit(capsys):
    found = run("basis_pursuit.py")
    assert capsys.readouterr().out.count("optimal") == 2
    np.testing.assert_allclose(found["recovered"], found["signals"][1], atol=1e-6)


def test_model_file(capsys):
    result = run("model_file.py")["result"]
    expected = scipy.optimize.linprog(
        [-18, -27, -32],
        [[6, 3, 2], [0, 2, 1.5], [0.75, 0.5, 1], [-1, 0, 0]],
        [150, 36, 26, -10],
        bounds=[(0, None), (0, None), (0, 8)],
    )
    np.testing.assert_allclose(result.x, expected.x, atol=1e-5)
    np.testing.assert_allclose(result.y[:3], -expected.ineqlin.marginals[:3], atol=1e-5)
    assert "butter_kg" in capsys.readouterr().out


def test_control_loop(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr("sys.argv", ["control_loop.py", str(tmp_path / "cart.png")])
    found = run("control_loop.py")
    found["plt"].close(found["figure"])
    assert "solves are optimal" in capsys.readouterr().out
    assert found["state"][0] == pytest.approx(found["target"], abs=0.05)
    assert np.abs(found["forces"]).max() <= found["top_force"]
    assert (tmp_path / "cart.png").stat().st_size


def test_learning():
    found = run("learning.py")
    np.testing.assert_allclose(found["prices"], found["true_prices"], atol=1e-4)
