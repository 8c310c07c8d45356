"""Re-solves: each solver's updates, the timing rule, and the experiment."""

import importlib.util
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from made_up import to_table

from adacone import Problem, Status
from adacone_bench import batches, config, sequences, statistics
from adacone_bench.records import Task
from adacone_bench.running import stepping
from adacone_bench.running.measurement import Bench
from adacone_bench.running.verdict import judge
from adacone_bench.settings import plan
from adacone_bench.solvers import Adapter, Answer, Request, Unavailable

IN_PLACE = ["auto", "clarabel", "daqp", "highs", "moreau", "osqp", "piqp", "qoco", "scs"]


def every_change(sparse, quadratic):
    """Each array changes in turn, by enough to move the answer. At the end a bound goes."""
    rng, stored = np.random.default_rng(0), sp.csr_array if sparse else np.array
    A = np.eye(4, 20) + np.eye(4, 20, 4) - 0.5 * np.eye(4, 20, 9)
    sides = {"row_lower": np.array([1, 1, -9, -9.0]), "row_upper": np.array([1, 1, 0, 0.0])}
    steps = [
        {"A": stored(A), "P": stored(np.eye(20)), "c": rng.normal(size=20), "lower": -1, "upper": 1, **sides}
    ]
    for change in (
        {"c": rng.normal(size=20)},
        {name: side - 0.3 for name, side in sides.items()},
        {"lower": -0.5, "upper": 0.6},
        {"A": stored(A * rng.uniform(1, 1.5, A.shape))},
        {"P": stored(np.diag(rng.uniform(1, 3, 20)))},
        {},
        {"upper": np.r_[np.inf, np.ones(19)]},
    ):
        steps.append(steps[-1] | change)
    return [Problem.general(**step | ({} if quadratic else {"P": None})) for step in steps]


@pytest.mark.parametrize(("sparse", "quadratic"), [(False, True), (True, True), (True, False)])
@pytest.mark.parametrize("name", IN_PLACE)
def test_every_change_reaches_a_solver_that_is_set_up_once(name, sparse, quadratic, monkeypatch):
    adapter, request, problems = (
        config.solver(name).adapter,
        Request(tol=1e-9),
        every_change(sparse, quadratic),
    )
    try:
        adapter.check(problems[0], request)
    except Unavailable as reason:
        pytest.skip(str(reason))
    resolver, starts = adapter.resolver(request), []
    start = resolver.start
    monkeypatch.setattr(resolver, "start", lambda model: starts.append(len(answers)) or start(model))
    answers = []
    for step in [resolver.prepare(problem) for problem in problems]:
        answers.append(step.read(step.run()))
    assert [judge(*pair, 1e-6).status for pair in zip(problems, answers, strict=True)] == ["optimal"] * 8
    assert starts == [0, 7]
    assert not any(judge(problems[k + 1], answers[k], 1e-6).passed for k in range(4 + quadratic))


@pytest.mark.parametrize("name", ["auto", "highs"])
def test_new_rows_and_columns_reach_a_solver_that_is_set_up_once(name, monkeypatch):
    steps = sequences.cutting_stock(0, orders=8, steps=3)
    cut = {"A": sp.vstack([steps[-1]["A"], np.eye(1, 10)]), "row_lower": np.r_[steps[0]["row_lower"], 50]}
    problems = [Problem.general(**step) for step in (*steps, steps[-1] | cut)]
    resolver, starts = config.solver(name).adapter.resolver(Request(tol=1e-9)), []
    start = resolver.start
    monkeypatch.setattr(resolver, "start", lambda model: starts.append(model) or start(model))
    for problem, step in zip(problems, [resolver.prepare(problem) for problem in problems], strict=True):
        assert judge(problem, step.read(step.run()), 1e-8).status == "optimal"
    assert len(starts) == 1


