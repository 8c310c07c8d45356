"""Nothing is lost, and nothing finished is run twice."""

import errno
import json
import os
import signal
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from made_up import to_table

from adacone_bench import launching, provenance, statistics
from adacone_bench.jobs import Family
from adacone_bench.presentation import presentable
from adacone_bench.running.runner import run_jobs
from adacone_bench.table import current_rows

RESULTS = Path("results", "m")


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("how", ["kill", "interrupt", "terminate"])
def test_a_sweep_ended_midway_leaves_no_worker_and_resumes(
    how, start_bench, bench, mock_sweep, solves, read_csv
):
    if how != "kill" and os.name == "nt":
        pytest.skip("Ctrl-C cannot be sent to one process")
    arguments = [*mock_sweep, "solver.mock.options.act=hang", "solver.mock.options.above=6", "time_limit=100"]
    process = start_bench(*arguments)
    wait_for(lambda: len(solves()) == 3 and psutil.Process(solves()[-1][1]).children())
    family = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal.SIGINT) if how == "interrupt" else getattr(process, how)()
    _, errors = process.communicate()
    wait_for(lambda: all(map(is_gone, family)))
    if how != "kill":
        assert process.returncode == 130
        assert "Traceback" not in errors
        statuses = [row["status"] for row in read_csv("m")]
        assert statuses == ["optimal", "optimal", *["interrupted"] * (how == "terminate")]
    assert "This run is incomplete: of 3 runs, 1 " in bench("name=m", "redraw=true")[1]

    Path("solves.log.cured").touch()
    code, output, _ = bench(*arguments)
    assert (code, "incomplete" in output) == (0, False)
    assert [size for size, _, _ in solves()] == [4, 5, 6, 6]
    assert [row["status"] for row in read_csv("m")] == ["optimal"] * 3


@pytest.mark.skipif(os.name == "nt", reason="there, this signal gives an exit code")
def test_a_run_that_is_killed_from_outside_is_charged_to_no_solver(bench, mock_sweep, read_csv):
    words = [*mock_sweep, "sizes=[4]", "solver.mock.options.act=terminated"]
    output = bench(*words)[1]
    assert [row["status"] for row in read_csv("m")] == ["interrupted"]
    assert ("1 interrupted" in output, "0/1" in output, "Failed" in output) == (True, False, False)
    assert "This run is incomplete" in Path("plots/m/report.html").read_text(encoding="utf-8")


def test_a_mean_covers_only_the_problems_that_every_solver_finished():
    same = {"status": "optimal", "passed": True, "accuracy": 1e-8, "time_limit": 9, "device": "cpu"}
    rows = [
        same | {"solver": s, "label": s, "instance": p, "seconds": t}
        for s in "AB"
        for p, t in zip("pqr", (1, 5, 7), strict=True)
    ]
    rows[-2] |= {"status": "interrupted", "passed": False}
    found = statistics.summary(presentable(to_table(rows[:-1])))
    assert found[["solved", "files"]].to_numpy().tolist() == [[1, 1], [1, 1]]
    assert list(found["mean_seconds"]) == pytest.approx([1, 1])


@pytest.fixture
def queued(tmp_path, monkeypatch):
    """Two of submitit's SLURM jobs, under stand-ins for squeue and scancel, and the queue's file."""
    submitit = pytest.importorskip("submitit")
    if os.name == "nt":
        pytest.skip("the stand-ins are shell scripts")
    queue = tmp_path / "queue"
    queue.write_text("7_0\n7_1\n")
    for name, line in {"squeue": f"cat '{queue}'", "scancel": f"echo $1 >> '{tmp_path}/cancelled'"}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{line}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(launching, "FILE_LAG", 0)
    return [submitit.SlurmJob(tmp_path, name) for name in ("7_0", "7_1")], queue


def test_the_command_outlasts_a_requeued_job_and_names_a_cancelled_one(queued, monkeypatch):
    jobs, queue = queued
    events = [lambda: queue.write_text("7_1\n"), lambda: None, jobs[1].paths.result_pickle.touch]
    monkeypatch.setattr(
        launching, "time", SimpleNamespace(monotonic=time.monotonic, sleep=lambda _: events.pop(0)())
    )
    with pytest.raises(OSError, match=r"incomplete.*: 7_0$"):
        launching.see_through(jobs)
    assert not events


def test_ctrl_c_cancels_the_jobs_that_have_not_ended(queued, monkeypatch, capsys, tmp_path):
    jobs, _ = queued
    jobs[0].paths.result_pickle.touch()
    interrupt = SimpleNamespace(monotonic=time.monotonic, sleep=lambda _: signal.raise_signal(signal.SIGINT))
    monkeypatch.setattr(launching, "time", interrupt)
    with pytest.raises(KeyboardInterrupt):
        launching.see_through(jobs)
    assert (tmp_path / "cancelled").read_text() == "7_1\n"
    assert "cancelled the jobs 7_1" in capsys.readouterr().err


