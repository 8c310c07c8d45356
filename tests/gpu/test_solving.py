"""Whole solves on the device. Each test runs on the stand-in, and on a GPU if there is one."""

import numpy as np
import pytest
from gpu.problems import CONIC_FORM, SOLVABLE, infeasible, standard, unbounded, with_data
from scipy import sparse

import adacone
from adacone import Cones, Problem
from adacone._devices.cuda import Cuda
from adacone._iterate.linear import Cost
from adacone._linear import choose
from adacone._linear.dense.gram import Gram

pytestmark = [pytest.mark.usefixtures("cuda"), pytest.mark.filterwarnings("error::RuntimeWarning")]
both_forms = pytest.mark.parametrize("form", ["nullspace", "gram"])
LP, LP_VALUE = SOLVABLE["lp"]


def assert_optimal(result, value):
    assert result.status == "optimal"
    assert result.objective == pytest.approx(value, rel=1e-6, abs=1e-6)
    assert {type(result.x), type(result.y), type(result.z)} == {np.ndarray}


@both_forms
@pytest.mark.parametrize("name", SOLVABLE)
def test_the_planted_optimum_is_found(name, form):
    problem, value = SOLVABLE[name]
    result = adacone.solve(problem, device="cuda", linear_solver=form)
    assert_optimal(result, value)
    assert result.linear_solver == form
    assert problem.A.T @ result.y + result.z == pytest.approx(problem.c, abs=1e-5)


@both_forms
@pytest.mark.parametrize("name", SOLVABLE)
@pytest.mark.parametrize(
    "settings",
    [{"method": "auto"}, {"method": "paper", "schedule": [12, 24], "t": 2.0}, {"method": "plain"}],
    ids=lambda settings: settings["method"],
)
def test_the_iterates_are_those_of_the_cpu(name, form, settings):
    seen = {"cpu": [], "cuda": []}
    for device, trace in seen.items():
        options = {"device": device, "linear_solver": form, "max_iter": 30, "callback": trace.append}
        adacone.solve(SOLVABLE[name][0], **options, **settings)
    assert len(seen["cpu"]) > 1
    for ours, theirs in zip(seen["cuda"], seen["cpu"], strict=True):
        assert np.r_[ours.x, ours.y, ours.z] == pytest.approx(np.r_[theirs.x, theirs.y, theirs.z], abs=1e-5)


@both_forms
def test_certificates(form):
    problem = infeasible()
    result = adacone.solve(problem, device="cuda", linear_solver=form)
    assert result.status == "infeasible"
    assert (problem.A.T @ result.certificate).max() < 1e-6 * (problem.b @ result.certificate)

    problem = unbounded()
    result = adacone.solve(problem, device="cuda", linear_solver=form)
    assert result.status == "unbounded"
    ray, gain = result.certificate, -problem.c @ result.certificate
    assert max(np.abs(problem.A @ ray).max(), -ray.min()) < 1e-6 * gain


@both_forms
def test_certificates_with_cones(form):
    cones = Cones(nonneg=5, soc=[4, 3], rsoc=[3])
    problem, head = standard(10, cones)[0], 5
    A, b = problem.A.copy(), problem.b.copy()
    A[0], b[0] = 0, -1
    A[0, head : head + 2] = 1, 0.5
    assert (
        adacone.solve(Problem(A, b, problem.c, cones), device="cuda", linear_solver=form).status
        == "infeasible"
    )

    A, c = problem.A.copy(), problem.c.copy()
    A[:, head], c[head] = -A[:, 0], -c[0] - 1
    assert (
        adacone.solve(Problem(A, problem.b, c, cones), device="cuda", linear_solver=form).status
        == "unbounded"
    )


@both_forms
@pytest.mark.parametrize("name", ["socp", "mixed rows"])
def test_a_warm_start_saves_iterations(name, form):
    problem, value = SOLVABLE[name]
    cold = adacone.solve(problem, device="cuda", linear_solver=form)
    warm = adacone.solve(problem, device="cuda", linear_solver=form, warm_start=cold)
    assert_optimal(warm, value)
    assert warm.iterations < cold.iterations