@pytest.mark.parametrize(("upper", "passes"), [(0, True), (2, False)])
def test_a_step_that_is_called_infeasible_without_a_ray_passes_only_if_it_is(upper, passes):
    class Gloomy(Scripted):
        def solve(self, c, request):
            return Answer(Status.infeasible)

    problems = [Problem.general([[1]], [1], lower=1, row_upper=upper)] * 2
    task = Task(instance=None, solver={}, time_limit=60, setup_limit=60, accuracy=1e-8)
    assert stepping.measure(problems, task, lambda **event: None, Gloomy(), Request(), 60).passed == passes


class Scripted(Adapter):
    """Solves min cx with x ≥ 1, in c seconds of a pretended clock. It is wrong where c is `options.wrong`."""

    now = 0.0

    def build(self, problem, request):
        Scripted.now += 100
        return problem.c

    def solve(self, c, request):
        Scripted.now += c[0]
        x = np.ones(1) + (c[0] == self.options.get("wrong"))
        return Answer(Status.optimal, x, np.zeros(0), c, iterations=2)


@pytest.mark.parametrize(
    ("wrong", "limit", "expected"),
    [
        (None, 60, {"passed": True, "first_seconds": 9, "seconds": 3, "worst_seconds": 6, "iterations": 6}),
        (2, 60, {"passed": False, "status": "inaccurate", "message": "step 3 of 4: "}),
        (None, 11, {"passed": False, "status": "time_limit"}),
    ],
)
def test_each_step_is_timed_alone_and_verified(monkeypatch, wrong, limit, expected):
    monkeypatch.setattr(stepping, "time", type("Clock", (), {"perf_counter": lambda: Scripted.now}))
    problems = [Problem.general([], [c], lower=1) for c in (9, 1, 2, 6)]
    task = Task(instance=None, solver={}, time_limit=limit, setup_limit=60, accuracy=1e-8)
    row = stepping.measure(
        problems, task, lambda **event: None, Scripted(options={"wrong": wrong}), Request(), 60
    )
    assert {key: getattr(row, key) for key in expected} == expected


def test_only_the_first_rehearsal_has_the_long_limit_of_the_set_up():
    events, problems = [], [Problem.general([], [c], lower=1) for c in (1, 2)]
    task = Task(instance=None, solver={}, time_limit=10, setup_limit=600, accuracy=1e-8)
    measure = Bench(1, lambda **event: events.append(event))._stepper(problems, task, batch=False)
    for tol in (1e-8, 1e-9, 1e-10):
        measure(Scripted(), Request(tol=tol))
    assert [event["limit"] for event in events if event["phase"] == "warming up"] == [600, 10, 10]


def test_a_rival_counts_in_its_quickest_set_up_that_passes():
    same = {"sequence": True, "threads": 1, "accuracy": 1e-8, "status": "optimal"}
    runs = [("auto", "", 2, True), ("osqp", "a", 1, False), ("osqp", "b", 6, True), ("osqp", "c", 8, True)]
    rows = [dict(zip(("solver", "variant", "seconds", "passed"), run, strict=True)) | same for run in runs]
    found = statistics.sequence_summary(to_table(rows))[["solver", "variant", "relative"]]
    assert found.to_numpy().tolist() == [["auto", "", 1], ["osqp", "b", 3]]


@pytest.fixture(scope="module")
def instances():
    words = ["experiment=sequences", "experiment.sequences.steps=2", "rivals=[]"]
    return {job.instance.family: job.instance for job in plan(config.compose(words)).jobs}


def test_every_sequence_has_an_optimum_that_moves(instances):
    adapter, request = config.solver("clarabel").adapter, Request()
    for instance in instances.values():
        first, second = instance.steps()
        answer = adapter.solve(adapter.build(first, request), request)
        assert [judge(problem, answer, 1e-6).passed for problem in (first, second)] == [True, False], instance
    assert np.linalg.matrix_rank(instances["unmixing"].steps()[0].P) == 40


