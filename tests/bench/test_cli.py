import argparse
import json
import logging
import platform
import sys
from itertools import groupby
from pathlib import Path

import pytest
from hydra._internal.utils import get_args_parser

from adacone_bench import cli, config, publish
from adacone_bench.figures import gallery
from adacone_bench.settings import plan

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("size=[100]", ["'size'", "sizes", "seeds"]),
        ("experiment=lps", ["'lps'", "largest, lp"]),
        ("profile=fast", ["cheap, paper, quick, reference"]),
        ("rivals=[osqp,cplex]", ["'cplex'", "clarabel, cold, csdp"]),
        ("solver=osqp", ["rivals=[a,b]", "piqp"]),
        ("problems=[qp]", ["'qp'", "socp10, socp4"]),
        ("profile.lp.size=3", ["profile.lp.sizes"]),
        ("+size=3", ["'size'", "sizes"]),
        ("+profile.lp.size=3", ["'size'", "sizes"]),
        ("sizes=[0]", ["whole numbers from 2 up"]),
        ("sizes=[1.5]", ["whole numbers from 2 up"]),
        ("sizes=[]", ["whole numbers from 2 up"]),
        ("sizes=[100", ["cannot parse", "key=[a,b]"]),
        ("sizes=100,200", ["add -m", "sizes=[a,b]"]),
        ("experiment=socp sizes=[250]", ["multiple of 4", "248 or 252"]),
        ("experiment=lp sizes=[100000000]", ["GiB", "choose a size up to"]),
        ("experiment=lp problem.lp.options.ratio=0.001", ["no rows", "from 1000 up"]),
        ("experiment=lp accuracies=[1e-6]", ["does not apply", "rivals"]),
        ("experiment=lp solver.osqp._target_=nowhere.Osqp", ["osqp cannot be loaded", "nowhere"]),
        ("devices=[gpu]", ["cpu, cuda"]),
        ("threads=[0]", ["from 1 up, or all"]),
        ("time_limit=-1", ["above 0"]),
        ("name=../up", ["letters, digits"]),
        ("experiment=suite", ["needs data_dir"]),
        ("experiment=suite collections=[netlbi]", ["'netlbi'", "netlib, netlib-infeasible"]),
        ("experiment=suite collections=[qp] data_dir=.", ["qp is not a folder"]),
        ("experiment=suite collections=[qp] data_mirror=/srv/files", ["http", "data_dir"]),
        ("experiment=lp collections=[qp]", ["does not apply"]),
        ("compare=absent", ["compare: absent is not a results folder"]),
        ("name=a compare=a", ["this run itself"]),
        ("experiment=lp ~rivals", ["~rivals deletes"]),
        ("~profile.common", ["~profile.common deletes"]),
        ("-m experiment=glob(nothing*)", ["has no jobs"]),
        ("experiment=suite data_dir=absent", ["absent is not a folder"]),
        ("experiment=suite data_dir=.", [".mps, .lp or .cbf"]),
        ("include=[absent]", ["not a results folder"]),
        ("redraw=true name=absent", ["holds no runs"]),
        ("--config-dir absent", ["not a folder"]),
        ("-m experiment=lp seed=0,-1", ["from 0 up"]),
        ("-m hydra/launcher=slurm", ["basic"]),
        ("experiment=lp ours=[papre]", ["'papre'", "paper"]),
        ("experiment=lp +experiment.lp.oars=[plain]", ["'oars'", "ours"]),
        ("experiment=lp +profile.common.timelimit=1", ["'timelimit'", "time_limit"]),
        ("experiment=schedules solver.paper.options.schedule=[5]", ["options.schedule would have no effect"]),
        ("experiment=dense +solver.osqp.options.eps_abs=0.1", ["options.eps_abs would have no effect"]),
        ("-m experiment=wide solver.paper.options.t=1,2", ["sweeping solver.paper.options.t", "no effect"]),
        ("experiment=lp solver.paper.options.policy=nowhere.rule", ["cannot be loaded", "nowhere"]),
        ("experiment=lp solver.paper.options.policy={_target_:adacone.paper_policy,s:1}", ["'s'"]),
    ],
)
def test_a_mistake_is_one_line_with_the_choices_before_any_work(bench, arguments, words):
    code, output, errors = bench(*arguments.split())
    assert (code, output, errors.count("\n")) == (2, "", 1)
    assert [word for word in words if word not in errors] == []
    assert [path.name for path in Path().iterdir()] == ["solves.log"]


