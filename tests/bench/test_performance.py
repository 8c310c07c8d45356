"""The headline figure, the manual's tables and `make bench`."""

import shutil
from pathlib import Path

import pytest
from made_up import to_table

from adacone_bench import cli, config, speed, statistics
from adacone_bench.experiments import overhead
from adacone_bench.figures import race
from adacone_bench.figures.headline import headline
from adacone_bench.figures.steps import steps as steps_figure
from adacone_bench.presentation import presentable
from adacone_bench.records import Row
from adacone_bench.report import manual
from adacone_bench.report.performance import performance
from adacone_bench.settings import plan
from adacone_bench.store import Store
from adacone_bench.table import current_table


def run(family, solver, seconds, **columns):
    experiment = "dense" if "size" in columns else "suite"
    return {
        "experiment": experiment,
        "family": family,
        "family_label": family,
        "instance": f"{family}{columns}",
        "solver": solver,
        "label": solver,
        "color": "#000000",
        "machine": "a",
        "hardware": "a",
        "status": "optimal" if seconds else "time_limit",
        "passed": bool(seconds),
        "seconds": seconds,
        "threads": 1,
        "device": "cpu",
        "accuracy": 1e-8,
        "time_limit": 60,
        **columns,
    }


SPARED = {"status": "skipped", "message": "passed the time limit at n = 20"}
ROWS = [
    *(
        run("a|b", name, seconds, tuned="yes")
        for name, seconds in (("auto", 2), ("highs", 9), ("highs_ipx", 1))
    ),
    *(run("lp", name, seconds, size=20) for name, seconds in (("auto", 1), ("paper", 2), ("piqp", 5))),
    *(run("lp", name, seconds, size=20, threads=2) for name, seconds in (("auto", 0.5), ("piqp", 5))),
    run("lp", "auto", 3, size=50),
    run("lp", "piqp", None, size=50),
    run("socp", "auto", 2, size=50),
    run("socp", "scs", None, size=50) | SPARED,
]


def test_a_lead_is_against_the_best_method_of_any_rival():
    leads = statistics.leads(to_table(ROWS))
    assert list(leads["rival_label"]) == ["piqp", "piqp", "piqp", "scs", "highs_ipx"]
    assert list(leads["speedup"]) == pytest.approx([5, 10, 20, 30, 0.5])


def test_the_headline_shows_losses_one_thread_and_lower_bounds():
    counts, speeds = headline(to_table(ROWS)).axes
    assert [label.get_text() for label in counts.get_yticklabels()] == [
        "lp\n1 problem at n = 20, to 1e-8",
        "socp\n1 problem at n = 50, to 1e-8",
        "a|b *\n1 file, to 1e-8",
    ]
    assert [note.get_text() for note in speeds.texts] == [
        "5.0× faster than piqp\n10× faster on 2 threads",
        "over 30× faster than scs",
        "2.0× slower than highs_ipx\n2.0× slower in the plain mean of 1",
    ]
    assert [note.get_text() for note in counts.texts][4:8] == ["auto", "1", "scs", "0"]


def test_a_loss_at_our_own_time_limit_is_only_a_bound():
    _, speeds = headline(to_table([run("sdp", "auto", None), run("sdp", "csdp", 2)])).axes
    assert [note.get_text() for note in speeds.texts] == ["over 30× slower than csdp"]


def test_the_headline_says_how_many_files_its_counts_leave_out():
    def caption(rows):
        return " ".join(" ".join(note.get_text() for note in headline(to_table(rows)).texts).split())

    unread = {"instance": "integer.mps", "status": "skipped", "message": "it has integer variables"}
    rows = [run("a|b", name, None, tuned="yes") | unread for name in ("auto", "highs", "highs_ipx")]
    assert "a|b: every solver skipped 1 of the 2 files" in caption([*ROWS, *rows])
    assert "every solver skipped" not in caption(ROWS)