def test_a_full_disk_is_one_line_and_loses_nothing(bench, mock_sweep, solves, read_csv, monkeypatch):
    def fsync(descriptor):
        if len(solves()) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        code, _, errors = bench(*mock_sweep)
    assert code == 1
    assert "No space left on device (finished runs are stored" in errors.splitlines()[-1]
    assert len(list((RESULTS / "runs").iterdir())) == 1
    assert not psutil.pid_exists(solves()[-1][1])

    assert bench(*mock_sweep)[0] == 0
    assert [size for size, _, _ in solves()] == [4, 5, 5, 6]
    assert len(read_csv("m")) == 3


def test_concurrent_jobs_share_a_folder(start_bench, mock_sweep, read_csv):
    processes = [start_bench(*mock_sweep, f"seeds={seeds}", draw=False) for seeds in ("[0,1]", "[1,2]")]
    for process in processes:
        process.communicate()
        assert process.returncode == 0
    expected = [f"simplex-n{size}-seed{seed}" for size in (4, 5, 6) for seed in (0, 1, 2)]
    assert [row["instance"] for row in read_csv("m")] == expected
    assert "9 runs: 9 optimal" in Path("plots/m/report.html").read_text(encoding="utf-8")


def test_a_submitit_sweep_gathers_into_one_table_and_report(bench, mock_sweep, read_csv):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    code, output, errors = bench(*mock_sweep, "-m", "seed=0,1", "hydra/launcher=submitit_local")
    assert (code, "incomplete" in output) == (0, False), errors
    assert sorted((row["seed"], row["status"]) for row in read_csv("m")) == [(s, "optimal") for s in "000111"]
    assert "6 runs: 6 optimal" in Path("plots/m/report.html").read_text(encoding="utf-8")


def test_slurm_without_a_cluster_is_one_line(bench, mock_sweep, monkeypatch):
    monkeypatch.setenv("PATH", "")
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    _, _, errors = bench(*mock_sweep, "-m", "hydra/launcher=submitit_slurm")
    assert (errors.count("\n"), "srun" in errors) == (1, True)


def test_a_run_is_reused_only_while_all_that_it_depends_on_is_the_same(mock_job, solves, monkeypatch):
    job = mock_job()
    changed = [
        mock_job(seed=1),
        replace(job, instance=replace(job.instance, content="other data under the same name")),
        mock_job(options={"above": 1}),
        replace(job, accuracy=1e-6),
        replace(job, time_limit=5),
        replace(job, repeat=1),
    ]
    monkeypatch.setenv("MOCK_VERSION", "2")
    changed.append(mock_job())
    assert changed[-1].solver.version == "2"
    monkeypatch.delenv("MOCK_VERSION")
    jobs = [job, *changed, replace(job, device="cuda"), replace(job, threads=2)]
    rows = run_jobs(jobs, RESULTS)
    assert len({row.key for row in rows}) == len(jobs)
    assert len(solves()) == len(jobs) - 1  # the mock has no GPU

    assert [row.seconds for row in run_jobs(jobs[:8], RESULTS)] == [row.seconds for row in rows[:8]]
    assert len(solves()) == len(jobs) - 1
    other = provenance.hardware() | {"cpu": "another"}
    monkeypatch.setattr(provenance, "hardware", lambda: other)
    run_jobs([job], RESULTS)
    assert len(solves()) == len(jobs)


def test_editing_a_generator_changes_its_instances(solves, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    contents = set()
    for comment in ("one", "two"):
        Path("edited_family.py").write_text(f"def make(size, seed): ...  # {comment}")
        contents.add(Family(name="f", _target_="edited_family.make").instance(4).content)
    assert len(contents) == 2


def test_the_table_shows_the_settings_last_asked_for_and_keeps_the_others(mock_job, solves):
    run_jobs([mock_job(time_limit=7), mock_job(time_limit=8)], RESULTS)
    assert [row.time_limit for row in current_rows([RESULTS])] == [8]
    run_jobs([mock_job(time_limit=7)], RESULTS)
    assert [row.time_limit for row in current_rows([RESULTS])] == [7]
    assert len(solves()) == 2


def test_skipped_and_damaged_runs_are_tried_again(mock_job, caplog):
    jobs = [mock_job("licence"), mock_job()]
    skipped, finished = run_jobs(jobs, RESULTS)
    assert (skipped.status, skipped.message) == ("skipped", "has no licence")
    record = RESULTS / "runs" / f"{finished.key}.json"
    record.write_bytes(record.read_bytes()[:40])
    Path("solves.log.licence").touch()
    assert [row.status for row in run_jobs(jobs, RESULTS)] == ["optimal", "optimal"]
    assert "is damaged" in caplog.text
    assert json.loads(record.read_bytes())["format"] == 1
