"""Quadratic objectives, and exponential, power and semidefinite cones: the verifier and every adapter."""

import math
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from known_optima import Known, known_optimum

import adacone
from adacone import Cones, ExpCone, PowerCone, Problem, PsdCone, Status
from adacone_bench import config, verify
from adacone_bench.experiments.suite import files_in
from adacone_bench.jobs import Instance
from adacone_bench.records import Task
from adacone_bench.running.measurement import Bench, tolerances
from adacone_bench.running.verdict import judge
from adacone_bench.solvers import Adapter, Answer, Request, Unavailable
from adacone_bench.solvers._blocks import BlockForm
from adacone_bench.solvers._forms import cone_entries, is_dense
from adacone_bench.solvers.clarabel import Clarabel
from adacone_bench.solvers.features import FEATURES, samples
from adacone_bench.solvers.mosek import Mosek
from adacone_bench.verify.cones import by_kind

OPTIONAL = ["daqp", "gurobi", "gurobi_barrier", "highs_hipo", "moreau", "qoco"]
TAKE_P = ["auto", "clarabel", "highs", "osqp", "piqp", "scs", *OPTIONAL]
both_senses = pytest.mark.parametrize("maximize", [False, True])
FIELDS = ("row_lower", "row_upper", "lower", "upper", "cones", "row_cones", "maximize", "offset")


def packed(matrix):
    order = len(matrix)
    return np.array(
        [matrix[i, j] * (math.sqrt(2) if i > j else 1) for j in range(order) for i in range(j, order)]
    )


def complementary(rng, cone):
    """A point on the cone's boundary, and a multiplier orthogonal to it."""
    if isinstance(cone, ExpCone):
        r = rng.uniform(-1, 1)
        return np.array([[r, 1, math.exp(r)], [-1, r - 1, math.exp(-r)]])[:, :: -1 if cone.reverse else 1]
    if isinstance(cone, PowerCone):
        (u, v), alpha = rng.uniform(0.5, 2, 2), cone.alpha
        w = u**alpha * v ** (1 - alpha)
        return np.array([[u, v, w], [alpha * w / u, (1 - alpha) * w / v, -1]])
    Q = np.linalg.qr(rng.standard_normal((cone.order, cone.order)))[0]
    return np.array([packed(part @ part.T) for part in (Q[:, :2], Q[:, 2:])])


def with_squares(known):
    """The same answer, to a problem with a singular P."""
    problem, factor = known.problem, np.random.default_rng(0).standard_normal((3, len(known.x)))
    P = (-1 if problem.maximize else 1) * factor.T @ factor
    c = problem.c - P @ known.x
    P = sp.csr_array(P) if sp.issparse(problem.A) else P
    problem = Problem.general(problem.A, c, P=P, **{name: getattr(problem, name) for name in FIELDS})
    return known._replace(problem=problem, objective=known.x @ P @ known.x / 2 + c @ known.x + problem.offset)


def conic(maximize=False):
    """Every new cone on variables and on rows, out of order, around a known answer."""
    rng = np.random.default_rng(4)
    cones = (PsdCone(10, 3), ExpCone(1), PowerCone(4, 0.3), ExpCone(7, reverse=True))
    row_cones = (ExpCone(2, reverse=True), PsdCone(8, 4), PowerCone(5, 0.8), ExpCone(18))
    A = rng.uniform(-1, 1, (21, 20))
    x, y, z, slack = rng.standard_normal(20), rng.standard_normal(21), np.zeros(20), np.zeros(21)
    for blocks, point, multiplier in ((cones, x, z), (row_cones, slack, y)):
        for cone in blocks:
            block = slice(cone.start, cone.start + cone.size)
            point[block], multiplier[block] = complementary(rng, cone)
    y, z = (-y, -z) if maximize else (y, z)
    b, c = A @ x - slack, A.T @ y + z
    sides = {"row_lower": b, "row_upper": np.r_[b[:2], np.full(19, np.inf)]}
    return Known(
        Problem.general(A, c, **sides, cones=cones, row_cones=row_cones, maximize=maximize), x, y, z, c @ x
    )


def solve(name, problem):
    adapter, request = config.solver(name).adapter, Request(tol=1e-9, time_limit=20)
    try:
        adapter.check(problem, request)
        return adapter.solve(adapter.build(problem, request), request)
    except Unavailable as reason:
        if name in (*OPTIONAL, "csdp", "sdpa"):
            pytest.skip(f"{name}: {reason}")
        raise