@both_forms
@pytest.mark.parametrize("name", CONIC_FORM)
def test_the_matched_accuracy_rule(name, form):
    problem, value = CONIC_FORM[name]
    start = np.ones(problem.shape[1]), np.ones(problem.shape[1])
    settings = {"method": "paper", "linear_solver": form, "match": (1e-4, 1e-4), "start": start}
    result = adacone.solve(problem, device="cuda", **settings)
    assert result.status in ("stopped", "optimal")
    assert np.linalg.norm(problem.A @ result.x - problem.b) < 1e-4
    assert result.objective == pytest.approx(value, abs=1e-2)


@both_forms
@pytest.mark.parametrize("order", ["C", "F"])
def test_a_matrix_of_several_blocks(monkeypatch, form, order):
    monkeypatch.setattr(Cuda, "block", 2**10)
    problem, value = standard(280, Cones(nonneg=300))
    problem = with_data(problem, A=np.asarray(problem.A, order=order))
    assert_optimal(adacone.solve(problem, device="cuda", linear_solver=form), value)


@pytest.mark.parametrize("name", ["lp", "free and large cones", "mixed rows"])
def test_single_precision_factors_reach_the_full_tolerance(monkeypatch, name):
    types, basis = [], Cuda.basis
    monkeypatch.setattr(Cuda, "basis", lambda self, matrix: types.append(matrix.dtype) or basis(self, matrix))
    monkeypatch.setattr(choose, "SINGLE_FLOPS", 0)
    problem, value = SOLVABLE[name]
    assert_optimal(adacone.solve(problem, device="cuda", linear_solver="nullspace"), value)
    assert types[0] == np.float32


@pytest.mark.parametrize(
    "cones", [Cones(nonneg=60), Cones(nonneg=8, soc=[4] * 4, rsoc=[36])], ids=["lp", "socp"]
)
def test_the_row_space_in_single_precision(monkeypatch, cones):
    types, basis = [], Cuda.basis
    monkeypatch.setattr(Cuda, "basis", lambda self, matrix: types.append(matrix.dtype) or basis(self, matrix))
    monkeypatch.setattr(choose, "SINGLE_FLOPS", 0)
    monkeypatch.setattr(Gram, "predict", lambda m, n: Cost(1.0, 1.0, 1.0, 0.0))
    problem, value = standard(20, cones)
    assert_optimal(adacone.solve(problem, device="cuda", linear_solver="gram", form="primal"), value)
    assert types == [np.float32]


AWKWARD = {
    "repeated rows": (with_data(LP, A=np.vstack([LP.A, LP.A]), b=np.r_[LP.b, LP.b]), LP_VALUE),
    "empty row": (with_data(LP, A=np.vstack([LP.A, 0 * LP.c]), b=np.r_[LP.b, 0]), LP_VALUE),
    "strided": (with_data(LP, A=np.c_[LP.A, LP.A][:, : len(LP.c)]), LP_VALUE),
    "sparse": (with_data(LP, A=sparse.csr_array(LP.A)), LP_VALUE),
    "square": (Problem([[1, 2], [3, 1]], [3, 4], [1, 1]), 2),
    "one row": (Problem([[1, 2]], [4], [1, 1]), 2),
    "no rows": (Problem.general(np.zeros((0, 2)), [1, -1], lower=0, upper=3), -3),
    "all presolved": (Problem(sparse.eye_array(2), [1, 2], [1, 1]), 3),
}


@both_forms
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_data(name, form):
    problem, value = AWKWARD[name]
    assert_optimal(adacone.solve(problem, device="cuda", linear_solver=form), value)


def test_ctrl_c_gives_an_iterate_on_the_host():
    def interrupt(progress):
        raise KeyboardInterrupt

    result = adacone.solve(LP, device="cuda", callback=interrupt)
    assert (result.status, type(result.x)) == ("interrupted", np.ndarray)
    assert np.isfinite(result.error)
