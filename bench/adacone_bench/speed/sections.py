"""The measurements. Each section yields its lines as it goes."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.linalg.lapack import dgetrf
from threadpoolctl import threadpool_limits

import adacone
from adacone_bench.config import family, solver
from adacone_bench.experiments.suite import files_in
from adacone_bench.jobs import Contestant, Family, Job, Row
from adacone_bench.running.runner import run_jobs
from adacone_bench.speed.timings import Timing, median_time, ratio
from adacone_bench.statistics import shifted_geometric_mean

ACCURACY = 1e-8
SUITES = {"netlib": 1e-8, "socp": 1e-7}


@dataclass(frozen=True)
class Bench:
    runs: int
    threads: int
    data_dir: Path | None

    def jobs(self, problems: Family, size: int, contestant: Contestant, limit: float = 600.0) -> list[Job]:
        instances = [problems.instance(size, seed) for seed in range(self.runs)]
        return [
            Job(one, contestant, ACCURACY, self.threads, time_limit=limit, in_sweep=True) for one in instances
        ]

    def side_by_side(self, *series: list[Job]) -> list[list[Row]]:
        """Each series' rows. The series take turns, so that a slow spell of the machine hits them all."""
        rows = run_jobs([job for turn in zip(*series, strict=True) for job in turn])
        ran = [row for row in rows if not row["message"].startswith("passed the")]
        return [[row for row in ran if _of_series(row, jobs[0])] for jobs in series]

    def compare(
        self, problems: Family, size: int, rivals: dict[str, Contestant], limit: float = 600.0
    ) -> tuple[Timing, str]:
        series = [self.jobs(problems, size, one, limit) for one in (solver("auto"), *rivals.values())]
        ours, *theirs = map(median_time, self.side_by_side(*series))
        parts = [
            f"{name} {timing}, {ratio(timing, ours)}" for name, timing in zip(rivals, theirs, strict=True)
        ]
        return ours, "; ".join([f"{problems.name}, n = {size}: auto {ours}", *parts])

    def suite(self, name: str, contestants: dict[str, Contestant], limit: float = 60.0) -> str:
        if self.data_dir is None or not (folder := self.data_dir / name).is_dir():
            return f"{name}: skipped, as --data-dir has no such folder"
        files = files_in(folder)
        rows = run_jobs(
            Job(
                file,
                contestant,
                SUITES[name],
                self.threads,
                time_limit=limit,
                repeat=repeat,
                variant=label,
            )
            for file in files
            for repeat in range(self.runs)
            for label, contestant in contestants.items()
        )
        parts, means = [], []
        for label in contestants:
            own = [row for row in rows if row["variant"] == label]
            timings = [median_time(row for row in own if row["instance"] == file.name) for file in files]
            times = [timing.seconds for timing in timings if timing.seconds and not timing.cut_off]
            means.append(shifted_geometric_mean(times + [limit] * (len(files) - len(times))))
            parts.append(
                f"{label} {len(times)} solved, {1000 * means[-1]:.1f} ms, {means[-1] / means[0]:.2f}×"
            )
        return f"{name}, {len(files)} files to {SUITES[name]:g}: " + "; ".join(parts)


def _of_series(row: Row, job: Job) -> bool:
    same = row["solver"] == job.solver.name and row["threads"] == job.threads
    return bool(same and row.get("rival") == (job.versus and job.versus.solver.name))


def race(bench: Bench) -> Iterator[str]:
    """Algorithm 2 until it matches a rival on its default settings"""
    problems = family("lp")
    for name in ("osqp", "piqp"):
        rivals = [replace(job, accuracy=None) for job in bench.jobs(problems, 2000, solver(name))]
        ours = [replace(job, solver=solver("paper", **problems.paper), versus=job) for job in rivals]
        theirs, paper = map(median_time, bench.side_by_side(rivals, ours))
        yield f"lp, n = 2000: paper {paper}; {name} {theirs}, {ratio(theirs, paper)}"


def methods(bench: Bench) -> Iterator[str]:
    """the default method against the paper's, as geometric means over seeds"""
    for problems in map(family, ("lp", "socp4", "socp10")):
        series = (
            bench.jobs(problems, 2000, one) for one in (solver("auto"), solver("paper", **problems.paper))
        )
        auto, paper = (
            Timing(statistics.geometric_mean(row["seconds"] for row in rows))
            if all(row["passed"] for row in rows)
            else median_time(rows)
            for rows in bench.side_by_side(*series)
        )
        yield f"{problems.name}, n = 2000: auto {auto}; paper {paper}, {ratio(paper, auto)}"


