"""The linear solvers' steps, their choice, their succession and their memory."""

import gc
import tracemalloc

import numpy as np
import planted
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from planted import LINEAR_SOLVERS, assert_optimal
from scipy.sparse.linalg import splu

import adacone
from adacone._cones import Scaling
from adacone._cones.lorentz import Rotations
from adacone._devices import HOST, blas, host
from adacone._engine.graph import adjacency
from adacone._engine.layout import Layout
from adacone._engine.symbolic import analyse
from adacone._linear import choose, supernodal
from adacone._linear.choose import FallbackChain, LinearOptions
from adacone._linear.dense import null_basis
from adacone._linear.dense.partial_gram import PartialGram
from adacone._prepare.views import array_form, array_matrix
from adacone._problem.settings import Settings
from adacone._run.runner import Runner


def built(problem, name, single=False):
    """The problem's standard form, and the linear solver of that name for it."""
    runner = Runner(Settings(linear_solver=name, form="primal", steps="splitting"))
    plan = runner.load(problem).prepare_unreduced(runner.array_code)
    plan.scaled_matrix, form = array_matrix(plan.form), array_form(plan.form)
    return form, FallbackChain(LinearOptions(name, exact=False, single=single), HOST).solver(
        plan, form.domain.cones, 0
    )[1]


@pytest.mark.parametrize("name", LINEAR_SOLVERS)
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize(("m", "n", "density"), [(50, 70, 1.0), (420, 600, 0.03)])
def test_an_iteration_solves_the_linear_system(monkeypatch, name, order, m, n, density):
    monkeypatch.setattr(host.Host, "block", 1)
    monkeypatch.setattr(supernodal, "SHARE", 1e-9)  # the most accurate single step
    rng = np.random.default_rng(0)
    A = np.asarray(rng.standard_normal((m, n)) * (rng.random((m, n)) < density), order=order)
    cones = [adacone.Cone(0, 3, True), adacone.Cone(3, 9), adacone.Cone(20, 40, True), adacone.Cone(61, 3)]
    upper = np.where(np.arange(m) < 15, np.inf, 1.0)
    problem = adacone.Problem.general(
        A, rng.random(n), row_lower=1, row_upper=upper, cones=cones, row_cones=[adacone.Cone(2, 4)]
    )
    form, linear = built(problem, name)
    (cones,) = form.domain.cones.families
    scale = np.exp(rng.standard_normal(len(form.c)))
    of_cones = scale[cones.members[cones.heads]]
    scale[cones.members] = of_cones[cones.owner]
    metric = Rotations(cones, np.log(of_cones), 0.3 * rng.standard_normal(len(cones.members)) * cones.tail)
    scaling = Scaling(form.domain, scale, 1.0, [metric])
    linear.load(form)
    linear.factor(scaling)
    current = linear.advance(rng.standard_normal(len(scale)), linear.carry(rng.standard_normal(m)), 1)
    s = current.s - scaling.apply(current.dx, -1)
    p, y = scaling.project(s), linear.measure(current).y()

    assert linear.name == name
    assert_allclose(current.u, scaling.apply(p, 1) + current.dx, atol=1e-9)
    assert_allclose(linear.matrix.times(current.u), form.b, atol=1e-5)
    dual = scaling.apply(p - s, -1) - scaling.apply(current.dx, -2)
    assert_allclose(form.c - linear.matrix.transpose_times(y), dual, atol=1e-5)


@pytest.mark.parametrize("shape", ["grid", "arrow", "random"])
def test_the_ordering_fills_little_more_than_superlus(shape):
    line = sp.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(30, 30))
    graph = {
        "grid": sp.kronsum(line, line),
        "arrow": sp.coo_array((np.ones(899), (np.zeros(899, int), np.arange(1, 900))), shape=(900, 900)),
        "random": sp.random_array((900, 900), density=0.004, rng=0),
    }[shape]
    upper = sp.triu(graph, 1).tocoo()
    ends, others = upper.row.astype(np.intc), upper.col.astype(np.intc)
    analysis = analyse(adjacency(900, ends, others), np.zeros(900, np.uint8))
    order = np.asarray(Layout(analysis, ends, others, 1).order)
    assert sorted(order) == list(range(900))
    whole = sp.csc_array(upper + upper.T + 1000 * sp.eye_array(900))
    unpivoted = {"diag_pivot_thresh": 0, "relax": 1, "options": {"SymmetricMode": True}}
    theirs = splu(whole, "MMD_AT_PLUS_A", **unpivoted).L.nnz
    assert splu(whole[order][:, order], "NATURAL", **unpivoted).L.nnz <= 1.25 * theirs
    assert analysis.core_entries <= 2 * theirs  # a supernode's diagonal block is stored whole


