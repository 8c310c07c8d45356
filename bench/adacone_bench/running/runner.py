"""From jobs to verified rows: reuse what is stored, run the rest in a worker, and store each at once."""

import logging
import sys
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path

from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

from adacone_bench import provenance
from adacone_bench.jobs import Job, Row, digest, printable
from adacone_bench.running import forecast, verdict
from adacone_bench.running.isolation import Worker
from adacone_bench.running.sharing import Neighbours
from adacone_bench.store import Store

log = logging.getLogger(__name__)


def memory_budget(gib: float | None) -> float:
    """The memory limit in bytes. The default leaves a fifth of the machine to everything else."""
    return 0.8 * provenance.usable_memory() if gib is None else gib * 2**30


def run_jobs(
    jobs: Iterable[Job],
    folder: Path | None = None,
    *,
    memory_limit_gib: float | None = None,
    setup_limit: float = 600.0,
    machine: str | None = None,
    config: Row | None = None,
    progress: bool = False,
) -> list[Row]:
    """Run the jobs in order and in isolation, and return their rows.

    With a folder, each row is stored there with `config` and the provenance, and no stored run is repeated.
    A job gives no row if it races a rival, or repeats a run, that gave no passing answer.
    A worker is reused while the thread count stays the same, so group the jobs by it.
    """
    runner = _Runner(Store(folder) if folder else None, memory_limit_gib, setup_limit, machine, config)
    jobs, rows = list(jobs), []
    # This also reads each solver's version now, before its source can be edited.
    stored = [runner.is_stored(job) for job in jobs]
    due = [
        not done and not job.skip and job.solver.version is not None
        for job, done in zip(jobs, stored, strict=True)
    ]
    expected = forecast.expected_seconds(jobs) if progress and any(due) else None
    weights = [weight * is_due for weight, is_due in zip(expected or [1.0] * len(jobs), due, strict=True)]
    if progress:
        reused = f", and {sum(stored)} stored ones to reuse" * any(stored)
        estimate = f"; judging by the reference run, {forecast.in_words(sum(weights))}" * bool(expected)
        print(f"{sum(due)} runs to make{reused}{estimate}", file=sys.stderr)
    terminal = sys.stderr.isatty()
    with (
        logging_redirect_tqdm(),
        tqdm(
            total=sum(weights) * (1 + 1e-9),  # rounding must not carry the bar past its end
            bar_format="{percentage:3.0f}%|{bar:20}| {elapsed} gone, about {remaining} left{postfix}",
            disable=not (progress and any(due)),
            mininterval=0.1 if terminal else 10,
            miniters=0,
            smoothing=0,
        ) as bar,
    ):
        try:
            for count, (job, weight) in enumerate(zip(jobs, weights, strict=True), start=1):
                doing = f"{count}/{len(jobs)} {job.experiment} {job.solver.name} {job.instance.name}"
                bar.set_postfix_str(ascii(doing)[1:-1], refresh=terminal)
                if (row := runner.run(job)) is not None:
                    rows.append(row)
                bar.update(weight)
        finally:
            runner.close()
    return rows


def _nothing_to_match(rival: Row | None) -> str:
    if rival is None or rival.get("residual") is not None:
        return ""
    if rival["status"] in verdict.NO_SOLUTION:
        return f"the problem is {rival['status'].replace('_', ' ')}"
    return "the paper's rule needs a linear objective, and the form Ax = b with x in a cone"


