"""A conditioning policy in the harness: its race, its sweep and its convergence."""

import json
import logging
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import adacone
import adacone_bench
from adacone_bench import config, generators, verify
from adacone_bench.records import Outcome, Task
from adacone_bench.running import curves
from adacone_bench.settings import plan
from adacone_bench.solvers import Request
from adacone_bench.table import COLUMNS

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = ["--config-dir", ROOT / "examples" / "plugin"]
SMALL = ["sizes=[30]", "seeds=[0]", "threads=1", "name=p"]
DENSE = ["-m", "experiment=dense", "problems=[lp]", "ours=[paper]", "rivals=[piqp]", *SMALL]
LP = generators.dense_lp(30, 0)
T, MU = "solver.paper.options.t", "solver.paper.options.mu"
pytestmark = pytest.mark.usefixtures("one_worker", "figures")


def test_a_policy_is_raced_under_its_own_name_and_judges_no_claim(capsys):
    table = adacone_bench.run(*EXAMPLE, "experiment=lp", "ours=[momentum,plain]", "rivals=[piqp]", *SMALL)
    races = table[table["rival"] == "piqp"].set_index("solver")
    assert races["label"].to_dict() == {"momentum": "Momentum", "plain": "Algorithm 1"}
    assert races.loc["momentum", "passed"]
    assert re.search("Momentum & PIQP", Path("plots/p/race.tex").read_text(encoding="utf-8"))
    assert "holds" not in capsys.readouterr().out
    pd.testing.assert_frame_equal(table, adacone_bench.load("results/p"))
    assert list(table) == list(pd.read_csv("results/p/results.csv"))


def test_another_adapter_or_a_copied_file_is_not_called_algorithm_2():
    Path("own/solver").mkdir(parents=True)
    Path("own/solver/copy.yaml").write_text((ROOT / "conf/solver/paper.yaml").read_text())
    words = ["experiment=lp", "ours=[paper,copy]", "solver.paper._target_=policies.Method", "rivals=[piqp]"]
    table = adacone_bench.run("--config-dir=own", *words, *SMALL)
    assert set(table.loc[table["rival"] != "", "label"]) == {"policies.Method", "copy"}
    assert "Algorithm 2" not in Path("plots/p/race.tex").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "option",
    [
        "policies.ratio",
        {"_target_": "policies.ratio", "power": 0.2},
        {"_target_": "policies.ratio", "_partial_": True},
        {"_target_": "policies.capped", "t": 3},
        {"_target_": "policies.Once", "rule": {"_target_": "adacone.paper_policy"}},
    ],
    ids=["a name", "a function", "a partial", "a factory", "nested"],
)
def test_a_policy_is_built_anew_for_each_solve(option):
    adapter, request = config.solver("paper", policy=option, schedule=[5], max_iter=9).adapter, Request()
    adapter.warm_up(request)
    answers = [adapter.solve(LP, request) for _ in range(2)]
    solver = adacone.Solver(LP, **adapter.settings(request))
    assert [answer.factorisations for answer in answers] == [2, 2]
    assert [solver.solve().conditionings for _ in range(2)] == [1, 1]