def jobs_of(*overrides):
    return plan(config.compose(overrides)).jobs


def test_overrides_reach_the_jobs():
    jobs = jobs_of(
        "experiment=lp",
        "sizes=[3000]",
        "seeds=[4,5]",
        "rivals=[scs]",
        "threads=[1,2]",
        "repeats=2",
        "devices=[cpu,cuda]",
    )
    assert {(job.instance.size, job.instance.seed, job.skip) for job in jobs} == {
        (3000, 4, ""),
        (3000, 5, ""),
    }
    assert {(job.threads, job.repeat) for job in jobs} == {(1, 0), (1, 1), (2, 0), (2, 1)}
    ours = {(name, device) for name in ("paper", "auto") for device in ("cpu", "cuda")}
    assert {(job.solver.name, job.device) for job in jobs} == {("scs", "cpu"), *ours}


def test_the_papers_settings_are_the_defaults_and_a_change_shows_in_the_name():
    jobs = jobs_of("profile=paper")
    settings = {job.instance.family: job.solver.config["options"] for job in jobs if job.versus}
    for name, start, t in (("lp", 300, 9.2), ("socp4", 200, 1.7), ("socp10", 200, 1.7)):
        assert settings[name] == {
            "method": "paper",
            "schedule": {"start": start, "step": 100},
            "t": t,
            "mu": 1,
            "policy": None,
        }
    assert {job.time_limit for job in jobs if job.versus} == {1200}
    assert max(job.instance.size for job in jobs) == 30000

    changed = jobs_of("experiment=threads", "solver.paper.options.t=5", "problem.lp.options.ratio=0.5")[0]
    assert (changed.solver.name, changed.solver.config["options"]["t"]) == ("paper[t=5]", 5)
    assert (changed.instance.family, changed.instance.load().shape) == ("lp[ratio=0.5]", (100, 200))


def test_the_quick_profile_takes_osqp_and_piqp_to_2000_and_the_reference_has_no_gurobi(tmp_path):
    assert {"osqp", "piqp"} <= {j.solver.name for j in jobs_of() if j.instance.size == 2000 and not j.skip}
    for folder in ("netlib", "socp"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "a.mps").touch()
    reference = plan(config.compose(["profile=reference", f"data_dir='{tmp_path.as_posix()}'"]))
    assert reference.name == "reference"
    assert {"suite", "ablation"} <= {job.experiment for job in reference.jobs}
    assert "gurobi" not in (json.dumps(reference.record) + str({job.solver.name for job in reference.jobs}))


