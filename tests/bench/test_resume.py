"""Nothing is lost, and nothing finished is run twice."""

import errno
import json
import os
import signal
import time
from dataclasses import replace
from pathlib import Path

import psutil
import pytest

from adacone_bench import provenance
from adacone_bench.jobs import Family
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


@pytest.mark.parametrize("how", ["kill", "interrupt"])
def test_a_sweep_ended_midway_leaves_no_worker_and_resumes(
    how, start_bench, bench, mock_sweep, solves, read_csv
):
    if how == "interrupt" and os.name == "nt":
        pytest.skip("Ctrl-C cannot be sent to one process")
    arguments = [*mock_sweep, "solver.mock.options.act=hang", "solver.mock.options.above=6", "time_limit=100"]
    process = start_bench(*arguments)
    wait_for(lambda: len(solves()) == 3 and psutil.Process(solves()[-1][1]).children())
    family = psutil.Process(process.pid).children(recursive=True)
    process.kill() if how == "kill" else process.send_signal(signal.SIGINT)
    _, errors = process.communicate()
    wait_for(lambda: all(map(is_gone, family)))
    if how == "interrupt":
        assert process.returncode == 130
        assert "Traceback" not in errors
        assert len(read_csv("m")) == 2

    Path("solves.log.cured").touch()
    assert bench(*arguments)[0] == 0
    assert [size for size, _, _ in solves()] == [4, 5, 6, 6]
    assert [row["status"] for row in read_csv("m")] == ["optimal"] * 3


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


def test_a_submitit_sweep_gathers_into_one_table_and_report(start_bench, mock_sweep, read_csv):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    process = start_bench(*mock_sweep, "-m", "seed=0,1", "hydra/launcher=submitit_local", draw=False)
    _, errors = process.communicate()
    assert process.returncode == 0, errors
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