class _Runner:
    def __init__(
        self,
        store: Store | None,
        memory_limit_gib: float | None,
        setup_limit: float,
        machine: str | None,
        config: Row | None,
    ) -> None:
        self.store = store
        self.memory_limit_gib = memory_limit_gib
        self.setup_limit = setup_limit
        self.machine = provenance.machine(machine)
        self.software = provenance.software()
        session = {**self.machine, "parts": provenance.hardware(), **self.software, "config": config}
        self.session = store.put_session(session) if store else None
        self.worker: Worker | None = None
        self.done: dict[str, Row] = {}
        self.sweep_ends: dict[tuple[object, ...], tuple[int, str]] = {}
        self.broken_devices: dict[tuple[str, str], str] = {}
        self.warned = False

    def run(self, job: Job) -> Row | None:
        rival = self.done.get(self.key(job.versus), {}) if job.versus else None
        first = self.done.get(self.key(replace(job, repeat=0))) if job.repeat else None
        if any(row is not None and not row.get("passed") for row in (rival, first)):
            return None
        key = self.key(job)
        stored = self.done.get(key) or (self.store.get(key) if self.store else None)
        if stored and stored["final"]:
            row = stored
        elif reason := self._reason_to_skip(job, rival):
            row = self._row(job, rival, {"status": "skipped", "message": reason})
        else:
            row = self._row(job, rival, self._measure(job, rival, first))
        if (
            stored
            and not stored["final"]
            and (stored["status"], stored["message"]) == (row["status"], row["message"])
        ):
            row = stored
        row = row | {"label": job.solver.adapter.label, "color": job.solver.adapter.color}
        row["family_label"] = job.instance.family_label
        if job.instance.tuned is not None:
            row["tuned"] = "yes" if job.instance.tuned else "no"
        if known := job.instance.known:
            row["known"] = known["status"] if known["objective"] is None else f"{known['objective']:.12g}"
            row["wrong"] = verdict.contradicts(row, known)
        else:  # the record may have gone since the run was stored
            row = {column: value for column, value in row.items() if column not in ("known", "wrong")}
        if self.store:
            self.store.put(row)
        self.done[key] = row
        if job.in_sweep and job.instance.size and row["status"] in ("time_limit", "memory_limit"):
            self.sweep_ends[self._series(job)] = job.instance.size, row["status"].replace("_", " ")
        return row

    def is_stored(self, job: Job) -> bool:
        key = self.key(job)
        return bool(self.store and (self.store.get(key) or {}).get("final"))

    def close(self) -> None:
        if self.worker:
            self.worker.close()
            self.worker = None

    def key(self, job: Job) -> str:
        packages = {
            name: version
            for name, version in self.software["packages"].items()
            if job.device != "cpu" or not name.startswith("cupy")
        }
        libraries = [packages, provenance.blas_builds(), verdict.version()]
        return digest(
            [
                [job.experiment, job.variant, job.repeat, job.versus and self.key(job.versus)],
                [job.instance.family, job.instance.name, job.instance.content],
                [job.solver.name, job.solver.fingerprint, job.accuracy, job.threads, job.device],
                [float(job.time_limit), self.memory_limit_gib, self.machine["machine"], libraries],
            ]
        )

    @staticmethod
    def _series(job: Job) -> tuple[object, ...]:
        solver = job.solver.name, job.variant, job.accuracy, job.threads, job.device
        return job.experiment, job.instance.family, *solver

    def _reason_to_skip(self, job: Job, rival: Row | None) -> str:
        broken = self.broken_devices.get((job.solver.name, job.device))
        return job.skip or broken or self._past_the_sweep(job) or _nothing_to_match(rival)

    def _past_the_sweep(self, job: Job) -> str:
        end = self.sweep_ends.get(self._series(job))
        if job.in_sweep and end and job.instance.size and job.instance.size >= end[0]:
            return f"passed the {end[1]} at n = {end[0]}"
        return ""

    def _measure(self, job: Job, rival: Row | None, first: Row | None) -> Row:
        memory_limit = memory_budget(self.memory_limit_gib)
        worker = self.worker
        if worker is None or not worker.alive or worker.threads != job.threads:
            self.close()
            worker = self.worker = Worker(job.threads)
            self.neighbours = Neighbours(worker.pid, job.threads)
        task = {
            "instance": asdict(job.instance),
            "solver": dict(job.solver.config),
            "accuracy": job.accuracy,
            "tolerance": first.get("tolerance") if first else None,
            "device": job.device,
            "time_limit": job.time_limit,
            "setup_limit": self.setup_limit,
            "rival": rival and {column: rival[column] for column in ("residual", "gap", "floored")},
        }
        outcome = worker.run(task, memory_limit=memory_limit, setup_limit=self.setup_limit)
        shared = self.neighbours.share_cores()
        if shared and not self.warned:
            self.warned = True
            log.warning("timed runs share cores, so their times are too high; see the column shared_cores")
        if outcome["status"] in ("memory_limit", "error") or worker.memory() > memory_limit / 2:
            self.close()  # so that no run pays for what another left behind
        if outcome.pop("warming_up", False) and job.device != "cpu" and outcome["status"] != "skipped":
            # A GPU that cannot solve a tiny problem would fail, or hang, on every run.
            reason = self.broken_devices[job.solver.name, job.device] = (
                f"the GPU failed: {outcome['message']}"
            )
            return {"status": "skipped", "message": reason}
        return outcome | {"shared_cores": shared}

    def _row(self, job: Job, rival: Row | None, outcome: Row) -> Row:
        instance = job.instance
        row = {
            "key": self.key(job),
            "experiment": job.experiment,
            "family": instance.family,
            "instance": instance.name,
            "size": instance.size,
            "seed": instance.seed,
            **({"sequence": True} if instance.sequence else {}),
            "solver": job.solver.name,
            "variant": job.variant,
            "accuracy": job.accuracy,
            "threads": job.threads,
            "device": job.device,
            "repeat": job.repeat,
            "time_limit": job.time_limit,
            "passed": False,
            "final": outcome["status"] != "skipped",  # a licence or a GPU may be there next time
            "version": job.solver.version,
            "fingerprint": job.solver.fingerprint,
            "verifier": verdict.version(),
            "commit": self.software["commit"],
            "session": self.session,
            **self.machine,
        }
        if rival:
            row |= {f"rival_{column}": rival[column] for column in ("key", "seconds", "error")}
            row |= {
                "rival": rival["solver"],
                "matched": None if outcome["status"] == "skipped" else "unmatched",
            }
        folders = [str(Path(instance.path).parent)] if instance.path else []
        message = provenance.anonymous(printable(outcome.get("message", "")), *folders)
        return row | outcome | {"message": " ".join(message.split())[:400]}