def test_every_figure_is_drawn_from_the_stored_runs_alone(bench, read_csv, monkeypatch, tmp_path):
    monkeypatch.setattr(publish, "draw", lambda table: [])
    small = [
        "experiment.socp.problems=[socp4]",
        "experiment.accuracy.ours=[auto]",
        "experiment.accuracy.accuracies=[1e-2]",
        "experiment.dense.accuracies=[1e-2]",
        "experiment.dense.problems=[lp,socp4]",
        "experiment.schedules.count=2",
        "experiment.schedules.max_iter=400",
        "experiment.entries.max_iter=300",
        "experiment.entries.count=1",
    ]
    rivals = "rivals=[clarabel,mosek,pogs_reimplementation]"
    code, output, _ = bench(
        "sizes=[40]", "seed=0", "threads=1", "devices=[cpu,cuda]", "time_limit=5", rivals, *small
    )
    assert code == 0
    assert "speed-up" in output
    rows = read_csv("quick")
    assert not [row for row in rows if row["status"] in ("error", "crashed")]

    races = [row for row in rows if row["rival"] == "clarabel" and row["device"] == "cpu"]
    rival = next(row for row in rows if row["key"] == races[0]["rival_key"])
    assert races[0]["matched"] in ("matched", "floor")
    assert all(float(races[0][part]) < float(rival[part]) for part in ("residual", "gap"))
    assert races[0]["rival_error"] == rival["error"]
    assert all(row["passed"] == "True" or row["message"] for row in rows if row["device"] == "cuda")

    example = {
        (r["solver"], r["variant"]): json.loads(r["trace"]) for r in rows if r["experiment"] == "example"
    }
    for variant, condition, count in (
        ("none", 2046.4, 59),
        ("Sinkhorn–Knopp", 2043.9, 76),
        ("adaptive", 72079.1, 4),
    ):
        assert example["plain", variant]["condition_number"] == pytest.approx(condition, abs=0.05)
        for method in ("plain", "douglas_rachford"):
            assert example[method, variant]["close_at"] == count
        assert example["admm", variant]["close_at"] == pytest.approx(count, abs=10)

    for path in [*Path("results").rglob("*.*"), Path("plots/quick/report.html")]:
        content = path.read_text(encoding="utf-8")
        assert str(tmp_path) not in content
        assert str(ROOT) not in content
        assert len(platform.node()) < 8 or platform.node() not in content
    (session,) = (json.loads(path.read_bytes()) for path in Path("results/quick/sessions").iterdir())
    assert session["config"]["experiment"]["lp"]["sizes"] == [40]
    assert "numpy" in session["packages"]

    monkeypatch.setattr(publish, "draw", gallery.draw)
    monkeypatch.setattr(cli, "run_jobs", None)
    assert bench("redraw=true")[0] == 0
    for suffix, magic in (("png", b"\x89PNG"), ("pdf", b"%PDF")):
        figures = sorted(Path("plots/quick").glob(f"fig*.{suffix}"))
        assert [path.name[:4] for path in figures] == [f"fig{number}" for number in range(1, 8)]
        figures.append(Path(f"plots/quick/headline.{suffix}"))
        assert all(path.read_bytes().startswith(magic) for path in figures)


def test_paths_and_names_need_no_quotes(bench, read_csv, no_figures, one_worker):
    folder = Path("modèles (2024), v1")
    folder.mkdir()
    (folder / "a.lp").write_text("Minimize\n obj: x\nSubject To\n c: x >= 1\nEnd\n")
    arguments = [
        "experiment=suite",
        "experiment.suite.ours=[]",
        "rivals=[highs]",
        "machine=Ann's laptop",
        "threads=1",
    ]
    assert bench(*arguments, f"data_dir={folder}", "name=1.50")[0] == 0
    (row,) = read_csv("1.50")
    assert (row["family"], row["status"], row["hardware"][:12]) == (folder.name, "optimal", "Ann's laptop")


def test_the_plugin_example(bench, read_csv, figures, one_worker):
    arguments = [
        "experiment=lp",
        "problems=[basis_pursuit]",
        "rivals=[scipy_simplex]",
        "sizes=[60]",
        "seed=0",
        "threads=1",
    ]
    code, output, _ = bench("--config-dir", ROOT / "examples" / "plugin", *arguments, "name=own")
    assert code == 0
    assert "SciPy dual simplex" in output
    rows = {row["solver"]: row for row in read_csv("own")}
    assert {name: row["status"] for name, row in rows.items()} == dict.fromkeys(
        ("scipy_simplex", "paper", "auto"), "optimal"
    )
    assert rows["paper"]["instance"] == "basis_pursuit-n60-seed0"
    assert Path("plots/own/fig4_lp.png").is_file()


def test_help_lists_the_choices(start_bench):
    output, _ = start_bench("--help").communicate()
    assert "profile: cheap, paper, quick, reference" in output


@pytest.mark.skipif(sys.version_info >= (3, 14), reason="here every other test meets the real check")
def test_hydra_starts_where_argparse_checks_help_texts(monkeypatch):
    add_argument = argparse.ArgumentParser.add_argument

    def check_help(parser, action):
        if action.help and "%" in action.help:
            raise ValueError("badly formed help string")

    monkeypatch.setattr(argparse.ArgumentParser, "_check_help", check_help, raising=False)
    monkeypatch.setattr(
        argparse.ArgumentParser, "add_argument", lambda p, *a, **k: p._check_help(add_argument(p, *a, **k))
    )
    with pytest.raises(TypeError):
        get_args_parser()
    cli._allow_lazy_help()
    parser = get_args_parser()
    assert parser.parse_args(["a=1"]).overrides == ["a=1"]
    with pytest.raises(ValueError, match="badly formed"):
        parser.add_argument("--other", help="100%")