def test_the_advice_follows_from_the_rows_and_shows_losses():
    files = [
        run("set", name, seconds, instance=file, rows=1, columns=1)
        for file, times in (("a", (2, 1, 8)), ("b", (2, 16, 1)))
        for name, seconds in zip(("auto", "highs", "piqp"), times, strict=True)
    ]
    steps = {"experiment": "sequences", "sequence": True, "first_seconds": 1, "worst_seconds": 9}
    sequences = [
        run(family, name, seconds) | steps
        for family, times in (("control", (1, 2, 9)), ("lasso", (1, 20, 8)), ("tiny", (4, 3, 1)))
        for name, seconds in zip(("auto", "osqp", "daqp"), times, strict=True)
    ]
    tables = performance(to_table(ROWS + files + sequences))
    assert tables["advice"].cells.rows == [
        ["lp, socp, n = 20 to 50", "piqp, scs", "2 : 1 of 2", "5× to over 30×"],
        ["a|b", "highs_ipx", "1 : 1 of 1", "0.5×"],
        ["set", "piqp", "2 : 2 of 2", "1.4×"],
        ["re-solves that we win: 2 sequences", "daqp, osqp", "2 : 2 of 2", "2× to 8×"],
        ["re-solves that we lose: tiny", "daqp", "1 : 1 of 1", "0.25×"],
    ]
    header, rows = tables["headline"].cells
    assert rows[-1][header.index("against the quickest on each")] == "0.5×"


def test_no_merged_row_of_the_advice_hides_a_loss():
    sized = {"won": (1, 4), "slow": (1, 0.999), "unsolved": (None, 1)}
    files = {"sdp": (0.004, 0.001), "sdp-large": (1, 3)}
    rows = [
        run(family, name, seconds, **({"size": 9} if family in sized else {}))
        for family, times in (sized | files).items()
        for name, seconds in zip(("auto", "scs"), times, strict=True)
    ]
    assert performance(to_table(rows))["advice"].cells.rows == [
        ["won, n = 9", "scs", "1 : 1 of 1", "4×"],
        ["slow, n = 9; unsolved, n = 9", "scs", "1 : 1 of 1; 0 : 1 of 1", "0.99×; none"],
        ["sdp; sdp-large", "scs", "1 : 1 of 1; 1 : 1 of 1", "0.25×; 3×"],
    ]


def test_batches_have_their_own_table_and_count_once_in_the_advice():
    steps = {"experiment": "sequences", "sequence": True, "first_seconds": 1, "worst_seconds": 0.05}
    rows = [
        run(family, name, seconds) | steps
        for family, times in (("control", (0.001, 0.003)), ("hard", (None, 0.001)))
        for name, seconds in zip(("auto", "piqp"), times, strict=True)
    ]
    rows += [
        run("qps", name, seconds) | {"experiment": "batches", "sequence": True, "threads": threads}
        for threads in (1, 2)
        for name, seconds in (("auto", 0.002 / threads), ("piqp", 0.004))
    ]
    tables = performance(to_table(rows))
    assert [row[0] for row in tables["steps"].cells.rows] == ["control", "hard"]
    assert tables["batches"].cells.rows == [
        ["qps, 1 thread", "2", "piqp", "4", "2×"],
        ["qps, 2 threads", "1", "piqp", "4", "4×"],
    ]
    assert tables["advice"].cells.rows == [
        ["re-solves that we win: 1 sequence and 1 batch", "piqp", "2 : 2 of 2", "2× to 3×"],
        ["re-solves that we lose: hard (failed)", "piqp", "0 : 1 of 1", "none"],
    ]


def test_each_sequence_is_set_against_the_quickest_rival_that_passes():
    steps = {"experiment": "sequences", "sequence": True, "first_seconds": 1, "worst_seconds": 0.05}
    times = {"control": (1, 10, 8, None), "tiny": (4, 20, 3, 2), "hard": (None, 30, 5, 6)}
    rows = [
        run(family, name, milliseconds and milliseconds / 1000) | steps
        for family, each in times.items()
        for name, milliseconds in zip(("auto", "cold", "osqp", "daqp"), each, strict=True)
    ]
    assert performance(to_table(rows))["steps"].cells.rows == [
        ["control", "1, 50", "10", "osqp", "8, 50", "8×"],
        ["hard", "failed", "30", "osqp", "5, 50", ""],
        ["tiny", "4, 50", "20", "daqp", "2, 50", "0.5×"],
        ["geometric mean of 2", "", "", "", "", "2×"],
    ]


