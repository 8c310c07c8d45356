"""Whatever a solver does becomes a row, and the sweep goes on."""

import os
import platform
import time
from dataclasses import replace

import psutil
import pytest

from adacone_bench.config import family, solver
from adacone_bench.jobs import Family, Job
from adacone_bench.provenance import anonymous, usable_cores
from adacone_bench.report.verdict import left_out
from adacone_bench.running.isolation import Worker
from adacone_bench.running.runner import run_jobs
from adacone_bench.table import to_table


def test_a_hang_is_killed_with_its_children_and_ends_that_solvers_sweep(mock_job, solves):
    common = {"time_limit": 0.3, "in_sweep": True, "accuracy": 1e-6}
    rows = run_jobs(
        [mock_job("hang", 4, **common), mock_job("hang", 5, **common), mock_job(None, 5, **common)]
    )
    assert [row.status for row in rows] == ["time_limit", "skipped", "optimal"]
    assert rows[0].seconds >= 0.3
    assert rows[1].message == "passed the time limit at n = 4"
    assert [size for size, _, _ in solves()] == [4, 5]
    assert not any(psutil.pid_exists(pid) for _, pid, _ in solves())
    assert not [
        p for p in psutil.process_iter(["cmdline"]) if os.environ["MOCK_LOG"] in (p.info["cmdline"] or [])
    ]


def test_crashes_exceptions_and_exhausted_memory_become_rows(mock_job):
    rows = run_jobs(map(mock_job, ["crash", "exit", "raise", "hog", None]), memory_limit_gib=0.5)
    crashed = "error" if os.name == "nt" else "crashed"  # there, ctypes turns the fault into an exception
    assert [row.status for row in rows] == [crashed, "crashed", "error", "memory_limit", "optimal"]
    assert [row.passed for row in rows] == [False, False, False, False, True]
    assert rows[1].message == "the worker died with exit code 7 while solving: last words"
    assert rows[2].message == "RuntimeError: it went wrong"
    assert rows[3].peak_memory_mib >= 512


def test_a_false_answer_fails_whatever_the_solver_says(mock_job):
    jobs = [mock_job(act, accuracy=accuracy) for accuracy in (None, 1e-6) for act in ("lie", "nan", "deny")]
    rows = run_jobs([*jobs, Job(jobs[0].instance, solver("paper"), versus=jobs[0])])
    assert [row.status for row in rows] == ["inaccurate", "inaccurate", "unproved"] * 2  # and no race
    assert [row.claimed for row in rows[:3]] == ["optimal", "optimal", "infeasible"]
    assert not any(row.passed for row in rows)
    assert rows[0].gap_error == pytest.approx((2.5 - 1) / (1 + 2.5 + 1))


def test_a_malformed_answer_is_named_and_not_tightened(mock_job):
    rows = run_jobs(mock_job(act, accuracy=1e-6) for act in ("no_y", "negated_y", "column"))
    for row, cause in zip(rows, ("has no y", "y has the wrong sign", "x has the shape (4, 1)"), strict=True):
        assert (row.status, row.tries, cause in row.message) == ("inaccurate", 1, True)
    assert "has no y" in left_out(to_table(rows))[-1]


def test_a_limit_on_one_seed_spares_only_larger_sizes_of_a_rival_in_a_claim(mock_job):
    common = {"in_sweep": True, "every_seed": True, "accuracy": 1e-6}
    rows = run_jobs(mock_job("give_up", size, seed, **common) for size in (4, 5) for seed in (0, 1))
    assert [row.status for row in rows] == ["time_limit", "time_limit", "skipped", "skipped"]


def test_the_tolerance_is_tightened_and_only_the_passing_solve_is_timed(mock_job, solves):
    sloppy = mock_job("sloppy", accuracy=1e-4, options={"build_seconds": 0.1})
    first, again, gave_up = run_jobs([sloppy, replace(sloppy, repeat=1), mock_job("give_up", accuracy=1e-4)])
    assert [tol for _, _, tol in solves()] == ["0.0001", "1e-05", "1e-06", "1e-06", "0.0001"]
    assert (first.status, first.tries, first.tolerance) == ("optimal", 3, 1e-6)
    assert first.seconds < 0.5  # the first try sleeps that long
    assert first.build_seconds >= 0.1
    assert again.passed
    assert (gave_up.status, gave_up.tries) == ("time_limit", 1)
    assert len({pid for _, pid, _ in solves()}) == 1


@pytest.mark.skipif(usable_cores() < 2, reason="needs two cores")
def test_thread_counts_reach_every_pool_whatever_the_environment_says(mock_job, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    rows = run_jobs([mock_job(threads=2), mock_job(threads=1)])
    assert [(row.threads, row.message) for row in rows] == [(2, "threads 2 [2]"), (1, "threads 1 [1]")]


def test_sharing_cores_with_another_worker_is_recorded_and_warned_of(mock_job, caplog):
    other = Worker(usable_cores())
    try:
        time.sleep(0.1)
        (row,) = run_jobs([mock_job()])
    finally:
        other.close()
    assert row.shared_cores
    assert "share cores" in caplog.text


def test_an_unbounded_lp_and_a_broken_generator_do_not_stop_a_race(solves):
    lp = family("lp", ratio=0.2)
    instances = [
        *(lp.instance(5, seed) for seed in range(6)),
        Family(name="b", _target_="mocks.broken").instance(4),
    ]
    rivals = [Job(instance, solver("highs")) for instance in instances]
    rows = run_jobs(
        job for rival in rivals for job in (rival, Job(rival.instance, solver("paper"), versus=rival))
    )
    outcomes = {(row.solver, row.status, row.message * (row.status != "optimal")) for row in rows}
    assert ("paper", "skipped", "the problem is unbounded") in outcomes
    assert ("highs", "error", "RuntimeError: cannot open mocks.py") in outcomes


@pytest.mark.parametrize(
    ("message", "kept"),
    [
        ("no file '/opt/some/where/a.lic'", "no file 'a.lic'"),
        (r"C:\Users\ann\a.mps, line 3", "a.mps, line 3"),
        ("m/n and 1/2, see sub/dir/a.mps", "m/n and 1/2, see sub/dir/a.mps"),
        (f"not licensed for {platform.node()}.", "not licensed for this machine."),
    ],
)
def test_messages_lose_paths_and_the_host_name(message, kept):
    assert anonymous(message) == kept