def test_the_sequences_are_those_of_the_shared_file(instances, shared_data):
    spec = importlib.util.spec_from_file_location("shared_sequences", shared_data.parent / "sequences.py")
    spec.loader.exec_module(shared := importlib.util.module_from_spec(spec))
    for name, make in shared.SEQUENCES.items():
        theirs = make(0)
        ours = getattr(sequences, instances[name].target.rpartition(".")[2])
        options = instances[name].options | {"steps": len(theirs)}
        first, second = (Problem.general(**steps[-1]) for steps in (theirs, ours(0, **options)))
        assert abs(first.A - second.A).max() == 0
        for part in ("c", "lower", "upper", "row_lower", "row_upper"):
            assert np.allclose(getattr(first, part), getattr(second, part)), (name, part)


def test_the_experiment_reports_the_mean_and_the_worst_step(bench, read_csv):
    chosen = ["problems=[control_dense]", "rivals=[osqp]", "experiment.sequences.steps=4"]
    code, output, _ = bench("experiment=sequences", *chosen, "name=s")
    assert code == 0
    rows = [row for row in read_csv("s") if row["passed"] == "True"]
    assert {row["solver"] for row in rows} == {"auto", "cold", "osqp"}
    assert all(row["step_seconds"].count(",") == 2 for row in rows)
    assert all(word in output for word in ("dense control", "mean, worst", "OSQP"))
    assert {path.name for path in Path("plots/s").glob("*.[pt][ne][gx]")} == {
        "sequences.png",
        "sequences.tex",
        "steps.tex",
        "advice.tex",
    }


@pytest.mark.parametrize(
    ("wrong", "expected"), [(None, {"seconds": 4.5, "iterations": 8}), (6, {"passed": False})]
)
def test_a_batch_counts_its_first_problem_and_verifies_its_last(monkeypatch, wrong, expected):
    monkeypatch.setattr(stepping, "time", type("Clock", (), {"perf_counter": lambda: Scripted.now}))
    problems = [Problem.general([], [c], lower=1) for c in (9, 1, 2, 6)]
    task, adapter = (
        Task(instance=None, solver={}, time_limit=60, setup_limit=60, accuracy=1e-8),
        Scripted(options={"wrong": wrong}),
    )
    row = stepping.measure(problems, task, lambda **event: None, adapter, Request(), 60, batch=True)
    assert {key: getattr(row, key) for key in expected} == expected


@pytest.mark.parametrize("name", ["auto", "moreau"])
def test_one_call_takes_a_batch_in_which_only_vectors_vary(name):
    adapter, request, problems = config.solver(name).adapter, Request(tol=1e-9), every_change(False, True)
    try:
        adapter.check(problems[0], request)
    except Unavailable as reason:
        pytest.skip(str(reason))
    drawn = [Problem.general(**each) for each in batches.dense_qps(0, steps=6)]
    for batch in (problems[:4], problems[:1] * 2, drawn):
        step = adapter.resolver(request).batch(batch)
        assert all(judge(*pair, 1e-6).passed for pair in zip(batch, step.read(step.run()), strict=True))
    assert adapter.resolver(request).batch(problems[:5]) is None
    assert adapter.resolver(request).batch(problems[6:]) is None


def test_the_batch_experiment_runs_on_one_and_two_threads(bench, read_csv, figures):
    code, output, _ = bench("experiment=batches", "rivals=[piqp]", "experiment.batches.steps=8", "name=b")
    assert code == 0
    passed = {(row["solver"], row["threads"]) for row in read_csv("b") if row["passed"] == "True"}
    assert passed == {(solver, threads) for solver in ("auto", "piqp") for threads in "12"}
    assert "batch of dense QPs" in output
    assert Path("plots/b/batches.png").is_file()


def test_the_ablation_has_the_default_with_and_without_the_central_path():
    words = ["experiment=ablation", "collections=[netlib]", "max_files=1"]
    steps = {
        job.solver.name: job.solver.adapter.options.get("steps") for job in plan(config.compose(words)).jobs
    }
    assert steps == {"plain": None, "paper": None, "auto": None, "auto[steps=splitting]": "splitting"}