@pytest.mark.parametrize("seconds", [None, 1e-4, 5.1e-4, 3e-3])
@pytest.mark.parametrize("spread", [1, 3.9, 50])
def test_a_panel_of_the_sequences_figure_has_two_ticks(seconds, spread):
    steps = {"experiment": "sequences", "sequence": True, "worst_seconds": seconds and spread * seconds}
    (ax,) = steps_figure(to_table([run("control", "auto", seconds) | steps])).axes
    low, high = ax.get_xlim()
    assert sum(low <= tick <= high for tick in ax.get_xticks()) >= 2


def races(times, **columns):
    shared = {"experiment": "lp", "accuracy": None, "seed": 0, **columns}
    return [
        row | shared
        for size, seconds in times.items()
        for row in (
            run("lp", "osqp", 8, size=size),
            run("lp", "paper", seconds, size=size) | {"rival": "osqp", "rival_seconds": 8},
        )
    ]


def test_the_race_figure_has_the_measured_speed_ups_of_one_setting_and_marks_an_unmatched_race():
    rows = races({10: 16, 20: 2, 40: None}) + races({10: 1, 20: 1}, threads=2)
    (ax,) = race.race(race.raced(to_table(rows))).axes
    even, line, unmatched = ax.lines
    assert (ax.get_xscale(), ax.get_yscale(), list(even.get_ydata())) == ("log", "log", [1, 1])
    assert list(line.get_ydata()) == pytest.approx([0.5, 4, float("nan")], nan_ok=True)
    assert list(unmatched.get_xdata()) == [40]


def test_the_race_figure_needs_two_sizes():
    assert race.raced(to_table(races({10: 1}))).empty
    assert race.raced(to_table(ROWS)).empty


def test_the_manuals_tables_are_those_of_the_reference_run():
    root = Path(__file__).parents[2]
    tables = performance(presentable(current_table([root / "results" / "reference"])))
    for page in ("README.md", "docs/performance.md"):
        text = (root / page).read_text(encoding="utf-8")
        assert manual.fill(text, tables, "reference") == text


def test_the_largest_lp_has_a_table_even_if_it_fails():
    rows = [run("lp", "auto", 300, size=30000, iterations=630), run("lp", "auto", None, size=40000)]
    table = performance(to_table([row | {"experiment": "largest", "peak_memory_mib": 512} for row in rows]))
    assert [row[1:4] for row in table["largest"].cells.rows] == [
        ["optimal", "300", "630"],
        ["time_limit", "", ""],
    ]


@pytest.fixture
def stored(tmp_path):
    store = Store(tmp_path / "reference")
    for key, row in enumerate(ROWS):
        store.put(Row(**row, key=str(key)))
    return str(store.folder)


def test_the_manuals_tables_are_replaced_and_its_prose_is_kept(stored, tmp_path):
    page = tmp_path / "page.md"
    page.write_text("Before.\n<!-- table: headline -->\nstale\n<!-- end of table -->\nAfter.\n")
    manual.main([stored, str(page)])
    text = page.read_text(encoding="utf-8")
    assert text.startswith("Before.\n<!-- table: headline -->\n| problems |")
    assert (
        "| a\\|b (1 file) | 1e-8 | 1/1 | highs\\_ipx | 1/1 | 0.5× | 0.5× on 1 |  | 0.5× | 1 | yes |" in text
    )
    assert text.endswith(
        "results.csv` whose experiment is `dense`, `suite`.\n<!-- end of table -->\nAfter.\n"
    )
    assert "stale" not in text
    manual.main([stored, str(page)])
    assert page.read_text(encoding="utf-8") == text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("No marks.", "pairs of lines"),
        ("<!-- table: dense -->\nProse.\n<!-- table: suites -->\n<!-- end of table -->", "pairs of lines"),
        ("<!-- table: threads -->\n<!-- end of table -->", "choose from advice, dense, headline, suites"),
    ],
)
def test_a_page_that_cannot_be_filled_is_left_alone(stored, tmp_path, capsys, text, cause):
    (page := tmp_path / "page.md").write_text(text)
    with pytest.raises(SystemExit):
        manual.main([stored, str(page)])
    assert cause in capsys.readouterr().err
    assert page.read_text() == text


