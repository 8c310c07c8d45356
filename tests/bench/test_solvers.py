"""One contract, run on every solver in conf/solver."""

import sys
from pathlib import Path

import numpy as np
import pytest
from hydra.utils import instantiate
from known_optima import dense_lp, known_optimum
from made_up import to_table
from omegaconf import OmegaConf

from adacone import Cones, Problem, Status
from adacone_bench import verify
from adacone_bench.report import cautions
from adacone_bench.solvers import Adapter, Answer, Request, Unavailable, _blas
from adacone_bench.solvers._forms import SlackForm

CONF = Path(__file__).resolve().parents[2] / "conf" / "solver"
NAMES = sorted(path.stem for path in CONF.glob("*.yaml"))
OPTIONAL = (
    "csdp",
    "daqp",
    "gurobi",
    "gurobi_barrier",
    "highs_hipo",
    "moreau",
    "mosek",
    "mosek_interior",
    "pdlp",
    "pogs",
    "qoco",
    "sdpa",
)
WITHOUT_CERTIFICATES = ("daqp", "pogs", "pogs_reimplementation", "qoco")
every_solver = pytest.mark.parametrize("name", NAMES)


def load(name, **options):
    return instantiate(OmegaConf.merge(OmegaConf.load(CONF / f"{name}.yaml"), {"options": options}))


def run(name, problem, options=None, **asked):
    adapter, request = load(name, **options or {}), Request(**{"time_limit": 20, **asked})
    try:
        adapter.check(problem, request)
        return adapter.solve(adapter.build(problem, request), request)
    except Unavailable as reason:
        if name in OPTIONAL:
            pytest.skip(f"{name}: {reason}")
        raise


def error(problem, answer):
    return verify.errors(problem, answer.x, answer.y, answer.z).error


def test_labels_and_colours_are_distinct():
    adapters = [load(name) for name in NAMES]
    assert len({a.label for a in adapters}) == len({a.color for a in adapters}) == len(NAMES)
    assert "reimplementation" in load("pogs_reimplementation").label


@every_solver
def test_defaults_solve_the_papers_lp_in_silence(name, capfd):
    problem = dense_lp(40)
    answer = run(name, problem)
    load(name).warm_up(Request())
    assert answer.status is Status.optimal
    assert answer.iterations > 0
    assert error(problem, answer) < 2e-2
    assert load(name).version()
    assert capfd.readouterr() == ("", "")


@every_solver
@pytest.mark.parametrize("conic", [False, True], ids=["lp", "socp"])
@pytest.mark.parametrize(("sparse", "maximize"), [(False, False), (False, True), (True, False), (True, True)])
def test_general_problems_reach_a_requested_tolerance(name, conic, sparse, maximize):
    known = known_optimum(2, conic=conic, sparse=sparse, maximize=maximize)
    if conic and not load(name).supports_cones:
        with pytest.raises(Unavailable):
            load(name).check(known.problem, Request())
        return
    answer = run(name, known.problem, tol=1e-8, threads=1 + sparse)
    found = verify.errors(known.problem, answer.x, answer.y, answer.z)
    assert answer.status is Status.optimal
    assert found.error < 1e-5
    assert found.objective == pytest.approx(known.objective, rel=1e-5)


@pytest.mark.parametrize("name", [name for name in NAMES if name not in WITHOUT_CERTIFICATES])
@pytest.mark.parametrize("maximize", [False, True])
def test_problems_without_an_optimum(name, maximize):
    infeasible = Problem([[1, 1, 2], [1, -1, 0]], [-1, 0], [0, 0, 0], maximize=maximize)
    answer = run(name, infeasible)
    assert answer.status is Status.infeasible
    assert verify.infeasibility_error(infeasible, answer.certificate) < 1e-3
    unbounded = Problem([[1, -1, 1]], [1], [1 if maximize else -1, 0, 0], maximize=maximize)
    answer = run(name, unbounded)
    assert answer.status in (Status.unbounded, Status.infeasible_or_unbounded)
    assert verify.ray_error(unbounded, answer.certificate) < 1e-3


@pytest.mark.parametrize(
    "name", [name for name in NAMES if name not in ("daqp", "piqp", "pogs", "qoco", "sdpa")]
)
def test_the_time_limit_reaches_the_solver(name):
    assert run(name, dense_lp(200), tol=1e-9, time_limit=1e-6).status is Status.time_limit


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("auto", {"max_iter": 2}),
        ("clarabel", {"max_iter": 2}),
        ("csdp", {"maxiter": 2}),
        ("daqp", {"iter_limit": 2}),
        ("moreau", {"max_iter": 2, "solver": "ipm"}),
        ("qoco", {"max_iters": 2}),
        ("sdpa", {"maxIteration": 2}),
        ("gurobi_barrier", {"BarIterLimit": 2}),
        ("gurobi", {"IterationLimit": 2}),
        ("highs", {"simplex_iteration_limit": 2}),
        ("highs_ipx", {"ipm_iteration_limit": 2}),
        ("highs_hipo", {"ipm_iteration_limit": 2}),
        ("pdlp", {"termination_criteria": {"iteration_limit": 2}}),
        ("osqp", {"max_iter": 2}),
        ("piqp", {"max_iter": 2}),
        ("pogs_reimplementation", {"max_iter": 2}),
        ("scs", {"max_iters": 2}),
    ],
)
def test_options_reach_the_solver(name, options):
    assert run(name, dense_lp(40), options).status is Status.iteration_limit


