"""The statistics, the claims, the page and the CSV, from tables whose answers are known."""

import base64
import hashlib
import json
import os
import re
import shutil
from html.parser import HTMLParser
from itertools import cycle
from pathlib import Path

import numpy as np
import pytest
from made_up import to_table

from adacone import Problem, Status
from adacone_bench import statistics
from adacone_bench.figures import timing
from adacone_bench.records import Row
from adacone_bench.report.claims import claims
from adacone_bench.running.verdict import judge_race
from adacone_bench.solvers import Answer
from adacone_bench.store import Store
from adacone_bench.verify import Targets

FORMAT_1 = Path(__file__).with_name("format1")
MODEL = "Minimize\n obj: x + 2 y\nSubject To\n c: x + y >= 1\nEnd\n"


def run(solver, seconds, passed=True, **columns):
    status = "optimal" if passed else "time_limit"
    looks = {"label": solver, "color": "#000000", "hardware": columns.get("machine", "a")}
    common = {"machine": "a", "threads": 1, "device": "cpu", "repeat": 0, "time_limit": 10}
    return {
        "solver": solver,
        "seconds": seconds,
        "passed": passed,
        "status": status,
        **looks,
        **common,
        **columns,
    }


def race(rival_seconds, seconds, matched=True, size=2000, **columns):
    columns |= {"experiment": "lp", "family": "lp", "size": size}
    ours = run("paper", seconds, matched, rival="osqp", rival_seconds=rival_seconds, **columns)
    return [run("osqp", rival_seconds, **columns), ours]


def races(*arguments, seeds=3, **columns):
    each = (race(*arguments, seed=seed, instance=f"seed{seed}", **columns) for seed in range(seeds))
    return [row for pair in each for row in pair]


def test_a_failure_is_infinite_in_a_profile_and_charged_the_limit_in_the_mean():
    times = {"p": (1, 2), "q": (4, 1), "r": (None, 3), "s": (None, None)}
    rows = [
        run(solver, seconds or 0.001, passed=bool(seconds), instance=instance, accuracy=1e-6)
        for instance, pair in times.items()
        for solver, seconds in zip("AB", pair, strict=True)
    ]
    skipped = [run("C", None, False, instance="p"), run("A", None, False, instance="unreadable")]
    table = to_table(rows + [row | {"status": "skipped", "accuracy": 1e-6} for row in skipped])
    ratios = statistics.performance_ratios(statistics.solve_times(table))
    assert {name: list(each) for name, each in ratios.items()} == {
        "A": [1, 4, np.inf, np.inf],
        "B": [1, 1, 2, np.inf],
    }
    summary = statistics.suite_summary(table).set_index("label")
    assert summary[["solved", "files"]].to_dict("list") == {"solved": [3, 2], "files": [4, 4]}
    assert summary.loc["A", "mean_seconds"] == pytest.approx((1.01 * 4.01 * 10.01**2) ** 0.25 - 0.01)


def test_machines_are_drawn_together_and_never_averaged():
    table = to_table([*race(10, 1), *race(100, 2, machine="b")])
    assert statistics.speedups(table)[["machine", "speedup"]].to_numpy().tolist() == [["a", 10], ["b", 50]]
    (ax,) = timing.race(table).axes
    assert sorted((float(line.get_ydata()[0]), line.get_linestyle()) for line in ax.lines) == [
        (1, "-"),
        (2, "--"),
        (10, "-"),
        (100, "--"),
    ]


def test_a_skipped_rival_gets_a_line_in_the_caption_and_no_panel():
    rival, ours = race(10, 1)
    absent = rival | {"solver": "mosek", "label": "MOSEK", "status": "skipped", "message": "no licence"}
    figure = timing.race(to_table([rival, ours, absent | {"passed": False}]))
    assert [ax.get_title() for ax in figure.axes] == ["(a) osqp"]
    assert "MOSEK skipped: no licence" in figure.get_supxlabel().replace("\n", " ")


def test_a_gpu_series_is_drawn_only_where_it_was_measured():
    rival, ours = race(10, 1)
    absent = ours | {
        "device": "cuda",
        "status": "skipped",
        "passed": False,
        "seconds": None,
        "message": "no GPU",
    }
    figure = timing.race(to_table([rival, ours, absent]))
    assert [line.get_marker() for line in figure.axes[0].lines] == ["o", "o"]
    assert "GPU runs skipped: no GPU" in figure.get_supxlabel().replace("\n", " ")
    figure = timing.race(to_table([rival, ours, ours | {"device": "cuda"}]))
    assert [line.get_marker() for line in figure.axes[0].lines] == ["o", "^", "o"]