@pytest.mark.parametrize("options", [{}, {"steps": "splitting"}, {"method": "paper"}], ids=str)
def test_qdldl_is_another_name_for_the_supernodal_solver(options):
    instance = planted.paper_lp(30)
    old, new = (
        adacone.solve(instance.problem(), linear_solver=name, **options) for name in ("qdldl", "supernodal")
    )
    assert_optimal(instance, old)
    assert old.linear_solver == "supernodal"
    np.testing.assert_array_equal(old.x, new.x)


def banded(m, dense_column=False):
    rng = np.random.default_rng(0)
    A = sp.diags_array(rng.uniform(1, 2, (3, m)), offsets=[0, 1, 7], shape=(m, m + 7)).toarray()
    if dense_column:
        A[:, 5] = 1
    return planted.Planted(A, A @ rng.random(m + 7), rng.random(m + 7), adacone.Cones(nonneg=m + 7))


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize(
    ("instance", "expected"),
    [
        (planted.paper_lp(300), "nullspace"),
        (planted.paper_lp(1200, m=120)._replace(c=np.linspace(1, 2, 1200)), "gram"),
        (banded(800), "supernodal"),
        (banded(800, dense_column=True), "supernodal"),
    ],
    ids=["near square", "wide", "banded", "dense column"],
)
def test_the_choice_follows_the_structure_and_not_the_format(instance, expected, sparse):
    result = adacone.solve(instance.problem(sparse))
    assert_optimal(instance, result)
    assert result.linear_solver == expected


def test_many_inequalities_on_few_variables_stay_small():
    rng = np.random.default_rng(0)
    problem = adacone.Problem.general(rng.standard_normal((3000, 20)), rng.standard_normal(20), row_upper=1)
    result = adacone.solve(problem)
    assert (result.status, result.linear_solver) == ("optimal", "nullspace")


@pytest.fixture
def precisions(monkeypatch):
    used, original = [], host.Host.basis
    monkeypatch.setattr(host.Host, "basis", lambda self, A: used.append(A.dtype.name) or original(self, A))
    return used


@pytest.mark.parametrize(
    "instance", [planted.paper_lp(800), planted.paper_socp([4] * 200)], ids=["lp", "socp"]
)
def test_float32_factors_give_a_float64_answer(instance, precisions):
    assert_optimal(instance, adacone.solve(instance.problem(), tol=1e-11), tol=1e-11)
    assert precisions == ["float32"]


def wide(kind):
    """A problem with a third as many rows as variables."""
    rng = np.random.default_rng(0)
    cones = (
        adacone.Cones(nonneg=150) if kind != "cones" else adacone.Cones(nonneg=50, soc=[4] * 15, rsoc=[40])
    )
    A, x, z = rng.standard_normal((50, 150)), planted.interior(rng, cones), planted.interior(rng, cones)
    if kind == "inequalities":
        return adacone.Problem.general(A, z, row_lower=A @ x, row_upper=A @ x + np.arange(50) % 2, lower=0)
    return adacone.Problem(A, A @ x, z, cones)


@pytest.mark.parametrize("kind", ["lp", "cones", "inequalities"])
def test_the_row_space_follows_the_plain_gram_form(monkeypatch, precisions, kind):
    plain, quick = [], []
    options = {"linear_solver": "gram", "form": "primal", "steps": "splitting", "tol": 1e-11}
    expected = adacone.solve(wide(kind), callback=plain.append, **options)
    assert not precisions
    monkeypatch.setattr(choose, "SINGLE_FLOPS", 0)
    result = adacone.solve(wide(kind), callback=quick.append, **options)
    assert (result.status, result.linear_solver, precisions) == ("optimal", "gram", ["float32"])
    assert result.objective == pytest.approx(expected.objective, rel=1e-9)
    assert result.iterations <= 1.5 * expected.iterations
    # After the first conditioning the two may round O differently.
    for name in "xyz":
        assert_allclose(getattr(quick[0], name), getattr(plain[0], name), atol=1e-3)


@pytest.mark.parametrize("m", [350, 550, 650])
def test_the_gram_matrix_has_the_smaller_order(monkeypatch, precisions, m):
    orders, original = set(), host.Host.cholesky
    monkeypatch.setattr(host.Host, "cholesky", lambda self, G: orders.add(len(G)) or original(self, G))
    instance = planted.paper_lp(1200, seed=2, m=m)._replace(c=np.linspace(1, 2, 1200))
    assert_optimal(instance, adacone.solve(instance.problem()))
    assert (precisions, orders) == (["float32"], {min(m, 1200 - m)})