def test_editing_a_policy_makes_its_runs_anew(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    fingerprints = set()
    for comment in ("one", "two"):
        Path("edited_policy.py").write_text(f"def rule(state): ...  # {comment}")
        fingerprints.add(config.solver("paper", policy={"_target_": "edited_policy.rule"}).fingerprint)
    assert len(fingerprints) == 2


@pytest.mark.parametrize("experiment", ["schedules", "entries", "socp", "threads", "footprint", "sequences"])
def test_every_experiment_takes_a_policy(experiment):
    words = [f"experiment={experiment}", "ours=[momentum]"] + ["rivals=[scs]"] * (experiment == "socp")
    jobs = [job for job in plan(config.compose(words, EXAMPLE[1]), EXAMPLE[1]).jobs if job.ours]
    assert {(job.solver.name, job.skip) for job in jobs} == {("momentum", "")}
    assert all(job.solver.adapter.options["policy"] and "t" not in job.solver.adapter.options for job in jobs)


def test_two_swept_options_are_columns_and_a_heat_map(figures):
    before = sys.argv.copy(), logging.getLogger().handlers.copy()
    table = adacone_bench.run(*DENSE, f"{T}=2,9.2", f"{MU}=0.1,1")
    assert (sys.argv, logging.getLogger().handlers) == before
    ours = table[table["ours"]].sort_values([T, MU])
    assert ours[[T, MU]].to_numpy().tolist() == [[2, 0.1], [2, 1], [9.2, 0.1], [9.2, 1]]
    assert table.loc[table["solver"] == "piqp", T].isna().tolist() == [True]
    for t, mu, tol, iterations in ours[[T, MU, "tolerance", "iterations"]].to_numpy():
        assert adacone.solve(LP, method="paper", t=t, mu=mu, tol=tol).iterations == iterations
    (image,) = figures["sweep"].axes[1].images
    assert image.get_array().ravel().tolist() == list(ours["iterations"])
    assert len({line.get_color() for line in figures["dense"].axes[0].lines}) == 5


def test_one_swept_option_is_a_curve_that_includes_the_files_own_value(figures):
    beta = "solver.momentum.options.policy.beta"
    table = adacone_bench.run(*EXAMPLE, *DENSE, "ours=[momentum]", f"{beta}=0.1,0.3")
    ours = table[table["ours"]].sort_values(beta)
    assert list(ours[beta]) == [0.1, 0.3]
    rival, line = figures["sweep"].axes[1].lines
    assert line.get_xydata().tolist() == ours[[beta, "iterations"]].to_numpy().tolist()
    assert rival.get_ydata()[0] == table.loc[~table["ours"], "iterations"].item()


@pytest.mark.parametrize("path", [T, "problem.normal_lp.paper.t", "experiment.schedules.max_iter"])
def test_a_sweep_of_figure_2_takes_effect_and_stays_apart(figures, capsys, path):
    values = [9.2, 0.5] if path.endswith(".t") else [60, 9]
    short = [] if path.endswith("max_iter") else ["experiment.schedules.max_iter=60"]
    swept = f"{path}={values[0]},{values[1]}"
    table = adacone_bench.run("-m", "experiment=schedules", "experiment.schedules.count=3", *short, swept)
    continuous = table[table["variant"] == "continuous"]
    assert continuous.groupby(path)["passed"].sum().to_dict() == {values[0]: 3, values[1]: 0}
    assert [len(ax.lines) for ax in figures["fig2_schedules"].axes] == [3] * 6
    verdict = re.search(r"(.*?) +Continuous conditioning", capsys.readouterr().out)[1]
    assert verdict == ("holds" if path.startswith("problem") else "not measurable here")


def test_convergence_follows_each_solver_in_the_way_that_it_allows(figures):
    solvers = ["ours=[paper,momentum]", "rivals=[osqp,scipy_simplex]"]
    table = adacone_bench.run(*EXAMPLE, "experiment=convergence", *solvers, *SMALL).set_index("solver")
    sources = {name: curve["source"] for name, curve in table["curve"].items()}
    assert sources == {
        **dict.fromkeys(("paper", "momentum"), "callback"),
        "osqp": "iteration limits",
        "scipy_simplex": "tolerances",
    }
    for _, run in table.iterrows():
        curve = run["curve"]
        assert (curve["iteration"][-1], curve["error"][-1] <= 1e-8) == (run["iterations"], True)
        assert curve["seconds"] == sorted(curve["seconds"])
    assert table.loc["osqp", "curve"]["iteration"][:2] == [1, 2]
    paper = table.loc["paper", "curve"]
    assert [at for at, _ in paper["conditionings"]] == list(range(299, table.loc["paper", "iterations"], 100))
    early = adacone.solve(LP, method="paper", max_iter=paper["iteration"][1])
    assert paper["error"][1] == pytest.approx(
        verify.own_scale_errors(LP, early.x, early.y, early.z).error, 1e-3
    )
    assert [ax.get_xlabel() for ax in figures["convergence"].axes] == ["iteration", "time (s)"]
    assert json.loads(pd.read_csv("results/p/results.csv", index_col="solver").loc["paper", "curve"]) == paper


def test_verifying_a_curve_is_off_the_clock_and_a_long_one_is_thinned(monkeypatch):
    clock, errors = SimpleNamespace(now=0.0), verify.own_scale_errors

    def slowly(*arguments):
        clock.now += 1000
        return errors(*arguments)

    monkeypatch.setattr(curves, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    monkeypatch.setattr(verify, "own_scale_errors", slowly)
    monkeypatch.setattr(curves, "POINTS", 8)
    task = Task(instance=None, solver={}, time_limit=1, setup_limit=1)
    for solver in (config.solver("plain", max_iter=50, check_every=1), config.solver("scs")):
        curve = curves.measure(LP, task, lambda **_: None, solver.adapter, Request(), Outcome(iterations=9))
        assert (set(curve.seconds), 4 <= len(curve.error) <= 9) == ({0}, True)
        assert np.all(np.diff(curve.iteration) > 0)


def test_a_bad_policy_is_a_row_with_its_cause():
    policy = "solver.paper.options.policy=policies.ratio"
    table = adacone_bench.run(
        *DENSE[1:], "problems=[socp10]", "rivals=[]", "solver.paper.options.schedule=[3]", policy
    )
    assert "even within each cone" in table["message"].item()


@pytest.mark.parametrize(
    "call",
    [
        lambda: adacone_bench.run("size=3"),
        lambda: adacone_bench.run("--nope"),
        lambda: adacone_bench.load("absent"),
    ],
)
def test_a_mistake_from_python_is_a_value_error(call):
    with pytest.raises(ValueError, match=r"size|nope|absent"):
        call()


def test_the_manual_explains_every_column():
    section = (ROOT / "docs/experiments.md").read_text(encoding="utf-8").partition("## The table")[2]
    assert set(COLUMNS) <= set(re.findall(r"`(\w+)`", section.partition("\n## ")[0]))