@pytest.mark.parametrize(
    ("rows", "verdict"),
    [
        (races(11, 1), "holds"),
        (races(9, 1), "does not hold"),
        (races(100, 1, matched=False), "does not hold"),
        ([*races(100, 1), *races(9, 1, size=5000)], "does not hold"),
        ([*races(100, 1), *races(9, 1, size=5000, seeds=1)], "holds"),
        (races(11, 1, seeds=2), "too few seeds"),
        (races(100, 1, size=200), "not measurable here"),
        (races(9, 1, modified=True), "not measurable here"),
        ([*races(11, 1), *(row | {"solver": "paper[t=1]"} for row in races(1, 1)[1::2])], "holds"),
    ],
)
def test_a_verdict_follows_the_table(rows, verdict):
    found = {claim.statement: claim.verdict for claim in claims(to_table(rows))}
    assert found.pop("On large LPs, Algorithm 2 on the CPU is over 10× faster than OSQP.") == verdict
    assert set(found.values()) == {"not measurable here"}


@pytest.mark.parametrize(("size", "verdict"), [(200, "not measurable here"), (500, "holds")])
def test_small_races_against_our_own_pogs_give_no_verdict(size, verdict):
    names = cycle([{"solver": "pogs_reimplementation"}, {"rival": "pogs_reimplementation"}])
    table = to_table(row | {"experiment": "pogs"} | next(names) for row in races(10, 1, size=size))
    assert [claim.verdict for claim in claims(table) if "reimplementation" in claim.statement] == [verdict]
    assert len(statistics.speedups(table)) == (verdict == "holds")


def test_answers_are_held_against_the_folders_reference(bench, read_csv, no_figures, one_worker):
    Path("set").mkdir()
    for name in "abcd":
        Path("set", f"{name}.lp").write_text(MODEL)
    Path("set/reference.csv").write_text(
        "file,status,objective\na.lp,optimal,1\nb.lp,optimal,1.01\nc.lp,infeasible,"
    )
    code, output, _ = bench(
        "experiment=suite",
        "data_dir=set",
        "experiment.suite.ours=[]",
        "rivals=[highs]",
        "full_tables=true",
        "threads=1",
    )
    assert code == 0
    assert [row["wrong"] for row in read_csv("quick")] == ["False", "True", "True", "False"]
    assert re.search(r"HiGHS +2/4 +2 ", output)


@pytest.mark.parametrize(
    ("residual", "floored", "matched"),
    [(1e-5, False, "matched"), (1e-5, True, "floor"), (1e-7, False, "unmatched")],
)
def test_the_harness_decides_whether_a_race_was_matched(residual, floored, matched):
    answer = Answer(Status.optimal, np.array([1 + 1e-6, 0]), np.array([1.0]), np.array([0.0, 1.0]))
    rival = Targets(residual, 1e-5, floored)
    row = judge_race(Problem([[1, 1]], [1], [1, 2]), answer, rival)
    assert (row.matched, row.passed) == (matched, matched != "unmatched")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.skipif(os.name == "nt", reason="these names are not allowed there")
def test_names_from_files_stay_text_in_the_page_and_the_csv(bench, read_csv, one_worker):
    folder = Path("<b>$\\x$")
    folder.mkdir()
    names = ["<script>alert(1)<.lp", "=1+1.lp", "@a.lp", 'a,"b"\nc.lp', "{{7*7}} é 模型.LP"]
    for name in names:
        (folder / name).write_text(MODEL)
    (folder / "<img src=x>.mps").write_text("not a model")
    (folder / "notes.txt").touch()
    Path("own/solver").mkdir(parents=True)  # any solver will do in our place
    Path("own/solver/auto.yaml").write_text("_target_: adacone_bench.solvers.piqp.Piqp")
    words = ["--config-dir=own", "experiment=suite", f"data_dir='{folder}'", "rivals=[highs]", "threads=1"]
    code, output, _ = bench(*words, "name=s")
    assert code == 0
    assert output.count("5/5") == 2

    rows = {row["instance"]: row for row in read_csv("s")}
    unreadable = rows.pop("<img src=x>.mps")
    assert (unreadable["status"], unreadable["message"][:31]) == (
        "skipped",
        "cannot be read: <img src=x>.mps",
    )
    assert set(rows) == {"'" + name if name[0] in "=@" else name for name in names}
    page = Page(Path("plots/s/report.html"))
    assert (page.tags.count("script"), page.tags.count("b")) == (1, 0)  # the page's own, which sorts
    assert all(link.startswith(("data:image/png", "#")) for link in page.links)
    assert [name for name in [*names, folder.name] if name not in page.text] == []


def test_format_1_always_opens(bench, read_csv, figures):
    """The files under format1 stand for every user's stored results. Never regenerate them."""
    shutil.copytree(FORMAT_1, "old")
    assert bench("redraw=true", "include=[old]", "name=new")[0] == 0
    rows = read_csv("new")
    assert len(rows) == len(list(FORMAT_1.glob("runs/*.json")))
    for row in rows:
        stored = json.loads((FORMAT_1 / "runs" / f"{row['key']}.json").read_bytes())
        assert (row["instance"], row["status"]) == (stored["instance"], stored["status"])
        assert float(row["seconds"] or 0) == pytest.approx(stored.get("seconds") or 0)
    drawn = {path.stem for path in Path("plots/new").glob("*.png")}
    assert drawn == {"fig1_example", "fig3_entries", "fig4_lp", "speedups", "suite"}