@pytest.mark.parametrize(("nearness", "expected"), [(1e-6, "nullspace"), (0, "gram")])
def test_nearly_dependent_rows_move_on_to_a_safer_solver(nearness, expected, precisions):
    A, _, c, cones, _ = planted.paper_lp(800)
    A[-1] = A[0] + nearness * A[-1]
    instance = planted.Planted(A, A @ np.abs(np.sin(np.arange(800))), c, cones)
    result = adacone.solve(instance.problem())
    assert_optimal(instance, result)
    assert (precisions[0], result.linear_solver) == ("float32", expected)


def test_float32_that_fails_midway_is_replaced(monkeypatch, precisions):
    monkeypatch.setitem(null_basis.PIVOTS, 4, 0.0)
    rng, (A, _, c, cones, _) = np.random.default_rng(0), planted.paper_lp(800)
    A[320:] = A[:320] + 1e-6 * A[320:]
    instance = planted.Planted(A, A @ rng.random(800), np.abs(c), cones)
    assert_optimal(instance, adacone.solve(instance.problem(), max_iter=3000))
    assert precisions[0] == "float32"
    assert "float64" in precisions


@pytest.mark.parametrize("method", ["auto", "paper"])
@pytest.mark.parametrize("m", [400, 1000, 1600])
def test_a_dense_solve_takes_at_most_one_and_a_half_times_a(method, m):
    A, b, c, *_ = planted.paper_lp(2000, m=m)
    gc.disable()
    tracemalloc.start()
    adacone.solve(adacone.Problem(A, b, np.abs(c)), method=method, max_iter=22)
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    gc.enable()
    assert kept < 0.05 * A.nbytes
    assert peak < 1.5 * A.nbytes + 50 * c.nbytes


def test_a_problem_too_large_for_memory_is_refused_with_the_estimate(monkeypatch, precisions):
    monkeypatch.setattr(host, "free_bytes", lambda: 2**20)
    with pytest.raises(MemoryError, match=r"needs about \d+ MiB .* 1 MiB is free"):
        adacone.solve(adacone.Problem(np.ones((4000, 5000)), np.ones(4000), np.ones(5000)))
    assert not precisions


def test_partial_updates_keep_the_gram_matrix_of_the_weights_used(monkeypatch):
    rng, summed, original = np.random.default_rng(0), [], host.Host.add_gram
    monkeypatch.setattr(
        host.Host, "add_gram", lambda *given: summed.append(len(given[2])) or original(*given)
    )
    rows = rng.standard_normal((300, 40)).astype(np.float32)
    partial, logs, sides = PartialGram(HOST, rows), rng.standard_normal(300), rng.choice([-1.0, 1.0], 300)
    for _ in range(10):
        logs += sides / 2 + 3 * rng.standard_normal(300) * (rng.random(300) < 0.03)
        used = partial.update(np.exp(logs))
        assert np.abs(np.log(used) - logs).max() <= 0.5
        exact = (rows.T * used**2) @ rows
        assert_allclose(np.tril(partial.total()), np.tril(exact), atol=1e-5 * exact.max())
    assert sum(summed) < 5 * 300


@pytest.mark.parametrize("lower", [False, True])
@pytest.mark.parametrize("transpose", [False, True])
def test_a_large_triangle_is_solved_in_halves(monkeypatch, lower, transpose):
    monkeypatch.setattr(blas, "WHOLE_TRIANGLE", 4)
    matrix, v = (
        np.asfortranarray(np.random.default_rng(0).random((25, 19)) + 3 * np.eye(25, 19))[:19],
        np.ones(19),
    )
    blas.trsv(matrix, v, lower=lower, transpose=transpose)
    triangle = np.tril(matrix) if lower else np.triu(matrix)
    assert_allclose((triangle.T if transpose else triangle) @ v, 1)


@pytest.mark.parametrize("seed", range(3))
def test_a_wide_feasibility_problem_ends_in_the_row_space(precisions, seed):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((500, 1100))
    result = adacone.solve(adacone.Problem(A, A @ rng.random(1100), np.zeros(1100)), max_iter=45)
    assert (result.status, result.linear_solver, precisions) == ("optimal", "gram", ["float32"])


@pytest.mark.parametrize("cost", [0, 1])
def test_a_pure_feasibility_problem_stays_in_float32(precisions, cost):
    rng, cones = np.random.default_rng(0), adacone.Cones(nonneg=200, soc=[5] * 120)
    A = rng.standard_normal((640, 800))
    instance = planted.Planted(A, A @ planted.interior(rng, cones), cost * A.T @ rng.random(640), cones)
    assert_optimal(instance, adacone.solve(instance.problem(), max_iter=150))
    assert precisions == ["float32"]