@both_senses
@pytest.mark.parametrize(
    "make", [conic, lambda maximize: with_squares(conic(maximize))], ids=["linear", "squares"]
)
def test_the_optimum_passes_and_a_disturbed_one_fails(make, maximize):
    known = make(maximize)
    for measure in (verify.errors, verify.own_scale_errors):
        for z in (known.z, None):
            found = measure(known.problem, known.x, known.y, z)
            assert found.error < 1e-13
            assert found.objective == pytest.approx(known.objective)
        for name in "xyz":
            assert measure(*known._replace(**{name: getattr(known, name) + 1e-4})[:4]).error > 1e-6


@pytest.mark.parametrize("cone", [ExpCone(0), PowerCone(0, 0.2), PsdCone(0, 4)], ids=repr)
@pytest.mark.parametrize("dual", [False, True])
def test_the_distance_from_a_cone_is_never_understated_and_at_most_about_trebled(cone, dual):
    """A step from a boundary point against its multiplier has that point as the nearest."""
    rng, (blocks,) = np.random.default_rng(0), by_kind([cone])
    for size in np.logspace(-12, 12, 13):
        point, normal = complementary(rng, cone)[:: -1 if dual else 1]
        step = 10 ** rng.uniform(-9, 1) * size * normal
        outside = size * point - step
        moved = (blocks.project_dual if dual else blocks.project)(outside)
        assert 0.9999 < np.linalg.norm(moved - outside) / np.linalg.norm(step) < 3.2


@pytest.mark.parametrize(
    ("cones", "x", "inside"),
    [
        *(
            (Cones(exp=1), x, True)
            for x in ([0, 0, 0], [-1, 0, 0], [-1, 0, 2], [700, 1, 1e305], [-1e3, 1, 1e-300])
        ),
        *((Cones(exp=1), x, False) for x in ([1, 0, 1], [0, -1, 1], [0, 1, 0], [-5, 1, -1], [1e3, 1, 1e3])),
        *((Cones(power=[0.5]), x, True) for x in ([0, 0, 0], [0, 1, 0], [1, 4, -2])),
        *((Cones(power=[0.5]), x, False) for x in ([-1, -1, 0], [0, 1, 1], [1, 4, -2.5])),
        (Cones(psd=[2]), [1, 1.4, 1], True),
        (Cones(psd=[2]), [1, 1.5, 1], False),
    ],
)
def test_edges_and_faces(cones, x, inside):
    (blocks,), x = by_kind(Problem([], [], [0, 0, 0], cones).cones), np.array(x, dtype=float)
    with np.errstate(over="ignore"):
        moved = np.abs(blocks.project(x) - x).max()
    assert moved == 0 if inside else moved > 0.01


def test_a_ray_along_which_the_square_grows_proves_nothing():
    problem = Problem([], [], [-1, -1], P=np.diag([1e-9, 0]))
    assert verify.ray_error(problem, np.array([0.0, 1.0])) == 0
    assert verify.ray_error(problem, np.array([1.0, 0.0])) > 0.1


@both_senses
@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("name", TAKE_P)
def test_each_solver_gets_p(name, sparse, maximize):
    known = with_squares(known_optimum(2, sparse=sparse, maximize=maximize))
    row = judge(known.problem, solve(name, known.problem), 1e-6)
    assert (row.status, row.objective) == ("optimal", pytest.approx(known.objective))


@both_senses
@pytest.mark.parametrize("name", ["auto", "clarabel", "moreau", "scs"])
def test_each_conic_solver_gets_every_cone_beside_p(name, maximize):
    known = with_squares(conic(maximize))
    row = judge(known.problem, solve(name, known.problem), 1e-6)
    assert (row.status, row.objective) == ("optimal", pytest.approx(known.objective))


@pytest.mark.parametrize("name", ["clarabel", "scs"])
@pytest.mark.parametrize("feature", ["exponential", "power", "semidefinite"])
def test_certificates_in_each_cone(name, feature):
    sample = next(samples(feature))
    inside, cones = sample.c, sample.cones
    infeasible = Problem.general([inside], inside, row_upper=-1, cones=cones)
    answer = solve(name, infeasible)
    assert judge(infeasible, answer, 1e-8).status == "infeasible"
    feasible = Problem.general([inside], inside, row_lower=1, cones=cones)
    assert verify.infeasibility_error(feasible, -answer.certificate) > 0.1

    unbounded = Problem.general([inside], -inside, row_lower=1, cones=cones)
    answer = solve(name, unbounded)
    assert judge(unbounded, answer, 1e-8).status == "infeasible_or_unbounded"
    assert verify.ray_error(Problem.general([inside], inside, cones=cones), -answer.certificate) > 0.1


