"""What the terminal says at the end of a run: the winner, and the change from an earlier run."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from made_up import to_table

import adacone_bench
from adacone_bench import comparison, sources, statistics
from adacone_bench.records import Row
from adacone_bench.report.changes import changes
from adacone_bench.report.tables import Cells
from adacone_bench.report.verdict import left_out, verdict
from adacone_bench.store import Store


def run(solver, instance, seconds, **columns):
    """The times in this file are made up."""
    return {
        "experiment": "suite",
        "family": "sdp",
        "family_label": "SDPLIB",
        "machine": "a",
        "hardware": "a",
        "solver": solver,
        "label": solver,
        "color": "#000000",
        "version": "1",
        "instance": str(instance),
        "status": "optimal" if seconds else "time_limit",
        "passed": bool(seconds),
        "seconds": seconds,
        "threads": 1,
        "device": "cpu",
        "accuracy": 1e-8,
        "time_limit": 10,
        "repeat": 0,
        "rows": 10,
        "columns": 10,
        "iterations": 20,
        "factorisations": 4,
        **columns,
    }


def words(text):
    return " ".join(text.split())


def test_a_set_gives_its_share_the_plain_mean_and_the_size_where_the_winner_changes():
    rows = [
        run(solver, size, seconds, rows=size, columns=size)
        for size in range(1, 8)
        for solver, seconds in zip(("auto", "rival"), (0.004, 0.001) if size <= 4 else (1, 2), strict=True)
    ]
    table = to_table([*rows, run("auto", "hard", 1), run("rival", "hard", None)])
    (lead,) = statistics.leads(table)["duel"]
    assert (lead.files, lead.plain) == (7, pytest.approx((2**3 / 4**4) ** (1 / 7)))
    text = words(verdict(table, {})[0])
    assert "SDPLIB (8 of 92), to 1e-8 auto 8/8" in text
    assert "the 4 with m + n ≤ 8 rival auto plain 4× the 3 larger auto rival plain 2×" in text
    one_winner = to_table([row for row in rows if row["rows"] <= 4])
    assert statistics.duel(one_winner, "auto", "rival").parts == ()


def test_a_long_sweep_fits_one_screen_and_keeps_the_size_where_the_winner_changes():
    rows = [
        run(solver, size, seconds, size=size, experiment="dense", family_label="LP")
        for size in range(100, 3100, 100)
        for solver, seconds in (("auto", 1), ("paper", 1.5), ("piqp", size / 500.1), ("scs", 9))
    ]
    _, _, small, large = map(words, verdict(to_table(rows), {})[0].splitlines())
    assert small == "LP, n = 500 (wins from 100), to 1e-8 piqp 1/1 1 auto 1/1 1×, a near tie"
    assert large == "LP, n = 3000 (wins from 600), to 1e-8 auto 1/1 1 piqp 1/1 6×"


def test_a_shared_line_ends_at_the_largest_size_that_has_a_rival():
    rows = [
        run(solver, size, seconds, size=size, experiment="dense", family_label="LP")
        for size in range(100, 3100, 100)
        for solver, seconds in [("auto", 1), ("piqp", 2)][: 1 + (size <= 2000)]
    ]
    line = words(verdict(to_table(rows), {})[0].splitlines()[2])
    assert line == "LP, n = 2000 (wins from 100), to 1e-8 auto 1/1 1 piqp 1/1 2×"


def test_a_race_names_the_quickest_solver_at_each_size():
    same = {"experiment": "lp", "family_label": "LP", "size": 500}
    rivals = [run(name, "p", seconds, accuracy=None, **same) for name, seconds in (("osqp", 8), ("piqp", 4))]
    raced = run("paper", "p", 2, accuracy=None, rival="piqp", rival_seconds=4, **same)
    (text,) = verdict(to_table([*rivals, raced, run("auto", "p", 1, **same)]), {})
    assert words(text).endswith("LP, n = 500 auto to 1e-8 1 piqp, 4× slower 2×")
    (text,) = verdict(to_table([*rivals, raced, run("auto", "p", 3.99, **same)]), {})
    assert words(text).endswith("auto to 1e-8 3.99 piqp, a near tie 2×")


def test_skips_come_with_their_reason():
    rows = [run("auto", k, None, device="cuda", status="skipped", message="no GPU was found") for k in "ab"]
    assert left_out(to_table([*rows, run("scs", "a", None)])) == [
        "Skipped auto on the GPU (2 runs): no GPU was found",
        "Failed: 1 time limit",
    ]


def timed(solver, factor, rng, repeats=1, spread=0.05, **columns):
    return [
        run(solver, file, factor * (1 + file) * rng.lognormal(0, spread), repeat=repeat, **columns)
        for file in range(8)
        for repeat in range(repeats)
    ]


@pytest.mark.parametrize(
    ("ours", "theirs", "repeats", "spread", "real"),
    [
        (0.5, 1, 1, 0.05, True),
        (1, 1, 1, 0.05, False),
        (0.5, 0.5, 1, 0.05, False),
        (0.8, 1, 3, 0.01, True),
        (0.8, 1, 3, 0.9, False),
    ],
    ids=["faster", "the same", "a faster machine", "steady repeats", "unsteady repeats"],
)
def test_a_change_is_told_from_noise(ours, theirs, repeats, spread, real):
    rng = np.random.default_rng(0)
    before = [*timed("auto", 1, rng, repeats, spread), *timed("piqp", 1, rng)]
    after = [*timed("auto", ours, rng, repeats, spread, version="2"), *timed("piqp", theirs, rng)]
    mean = comparison.means(comparison.problems(to_table(before), to_table(after))).iloc[0]
    assert (mean["solver"], abs(mean["change"]) > mean["noise"]) == ("auto", real)


def test_counts_and_lost_files_are_compared_across_a_change_of_options():
    before = [run("auto", "a", 4), run("auto", "b", 1), run("auto", "gone", 1)]
    after = [run("auto[t=2]", "a", 1, iterations=10, factorisations=5), run("auto[t=2]", "b", None)]
    found = changes("old", to_table(before), to_table(after))
    (mean,) = found.tables["compare"].cells.rows
    assert [mean[2], *mean[4:]] == ["4.00× faster", "-50.0%", "+25.0%", "2 → 1 of 2"]
    assert "a auto[t=2] 4 → 1 4.00× faster 20 → 10 4 → 5" in words(found.verdict)
    assert "b auto[t=2] 1 → none no longer solved" in words(found.verdict)
    assert "only in old" in words(found.verdict)
    assert "Nothing to compare" in changes("old", to_table(before), to_table([run("scs", "a", 1)])).verdict


def test_compare_keeps_both_runs_and_include_says_what_it_hides(bench, no_figures):
    for name, seconds in (("before", 3), ("after", 1)):
        Store(Path("results", name)).put(Row(**run("auto", "a", seconds, key=name, version=name)))
    assert "3.00× faster" in bench("name=after", "compare=before", "redraw=true")[1]
    assert r"3.00$\times$ faster" in Path("plots/after/compare_files.tex").read_text(encoding="utf-8")
    output = bench("name=after", "include=[results/before]", "redraw=true")[1]
    assert re.search(r"results.before are left out.*compare=", output)
    assert not Path("plots/after/compare.tex").exists()


@pytest.mark.parametrize("view", ["compare=before", "include=[results/before]"])
def test_a_redraw_draws_what_was_drawn_before(bench, no_figures, caplog, view):
    for name, seconds in (("before", 3), ("after", 1)):
        Store(Path("results", name)).put(
            Row(**run("auto", "a", seconds, key=name, version=name, machine=name))
        )
    first = bench("name=after", view, "redraw=true")[1]
    files = {
        path: path.read_bytes()
        for path in [*Path("plots/after").iterdir(), Path("results/after/results.csv")]
    }
    assert bench("name=after", "redraw=true")[1] == first
    assert {path: path.read_bytes() for path in files} == files
    assert len(adacone_bench.load("after")) == 1 + view.startswith("include")
    shutil.rmtree("results/before")
    assert bench("name=after", "redraw=true")[0] == 0
    assert "which is gone" in caplog.text


def test_one_problem_gets_one_verdict_on_its_noise():
    def runs(ours, theirs, version):
        own = [run("auto", "a", ours * (1 + k / 100), repeat=k, version=version) for k in range(3)]
        return to_table(own + [run("piqp", "a", theirs, repeat=k) for k in range(3)])

    tables = changes("old", runs(1, 1, "1"), runs(0.8, 0.7, "2")).tables
    assert tables["compare"].cells.rows[0][2] == tables["compare_files"].cells.rows[0][3]
    assert "within the noise" in tables["compare"].cells.rows[0][2]


def test_latex_is_given_names_as_text():
    lines = Cells(["file", "time"], [["[a_b] & 5% \\x", "2×"]]).as_latex().splitlines()
    assert lines[0] == r"\begin{tabular}{lr}"
    assert lines[4] == r"{[}a\_b] \& 5\% \textbackslash{}x & 2$\times$ \\"


@pytest.mark.parametrize(
    ("line", "edited"),
    [
        ("import my_core", "my_core.py"),
        ("def solve():\n    from my_core import x", "my_deeper.py"),
        ("import importlib; importlib.import_module('my_core')", "my_core.py"),
        ("from my_package.a import x", "my_package/b.py"),
        ("import my_package", "my_package/b.pxd"),
        ("import my_package", "my_package/c.pyx"),
    ],
)
def test_editing_what_an_adapter_imports_changes_its_hash(tmp_path, monkeypatch, line, edited):
    (tmp_path / "my_package").mkdir()
    files = {"my_adapter": line, "my_core": "import my_deeper", "my_package/a": "from . import b"}
    for name in (*files, "my_deeper", "my_package/__init__", "my_package/b", "unrelated"):
        (tmp_path / f"{name}.py").write_text(files.get(name, ""))
    monkeypatch.syspath_prepend(tmp_path)
    first = sources.with_imports("my_adapter")
    (tmp_path / "unrelated.py").write_text("x = 1")
    assert sources.with_imports("my_adapter") == first
    (tmp_path / edited).write_text("x = 1")
    assert sources.with_imports("my_adapter") != first