def test_a_run_that_an_earlier_release_saw_killed_opens_as_interrupted():
    crash = {"status": "crashed", "message": "the worker died with SIGSEGV while solving"}
    kill = crash | {"message": "the worker died with SIGTERM while solving"}
    assert [Row.from_json(each).status for each in (crash, kill)] == ["crashed", "interrupted"]


def test_a_claim_that_cannot_be_measured_has_our_figure_against_the_nearest_open_rival():
    rows = races(50, 1)
    for rival, seconds in (("piqp", 4), ("clarabel", 9)):
        names = cycle([{"solver": rival, "label": rival}, {"rival": rival}])
        rows += [row | next(names) for row in races(seconds, 1)]
    found = {claim.statement: claim for claim in claims(to_table(rows))}
    gurobi = found["On large LPs, Algorithm 2 on the CPU is about 3.3× faster than Gurobi."]
    assert gurobi.verdict == "not measurable here"
    assert gurobi.evidence.endswith("the nearest open rival, piqp: 4× at n = 2000 (lp, 3 seeds)")
    assert "osqp: 50×" in found["On large LPs, Algorithm 2 on the GPU is over 10× faster than OSQP."].evidence


@pytest.mark.parametrize(("seconds", "verdict"), [(2, "holds"), (20, "not measurable here")])
def test_a_rival_that_runs_out_of_time_gives_a_lower_bound(seconds, verdict):
    same = [
        {"experiment": "pogs", "family": "lp", "size": 500, "seed": k, "instance": str(k)} for k in range(3)
    ]
    rows = [run("pogs_reimplementation", 10, False, **each) for each in same]
    table = to_table(rows + [run("paper", seconds, accuracy=1e-8, **each) for each in same])
    (claim,) = (claim for claim in claims(table) if "reimplementation" in claim.statement)
    assert (claim.verdict, "over 5×" in claim.evidence) == (verdict, verdict == "holds")


def test_a_figure_says_when_it_shows_one_chosen_seed():
    assert "one chosen seed" in timing.race(to_table(race(10, 1, seed=2))).get_supxlabel().replace("\n", " ")
    assert "seeds 0, 1, 2" in timing.race(to_table(races(10, 1))).get_supxlabel().replace("\n", " ")


def stored(name, rows):
    store = Store(Path("results", name))
    for key, row in enumerate(rows):
        store.put(Row(**row, key=f"{name}{key}"))


def test_the_verdict_on_the_paper_comes_first(bench, figures):
    stored("v", [row | {"iterations": 325, "factorisations": 2} for row in races(11, 1)])
    assert (
        bench("name=v", "redraw=true", "full_tables=true")[1]
        .split("\n")[1]
        .startswith("The verdict on the paper")
    )
    assert Path("plots/v/tables.md").read_text(encoding="utf-8").startswith("## The verdict on the paper")
    page = Path("plots/v/report.html").read_text(encoding="utf-8")
    assert page.index("faster than OSQP") < page.index("<figure>")
    assert " & 3 &  & 325 & 2 & " in Path("plots/v/race.tex").read_text(encoding="utf-8")
    script = re.search("<script>(.*)</script>", page, re.DOTALL)[1]
    assert (
        f"script-src 'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'" in page
    )


def test_merged_machines_go_by_their_labels_and_each_keeps_its_speed_up(bench, figures):
    for name, size in (("laptop", 100), ("server", 900)):
        same = {"experiment": "threads", "size": size, "accuracy": 1e-8, "machine": f"hash{size}"}
        stored(name, [run("auto", 8 / k, threads=k, **same) | {"hardware": f"{name}: a CPU"} for k in (1, 2)])
    output = bench("name=laptop", "include=[results/server]", "redraw=true")[1]
    assert all(re.search(f"2× +{name}", output) for name in ("laptop", "server"))
    figure = figures["fig6_threads"]
    assert "server, 2 threads" in [text.get_text() for text in figure.legends[0].texts]
    assert [list(line.get_ydata()) for line in figure.axes[2].lines[:-1]] == [[1, 2], [1, 2]]
    assert "hash" not in output + Path("plots/laptop/tables.md").read_text(encoding="utf-8")


def test_a_later_format_is_refused_by_name(bench):
    Path("results/m/runs").mkdir(parents=True)
    Path("results/m/runs/a.json").write_text('{"format": 2}')
    code, _, errors = bench("redraw=true", "name=m")
    assert code == 2
    assert "has format 2" in errors