@pytest.mark.parametrize("name", [name for name in NAMES if load(name).package])
def test_an_absent_package_is_a_reason(name, monkeypatch):
    adapter = load(name)
    monkeypatch.setitem(sys.modules, adapter.package, None)
    with pytest.raises(Unavailable, match=f"{adapter.package} is not installed"):
        adapter.check(dense_lp(10), Request())


def test_an_absent_program_is_a_reason(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(Unavailable, match="csdp is not installed"):
        load("csdp").check(dense_lp(10), Request())


def test_a_rival_never_stands_in_for_a_gpu():
    with pytest.raises(Unavailable, match="cuda"):
        load("osqp").check(dense_lp(10), Request(device="cuda"))


def test_the_size_limit_of_gurobis_licence_is_a_reason():
    pytest.importorskip("gurobipy")
    adapter, problem = load("gurobi"), Problem(np.ones((1, 2001)), [1], np.arange(2001))
    try:
        outcome = adapter.solve(adapter.build(problem, Request()), Request()).status
    except Unavailable as reason:
        outcome = str(reason)
    assert outcome in (Status.optimal, "past the licence's size limit", "no licence")


@pytest.mark.parametrize(
    "name", ["clarabel", "daqp", "highs", "highs_ipx", "osqp", "pdlp", "piqp", "qoco", "scs"]
)
def test_an_iteration_limit_reaches_the_solver(name):
    adapter, problem = load(name).with_iteration_limit(3), dense_lp(40)
    try:
        adapter.check(problem, Request())
    except Unavailable as reason:
        pytest.skip(str(reason))
    answer = adapter.solve(adapter.build(problem, Request(tol=1e-9)), Request(tol=1e-9))
    assert (answer.status, answer.iterations <= 4) == (Status.iteration_limit, True)


def test_moreau_gets_the_cones_on_variables_directly():
    pytest.importorskip("moreau")
    cones = Cones(free=1, nonneg=2, soc=[3], psd=[3], exp=1, power=[0.3])
    problem = Problem(np.ones((1, 18)), [1], np.ones(18), cones)
    form, data = load("moreau").build(problem, Request())
    assert sorted(each["kind"] for each in form.direct) == ["exp", "nonneg", "power", "psd_triangle", "soc"]
    assert data["A"].shape == (1, 18)
    assert load("moreau").fallback().build(problem, Request())[1]["A"].shape == (18, 18)


@pytest.mark.parametrize(
    ("theirs", "ours", "slow"),
    [("Prescott", "SkylakeX", True), ("Zen", "SkylakeX", False), ("Nehalem", "Nehalem", False)],
)
def test_a_blas_that_has_fallen_back_is_noticed_for_its_own_solver_only(monkeypatch, theirs, ours, slow):
    pools = [
        {
            "internal_api": "openblas",
            "version": "0.3",
            "architecture": kernels,
            "filepath": f"/p/{wheel}.libs/b.so",
        }
        for wheel, kernels in (("scs", theirs), ("numpy", ours))
    ]
    monkeypatch.setattr(_blas, "threadpool_info", lambda: pools)
    monkeypatch.setattr("importlib.metadata.packages_distributions", lambda: {"scs": ["scs"]})
    found = {name: _blas.fallen_back.__wrapped__(name) for name in ("scs", "osqp")}
    assert found == {"scs": "OpenBLAS 0.3 on its Prescott kernels" * slow, "osqp": ""}
    warnings = cautions.of_runs(to_table([{"label": "SCS", "verifier": "1", "slow_blas": found["scs"]}]))
    assert ["SCS had OpenBLAS" in line for line in warnings] == [True] * slow


def test_the_slack_form_has_no_needless_rows():
    form = SlackForm(Problem(np.ones((2, 9)), [1, 1], np.ones(9), Cones(free=2, nonneg=4, soc=[3])))
    assert (form.zero, form.nonneg, form.soc, form.A.nnz) == (2, 4, [3], 18 + 7)


def test_algorithm_2_takes_a_schedule_and_the_match_targets():
    problem = dense_lp(60)
    rival = run("osqp", problem)
    targets = verify.match_targets(problem, rival.x, rival.y)
    ours = run("paper", problem, {"schedule": {"start": 5, "step": 5}}, match=targets[:2])
    residual, gap = verify.match_quantities(problem, ours.x, ours.y, ours.z)
    assert ours.status in (Status.optimal, Status.stopped)
    assert residual < targets.residual
    assert gap < targets.gap
    assert ours.iterations < 300


def test_a_users_adapter_needs_two_methods():
    class Echo(Adapter):
        def build(self, problem, request):
            return problem.c

        def solve(self, model, request):
            return Answer(Status.stopped, x=model)

    adapter = Echo()
    adapter.check(dense_lp(10), Request())
    adapter.warm_up(Request())
    assert (adapter.label, len(adapter.version())) == ("Echo", 12)