@both_senses
@pytest.mark.parametrize("squares", [False, True])
def test_mosek_grades_the_known_optimum_and_it_is_read_back(monkeypatch, squares, maximize):
    mosek = pytest.importorskip("mosek")
    known, grades = with_squares(known_optimum(5, maximize=maximize)) if squares else conic(maximize), []
    problem, sense = known.problem, -1 if maximize else 1
    model = Mosek().build(problem, Request())

    def optimize(task):
        x, y, z = known.x, known.y[model[2]], known.z.copy()
        rows, columns = (
            cone_entries(cones, bound_first=True) for cones in (problem.row_cones, problem.cones)
        )
        doty, z[columns] = np.r_[known.y[rows], z[columns]], 0
        sides = [sense * np.maximum(side * sense * v, 0) for v in (y, z) for side in (1, -1)]
        keys = [[mosek.stakey.supbas] * len(v) for v in (y, x, x)]
        task.putsolutionnew(mosek.soltype.itr, *keys, problem.A[model[2]] @ x, x, y, *sides, 0 * x, doty)
        grades.extend(task.getsolutioninfonew(mosek.soltype.itr))
        return mosek.rescode.ok

    monkeypatch.setattr(mosek.Task, "optimize", optimize)
    monkeypatch.setattr(mosek.Task, "getsolsta", lambda task, kind: mosek.solsta.optimal)
    answer = Mosek().solve(model, Request(tol=1e-10))
    assert (grades.pop(0), grades.pop(7)) == pytest.approx((known.objective, known.objective))
    assert max(grades) < 1e-7
    assert verify.own_scale_errors(problem, answer.x, answer.y, answer.z).error < 1e-12


def sdp(as_inequality, maximize=False):
    """An SDP around a known answer, with bounded scalars, and matrices in the rows or the variables."""
    rng, inf = np.random.default_rng(1), np.inf
    if as_inequality:
        (m, n), cones, row_cones = (18, 5), (), (PsdCone(2, 3), PsdCone(8, 4))
    else:
        (m, n), cones, row_cones = (7, 20), (PsdCone(10, 4), PsdCone(4, 3)), ()
    A, x, y, z, slack = (
        rng.uniform(-1, 1, (m, n)),
        rng.standard_normal(n),
        rng.standard_normal(m),
        *map(np.zeros, (n, m)),
    )
    for blocks, point, multiplier in ((cones, x, z), (row_cones, slack, y)):
        for cone in blocks:
            block = slice(cone.start, cone.start + cone.size)
            point[block], multiplier[block] = complementary(rng, cone)
    lower, upper = np.full(n, -inf), np.full(n, inf)
    lower[:3], upper[:3], z[:3], y[:2] = (
        x[:3] - [0, inf, 1],
        x[:3] + np.array([inf, 1, 0]),
        [1, 0, -1],
        [1, 0],
    )
    b = A @ x - slack
    row_lower, row_upper = b - np.eye(m)[1], b + np.r_[inf, 1, np.full(m - 2, inf if as_inequality else 0)]
    y, z = (-y, -z) if maximize else (y, z)
    sides = {"row_lower": row_lower, "row_upper": row_upper, "lower": lower, "upper": upper}
    problem = Problem.general(A, A.T @ y + z, **sides, cones=cones, row_cones=row_cones, maximize=maximize)
    return Known(problem, x, y, z, problem.c @ x)


both_forms = pytest.mark.parametrize("as_inequality", [False, True])


@both_senses
@both_forms
@pytest.mark.parametrize("name", ["csdp", "sdpa"])
def test_a_solver_of_sdps_gets_the_form_with_fewer_constraints(name, as_inequality, maximize):
    known = sdp(as_inequality, maximize)
    assert len(BlockForm(known.problem).b) == (5 if as_inequality else 9)
    row = judge(known.problem, solve(name, known.problem), 1e-6)
    assert (row.status, row.objective) == ("optimal", pytest.approx(known.objective, rel=1e-5))