def test_every_section_of_make_bench_is_a_valid_command(tmp_path):
    (tmp_path / "netlib").mkdir()
    (tmp_path / "netlib" / "a.mps").touch()
    commands = speed.commands([*speed.SECTIONS, "--runs", "5", "--data-dir", str(tmp_path)])
    quoted = ([config.quote_text(word, sweeping=False) for word in command] for command in commands)
    jobs = {
        name: plan(config.compose(words)).jobs for name, words in zip(speed.SECTIONS, quoted, strict=True)
    }
    assert {(job.instance.seed, job.threads) for job in jobs["race"]} == {
        (s, t) for s in range(5) for t in (1, 2)
    }
    assert {(job.repeat, job.instance.tuned) for job in jobs["suites"]} == {(k, True) for k in range(5)}
    assert [job.instance.size for job in jobs["largest"]] == [30000]


def test_make_bench_stores_rows_like_any_experiment(solves, no_figures, read_csv, capsys):
    assert cli.run_in_turn(speed.commands(["memory", "--threads", "1", "sizes=[40]", "problems=[lp]"])) == 0
    assert [(row["experiment"], row["status"]) for row in read_csv("bench")] == [("footprint", "optimal")]
    assert "solve / LU" in capsys.readouterr().out
    assert "<!-- table: footprint -->" in Path("plots/bench/tables.md").read_text(encoding="utf-8")


def test_tiny_calls_are_timed_beside_the_interfaces_own_solvers(solves, no_figures, capsys):
    assert cli.run_in_turn(speed.commands(["small", "--threads", "1", "seeds=[0]"])) == 0
    output = capsys.readouterr().out
    assert (output.count("against SciPy's"), output.count("against Clarabel")) == (1, 2)


def test_the_start_of_a_process_and_the_linear_solvers_have_tables(bench, one_worker, no_figures, read_csv):
    Path("files").mkdir()
    shutil.copy(Path(__file__).parents[2] / "examples" / "bakery.lp", "files")
    code, output, _ = bench("experiment=[kernels,startup]", "data_dir=files", "full_tables=true", "name=k")
    assert (code, [row["status"] for row in read_csv("k")]) == (0, ["optimal"] * 3)
    assert all(words in output for words in ("first solve (s)", "a later solve (s)", "the default choice"))
    assert "after installing" not in output


def test_a_tiny_call_with_a_wrong_answer_gets_no_time():
    with pytest.raises(ArithmeticError, match="objectives differ"):
        overhead._medians([sum, max], [[1.0, 2.0]])


def test_the_reference_run_covers_every_timed_set_and_caps_no_rival(shared_data):
    words = ["experiment=[all,tables]", "profile=reference", f"data_dir='{shared_data.as_posix()}'"]
    jobs = plan(config.compose(words)).jobs
    assert not [job for job in jobs if job.skip]
    tuned = {job.instance.family: job.instance.tuned for job in jobs if job.experiment == "suite"}
    assert {name for name, mark in tuned.items() if mark} == {
        *("netlib", "netlib-infeasible", "lp-large", "socp", "socp-relaxed"),
        *("qp", "exponential", "power", "sdp", "sdp-large"),
    }
    assert all(tuned.values())
    assert {job.instance.family for job in jobs if job.instance.options.get("relax_integers")} == {
        "lp-large",
        "socp-relaxed",
    }
