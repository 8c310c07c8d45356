"""A sparse semidefinite cone that is split along its cliques has the answers of the whole one."""

import general
import numpy as np
import planted
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import adacone
from adacone import Problem, PsdCone, _rules
from adacone._cones import ConeSet, Domain
from adacone._prepare.chordal import plan
from adacone._prepare.chordal.step import split_cones
from adacone._prepare.views import array_of, compiled_model
from adacone._problem.model import ArrayModel, Triple

ORDER = 24
forms = pytest.mark.parametrize("posed", ["inequality", "variables", "identity rows"])
graphs = pytest.mark.parametrize("graph", ["band", "arrow", "pieces", "diagonal"])


@pytest.fixture
def eager(monkeypatch):
    """Makes even small cones worth splitting."""
    monkeypatch.setattr(plan, "step_seconds", lambda order, unknowns: order**3 + 50.0)


def weights(graph, order=ORDER):
    rng, (i, j) = np.random.default_rng(0), np.indices((order, order))
    linked = {
        "band": abs(i - j) <= 2,
        "arrow": (abs(i - j) <= 1) | (i < 2) | (j < 2),
        "pieces": (i // 9 == j // 9) & (abs(i - j) % 7 <= 1) & (i % 12 > 0) & (j % 12 > 0),
        "diagonal": i == j,
    }[graph]
    noise, shuffle = rng.standard_normal((order, order)), rng.permutation(order)
    return ((noise + noise.T) * linked)[shuffle][:, shuffle]


def max_cut(matrix, posed, diagonal=1.0, at_least=False):
    """Maximise ⟨matrix, X⟩ with that diagonal or at least that, in three forms with one value."""
    order, c = len(matrix), planted.packed(matrix)
    eye, sides, cone = sp.eye_array(len(c), format="csr"), np.full(order, diagonal), [PsdCone(0, order)]
    A, most = eye[planted.packed(np.eye(order)) > 0], sides + (np.inf if at_least else 0)
    if posed == "variables":
        return Problem.general(A, c, row_lower=sides, row_upper=most, cones=cone, maximize=True)
    if posed == "inequality":
        bounds = {"lower": -np.inf, "upper": 0 if at_least else np.inf}
        return Problem.general(A.T, sides, row_lower=c, **bounds, row_cones=cone)
    rows = {"row_lower": np.r_[0 * c, sides], "row_upper": np.r_[c + np.inf, most]}
    return Problem.general(sp.vstack([3 * eye, A]), c, **rows, lower=-np.inf, row_cones=cone, maximize=True)


def cliques_of(problem):
    return split_cones(compiled_model(ArrayModel.of(problem), 0.0))


def orders(problem):
    step = cliques_of(problem)
    return step and ConeSet.of(step.model.cones).semidefinite.parameters


def whole_value(problem, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_rules, "OFF", {"cliques"})
        return adacone.solve(problem).objective


@forms
@graphs
def test_the_answer_holds_on_the_whole_cone(posed, graph, eager, monkeypatch):
    problem = max_cut(weights(graph), posed)
    assert orders(problem).max() < ORDER / 2
    general.check(problem, whole_value(problem, monkeypatch), "optimal", adacone.solve(problem))


@forms
@pytest.mark.parametrize("fault", [{"diagonal": -1.0}, {"at_least": True}])
def test_certificates_hold_on_the_whole_cone(posed, fault, eager):
    problem = max_cut(weights("band"), posed, **fault)
    status = "infeasible" if ("diagonal" in fault) != (posed == "inequality") else "unbounded"
    general.check(problem, None, status, adacone.solve(problem))


@forms
@graphs
def test_an_answer_is_carried_to_the_cliques_and_back(posed, graph, eager):
    problem = max_cut(weights(graph), posed)
    model, result = ArrayModel.of(problem), adacone.solve(problem)
    step = cliques_of(problem)
    split, (x, y, z) = (
        step.model,
        step.forward(Triple(result.x, model.sign * result.y, model.sign * result.z)),
    )
    A, domain = (
        array_of(split.A),
        Domain(np.array(split.lower), np.array(split.upper), ConeSet.of(split.cones)),
    )
    rows, values = domain.part(len(x), len(x) + len(y)), A @ x - split.offset[len(x) :]
    assert_allclose(rows.project(values), values, atol=1e-5)
    assert_allclose(rows.project_dual(y), y, atol=1e-5)
    assert_allclose(split.c - A.T @ y, z, atol=1e-5)
    assert model.sign * model.c @ step.back(Triple(x, y, z)).x == pytest.approx(result.objective)


def test_other_cones_and_a_quadratic_objective_are_kept(eager, monkeypatch):
    large, small = (max_cut(matrix, "inequality") for matrix in (weights("arrow"), 1 + np.eye(3)))
    A = sp.block_diag([small.A, large.A, np.eye(3)])
    problem = Problem.general(
        A,
        np.r_[small.c, large.c, 1, 0.5, 0.5],
        row_lower=np.r_[small.row_lower, large.row_lower, 0, 1, 2],
        lower=-np.inf,
        row_cones=[PsdCone(0, 3), PsdCone(6, ORDER), adacone.Cone(A.shape[0] - 3, 3)],
        P=sp.eye_array(A.shape[1]),
    )
    assert orders(problem).max() < ORDER / 2
    general.check(problem, whole_value(problem, monkeypatch), "optimal", adacone.solve(problem))


@forms
def test_new_data_may_fill_the_pattern(posed, eager, monkeypatch):
    solver = adacone.Solver(max_cut(weights("band"), posed))
    first = solver.solve()
    solver.update(problem=max_cut(weights("band") + weights("arrow"), posed))
    value = whole_value(solver.problem, monkeypatch)
    general.check(solver.problem, value, "optimal", solver.solve(warm_start=first))


@forms
def test_only_a_large_and_sparse_cone_is_split(posed):
    assert orders(max_cut(weights("band", 400), posed)).max() < 150
    assert orders(max_cut(weights("band", 40), posed)) is None
    assert orders(max_cut(np.indices((200, 200)).sum(axis=0) % 3, posed)) is None


def test_a_split_cone_is_not_copied_into_array_code():
    problem = max_cut(weights("band", 400), "inequality")
    assert adacone.solve(problem).status == "optimal"
    assert "_cone_set" not in vars(problem)