@both_senses
@both_forms
def test_mosek_gets_an_sdp_with_matrix_variables(monkeypatch, tmp_path, as_inequality, maximize):
    """Clarabel solves the form, MOSEK grades that solution on its own model, and it is read back."""
    mosek = pytest.importorskip("mosek")
    known, grades = sdp(as_inequality, maximize), []
    model = _, task, form = Mosek().build(known.problem, Request())
    assert (task.getnumcon(), task.getnumbarvar(), task.getnumacc()) == (5 if as_inequality else 9, 2, 0)
    standard = Problem(form.A, form.b, form.c, Cones(free=form.free, nonneg=form.nonneg, psd=form.orders))
    found, places = solve("clarabel", standard), form.places()

    def optimize(task):
        kind, y = mosek.soltype.itr, found.y
        x, z = (vector[places.block == 0] for vector in (found.x, found.z))
        keys = [[mosek.stakey.supbas] * len(vector) for vector in (y, x, x)]
        task.putsolutionnew(kind, *keys, form.b, x, y, y.clip(0), (-y).clip(0), z, 0 * z, 0 * z, [])
        for j in range(2):
            task.putbarxj(kind, j, (found.x / places.weight)[places.block == j + 1])
            task.putbarsj(kind, j, (found.z / places.weight)[places.block == j + 1])
        grades.extend(task.getsolutioninfonew(kind))
        return mosek.rescode.ok

    monkeypatch.setattr(mosek.Task, "optimize", optimize)
    monkeypatch.setattr(mosek.Task, "getsolsta", lambda task, kind: mosek.solsta.optimal)
    row = judge(known.problem, Mosek().solve(model, Request()), 1e-6)
    assert grades.pop(0) == pytest.approx(grades.pop(7)) == form.c @ found.x
    assert max(grades) < 1e-6
    assert (row.status, row.objective) == ("optimal", pytest.approx(known.objective))


class Released(Adapter):
    """As a user wrote one for release 0.1.0, with a `check` that lets everything through."""

    supports_cones = True

    def check(self, problem, request):
        pass

    def build(self, problem, request):
        raise AssertionError("it was handed the problem")

    def solve(self, model, request):
        return Answer(Status.optimal)


class OwnBuild(Clarabel):
    build = Released.build


class OwnOptions(Clarabel):
    def version(self):
        return "mine"


def run_in_process(monkeypatch, adapter, problem, accuracy=1e-6):
    monkeypatch.setattr("adacone_bench.jobs.pkgutil.resolve_name", lambda name: adapter)
    monkeypatch.setattr("gc.freeze", lambda: None)
    monkeypatch.setattr("gc.collect", lambda: None)
    bench = Bench(1, lambda **event: None)
    bench.loaded["p"] = problem
    instance = Instance(name="p", family="p", family_label="p", content="p")
    return bench.run(
        Task(instance=instance, solver={"_target_": ""}, time_limit=20, setup_limit=20, accuracy=accuracy)
    )


@pytest.mark.parametrize("feature", FEATURES)
def test_an_adapter_is_never_handed_what_it_cannot_know(monkeypatch, feature):
    problem = next(samples(feature))
    for adapter in (Released, OwnBuild):
        outcome = run_in_process(monkeypatch, adapter, problem)
        assert (outcome.status, outcome.message) == ("skipped", f"does not take {FEATURES[feature]}")
    assert run_in_process(monkeypatch, OwnOptions, problem).status == "optimal"


@pytest.mark.parametrize("name", ["highs_ipx", "paper", "plain", "pogs_reimplementation"])
def test_a_method_for_lps_is_skipped_on_a_qp(name):
    with pytest.raises(Unavailable, match="quadratic"):
        solve(name, next(samples("quadratic")))


def test_highs_gets_crossover_before_it_counts_as_failed(monkeypatch, shared_data):
    problem = adacone.read(shared_data / "netlib" / "pilot-ja.mps.gz")
    adapter = config.solver("highs_ipx").adapter
    outcome = run_in_process(monkeypatch, lambda: adapter, problem, accuracy=1e-8)
    assert (outcome.status, outcome.message) == ("optimal", "kOptimal (with run_crossover=on)")


def test_a_solver_that_polishes_starts_from_a_loose_tolerance():
    assert tolerances(1e-6, 1e-8) == [1e-6, 1e-7, 1e-8]
    assert tolerances(1e-6, 1e-7, config.solver("osqp").adapter.loosest_tolerance) == [1e-4, 1e-5, 1e-6, 1e-7]


def test_a_few_full_rows_do_not_make_a_problem_dense():
    A, ones = np.ones((2, 40)), np.ones(40)
    assert not is_dense(Problem(A, [1, 1], ones, P=np.eye(40)))
    assert is_dense(Problem(A, [1, 1], ones, P=np.ones((40, 40))))


def test_the_dense_qp_is_the_papers_lp_with_a_singular_square():
    qp, again, lp = (config.family(name).instance(40, 3).load() for name in ("dense_qp", "dense_qp", "lp"))
    assert all(map(np.array_equal, (qp.A, qp.b, qp.c, qp.P), (lp.A, lp.b, lp.c, again.P)))
    assert np.linalg.matrix_rank(qp.P) == 20


def test_a_suite_finds_every_format(tmp_path):
    names = ["a.QPS.gz", "b.cbf", "c.dat-s", "d.dat-s.gz"]
    for name in [*names, "e.dat"]:
        Path(tmp_path, name).touch()
    assert [instance.name for instance in files_in(tmp_path)] == names