def dense(bench: Bench) -> Iterator[str]:
    """the paper's LPs against PIQP's dense back end, and against one LU factorisation of Aᵀ"""
    for size in (2000, 5000):
        ours, line = bench.compare(family("lp"), size, {"piqp": solver("piqp")})
        A, times = family("lp").instance(size).load().A, []
        with threadpool_limits(bench.threads):
            for _ in range(bench.runs):
                copy, started = np.array(A.T, order="F"), time.perf_counter()
                dgetrf(copy, overwrite_a=True)
                times.append(time.perf_counter() - started)
        floor = Timing(statistics.median(times))
        yield f"{line}; dgetrf {floor}, of which auto takes {ratio(ours, floor)}"


def wide(bench: Bench) -> Iterator[str]:
    """dense LPs with fewer rows, and positive costs to keep them bounded"""
    for share in (0.2, 0.5):
        yield bench.compare(family("lp", ratio=share, bounded=True), 4000, {"piqp": solver("piqp")})[1]


def socp(bench: Bench) -> Iterator[str]:
    """the paper's SOCPs"""
    for problems in ("socp4", "socp10"):
        rivals = {name: solver(name) for name in ("clarabel", "scs")}
        rivals["scs with its default back end"] = Contestant(
            "scs_default", solver("scs", linear_solver="auto").config
        )
        yield bench.compare(family(problems), 2000, rivals, limit=60)[1]


def threads(bench: Bench) -> Iterator[str]:
    """one thread against several"""
    several = bench.jobs(family("lp"), 5000, solver("auto"))
    one, many = map(median_time, bench.side_by_side([replace(job, threads=1) for job in several], several))
    yield f"lp, n = 5000: 1 thread {one}; {bench.threads} threads {many}, {ratio(one, many)}"


def memory(bench: Bench) -> Iterator[str]:
    """the peak of a solve's arrays, with A, in multiples of A"""
    for problems in (
        family("lp"),
        family("lp", ratio=0.5, bounded=True),
        family("lp", ratio=0.2, bounded=True),
        family("socp10"),
    ):
        problem = problems.instance(5000).load()
        tracemalloc.start()
        result = adacone.solve(problem, threads=bench.threads)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield f"{problems.name}, n = 5000: {result.status}, {1 + peak / problem.A.nbytes:.2f}×"


def suites(bench: Bench) -> Iterator[str]:
    """geometric means of time, shifted by 10 ms, with a failure charged 60 s"""
    yield bench.suite("netlib", {name: solver(name) for name in ("auto", "clarabel", "highs")})
    yield bench.suite("socp", {name: solver(name) for name in ("auto", "clarabel")})


def kernels(bench: Bench) -> Iterator[str]:
    """what the compiled kernels gain over qdldl with 2 s a file, and what their first call costs"""
    both = {name: solver("auto", linear_solver=name) for name in ("supernodal", "qdldl")}
    yield replace(bench, runs=1).suite("netlib", both, limit=2)
    call = "print(a.solve(a.Problem([[1, 2], [2, 1]], [3, 3], [1, 1]), linear_solver='supernodal').seconds)"
    with tempfile.TemporaryDirectory() as cache:
        for when in ("with an empty cache", "in each later process"):
            command, environment = (
                [sys.executable, "-c", f"import adacone as a; {call}"],
                {"NUMBA_CACHE_DIR": cache},
            )
            seconds = subprocess.check_output(command, env={**os.environ, **environment})
            yield f"the first sparse solve {when}: {Timing(float(seconds))}"


def largest(bench: Bench) -> Iterator[str]:
    """the paper's largest LP, once"""
    (row,) = run_jobs(replace(bench, runs=1).jobs(family("lp"), 30000, solver("auto"), limit=3600))
    yield f"lp, n = 30000: {median_time([row])}"
    if row["passed"]:
        share = row["peak_memory_mib"] * 2**20 / (8 * row["rows"] * row["columns"])
        yield f"{row['iterations']} iterations, error {row['error']:.1e}"
        yield f"the process peaked at {row['peak_memory_mib'] / 1024:.1f} GiB, {share:.2f}× A"


SECTIONS: dict[str, Callable[[Bench], Iterator[str]]] = {
    section.__name__: section
    for section in (race, methods, dense, wide, socp, threads, memory, suites, kernels, largest)
}
OPTIONAL = "largest"