def test_a_sweep_may_change_folder_and_is_named_by_the_clock_and_the_job(bench, mock_sweep, read_csv):
    name = "name=${now:%H%M%S%f}-${hydra:job.num}"
    level = logging.getLogger().level
    code, _, errors = bench(*mock_sweep, "-m", "sizes=4,5", "hydra.job.chdir=true", name)
    assert code == 0, errors
    first, second = sorted(path.name for path in Path("results").iterdir())
    assert (first[-2:], second) == ("-0", first[:-1] + "1")
    assert [row["size"] for name in (first, second) for row in read_csv(name)] == ["4", "5"]
    assert logging.getLogger().level == level  # or every library would log while the figures are drawn


def test_each_instance_has_its_own_order_in_which_a_race_follows_its_rival():
    jobs = jobs_of("experiment=lp", "sizes=[10,20]", "rivals=[osqp,scs,piqp]", "repeats=2", "threads=1")
    places = {job.slot: place for place, job in enumerate(jobs)}
    assert all(places[first.slot] < places[job.slot] for job in jobs for first in job.prerequisites)
    orders = [[job.solver.name for job in each] for _, each in groupby(jobs, lambda job: job.instance.name)]
    assert len(orders) == len(set(map(tuple, orders))) == 6
    assert len({order[0] for order in orders}) > 1


@pytest.mark.parametrize("profile", ["quick", "reference", "paper"])
def test_the_rivals_of_the_papers_claims_run_on_three_seeds(profile):
    jobs = jobs_of("experiment=[lp,pogs,entries]", f"profile={profile}")
    for experiment, solver, size in (("lp", "osqp", 2000), ("pogs", "pogs", 500), ("entries", "paper", 100)):
        own = [job for job in jobs if (job.experiment, job.solver.name) == (experiment, solver)]
        assert {job.instance.seed for job in own if job.instance.size == size} == {0, 1, 2}
    spared = {job.in_sweep for job in jobs if job.solver.name == "pogs"}
    assert spared == {profile == "paper"}  # or a limit at a small size would leave nothing to judge


def own_experiment(text):
    Path("own/experiment").mkdir(parents=True)
    Path("own/experiment/mine.yaml").write_text(text)
    return "--config-dir=own", "experiment=mine", "problems=[lp]", "sizes=[20]", "rivals=[piqp]", "threads=1"


COPY = (ROOT / "conf/experiment/dense.yaml").read_text().replace("experiment.dense", "experiment.mine")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (COPY.replace("time_limit:", "timelimit:"), "'timelimit'; did you mean time_limit"),
        ("# Ours\n" + COPY, "@package"),
        (COPY.partition("\n")[2], "@package"),
        (COPY.replace("_target_", "target"), "no _target_"),
    ],
    ids=["a mistyped key", "a comment first", "no package", "no target"],
)
def test_a_slip_in_an_experiments_file_is_named(bench, text, cause):
    code, _, errors = bench(*own_experiment(text))
    assert (code, cause in errors) == (2, True)


def test_a_renamed_experiment_gets_the_originals_tables(bench, figures, one_worker, caplog):
    assert bench(*own_experiment(COPY + "author: me\n"), "name=m")[0] == 0
    assert "no setting 'author'" in caplog.text
    assert set(figures) == {"mine"}
    assert {path.stem for path in Path("plots/m").glob("*.tex")} == {"advice", "dense", "headline"}
    assert "range over seeds (s) | iterations | factorisations" in Path("plots/m/tables.md").read_text(
        "utf-8"
    )


def test_a_single_run_is_job_0():
    assert config.compose(["name='run${hydra.job.num}'"])["name"] == "run0"


def test_a_glob_sweeps_over_our_files_and_the_users(tmp_path):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment" / "exact.yaml").write_text("{}")
    assert config.sweep(["experiment=glob(exa*)"], tmp_path) == [["experiment=exact"], ["experiment=example"]]
