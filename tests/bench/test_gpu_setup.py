"""Finding a GPU and its CuPy, with a stand-in for the driver's tool."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from adacone_bench import config, gpu, provenance, settings, values
from adacone_bench.jobs import Contestant
from adacone_bench.running.runner import run_jobs

ROOT = Path(__file__).resolve().parents[2]
pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stand-in is a shell script")


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


@pytest.fixture
def driver(tmp_path, monkeypatch):
    """Call it to put a stand-in for nvidia-smi on the path. Without a version, the tool fails."""
    monkeypatch.setenv("PATH", f"{tmp_path / 'tools'}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setitem(sys.modules, "cupy", None)

    def install(version, capability="8.0"):
        answers = f"""case "$1" in
            --query-gpu=name) echo "NVIDIA Stand-in";;
            --query-gpu=compute_cap) echo {capability};;
            *) echo "| NVIDIA-SMI 580.65   Driver Version: 580.65   CUDA Version: {version} |";;
        esac"""
        script(
            tmp_path / "tools" / "nvidia-smi", answers if version else "echo cannot reach the driver; exit 9"
        )
        provenance.hardware.cache_clear()

    yield install
    provenance.hardware.cache_clear()


@pytest.mark.parametrize(
    ("version", "capability", "extra"),
    [
        ("13.0", "8.0", "cuda13"),
        ("13.0", "7.0", "cuda12"),
        ("12.4", "8.0", "cuda12"),
        ("11.8", "8.0", ""),
        (None, "", ""),
    ],
)
def test_the_cupy_suits_the_driver_and_the_card(driver, version, capability, extra):
    driver(version, capability)
    assert gpu.cupy_extra() == extra


@pytest.mark.parametrize(("version", "devices"), [("12.4", {"cpu", "cuda"}), (None, {"cpu"})])
def test_the_default_run_has_a_gpu_series_where_there_is_a_driver(driver, version, devices):
    driver(version)
    assert {job.device for job in settings.plan(config.compose(["experiment=lp"])).jobs} == devices


@pytest.mark.parametrize(
    ("version", "given", "largest"),
    [("12.4", [], 8000), (None, [], 2000), ("12.4", ["devices=[cpu]"], 2000), ("12.4", ["sizes=[50]"], 50)],
)
def test_the_quick_profile_has_larger_sizes_only_for_a_gpu(driver, version, given, largest):
    driver(version)
    jobs = settings.plan(config.compose(["experiment=lp", *given])).jobs
    assert max(job.instance.size for job in jobs) == largest


def test_a_gpu_job_runs_once_more_than_one_on_the_cpu(mock_job, solves):
    solver = Contestant("honest", {"_target_": "mocks.OnBothDevices"})
    jobs = [mock_job(size=4, device="cuda"), mock_job(size=5, device="cpu")]
    assert [row.status for row in run_jobs(replace(job, solver=solver) for job in jobs)] == ["optimal"] * 2
    sizes = [size for size, _, _ in solves()]
    assert (sizes.count(4), sizes.count(5)) == (2, 1)


@pytest.mark.skipif(shutil.which("make") is None, reason="needs make")
def test_make_figures_installs_cupy_and_goes_on_if_that_fails(driver, tmp_path):
    driver("13.0")
    environment = tmp_path / "environment"
    hide_cupy = (
        "import runpy, sys; sys.modules['cupy'] = None; runpy.run_module(sys.argv[2], run_name='__main__')"
    )
    script(
        environment / "bin" / "python",
        f'test "$2" = pip && {{ echo "$@"; exit 1; }}; exec "{sys.executable}" -c "{hide_cupy}" "$@"',
    )
    script(environment / "bin" / "adacone-bench", "echo the experiments ran")
    command = ["make", "-C", ROOT, f"VENV={environment}", "-o", "engine", "figures"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "--editable .[cuda13]" in output
    assert output.index("CuPy could not be installed") < output.index("the experiments ran")


def test_a_gpu_that_fails_costs_only_its_own_series_and_is_tried_once(mock_job, solves):
    solver = Contestant("broken", {"_target_": "mocks.BrokenGpu"})
    jobs = [mock_job(size=size, device=device) for size in (4, 5) for device in ("cuda", "cpu")]
    rows = run_jobs(replace(job, solver=solver) for job in jobs)
    assert [row.status for row in rows] == ["skipped", "optimal"] * 2
    assert rows[2].message.startswith("the GPU failed: the worker died with exit code 9")
    assert [size for size, _, _ in solves()] == [0, 4, 5]


@pytest.mark.parametrize(("cores", "counts"), [(1, {1}), (8, {1, 2, 4, 8}), (20, {1, 2, 4, 8, 16, 20})])
def test_figure_6_doubles_the_threads_up_to_the_cores(monkeypatch, cores, counts):
    monkeypatch.setattr(values, "usable_cores", lambda: cores)
    assert {job.threads for job in settings.plan(config.compose(["experiment=threads"])).jobs} == counts
