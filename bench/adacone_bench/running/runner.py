"""From jobs to verified rows: reuse what is stored, run the rest in a worker, and store each at once."""

import logging
import os
import sys
from collections.abc import Iterable
from contextlib import closing, nullcontext
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

from adacone_bench import provenance
from adacone_bench.errors import Terminated
from adacone_bench.jobs import Job, digest, printable
from adacone_bench.records import Outcome, Row, Task
from adacone_bench.running import forecast, verdict
from adacone_bench.running.isolation import Worker
from adacone_bench.running.sharing import Neighbours
from adacone_bench.store import Json, Store
from adacone_bench.verify import Targets

log = logging.getLogger(__name__)


def memory_budget(gib: float | None) -> float:
    """The memory limit in bytes. The default leaves a fifth of the machine to everything else."""
    return 0.8 * provenance.usable_memory() if gib is None else gib * 2**30


class Workplace:
    """Keeps one worker from run to run, and from one job of a sweep to the next."""

    def __init__(self) -> None:
        self._held: tuple[Worker, Neighbours] | None = None

    def worker(self, threads: int) -> tuple[Worker, Neighbours]:
        if self._held is None or not self._held[0].alive or self._held[0].threads != threads:
            self.close()
            worker = Worker(threads)
            self._held = worker, Neighbours(worker.pid, threads)
        return self._held

    def close(self) -> None:
        if self._held:
            self._held[0].close()
            self._held = None


def run_jobs(
    jobs: Iterable[Job],
    folder: Path | None = None,
    *,
    memory_limit_gib: float | None = None,
    setup_limit: float = 600.0,
    machine: str | None = None,
    config: Json | None = None,
    progress: bool = False,
    workplace: Workplace | None = None,
) -> list[Row]:
    """Run the jobs in order and in isolation, and return their rows.

    With a folder, each row is stored there with `config` and the provenance, and no stored run is repeated.
    A job gives no row if it races a rival, or repeats a run, that gave no passing answer.
    A worker is reused while the thread count stays the same, so group the jobs by it. A `workplace` that is
    given is left open.
    """
    place, store = workplace or Workplace(), Store(folder) if folder else None
    runner = _Runner(store, place, memory_limit_gib, setup_limit, machine, config)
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
        nullcontext() if workplace else closing(place),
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
        for count, (job, weight) in enumerate(zip(jobs, weights, strict=True), start=1):
            doing = f"{count}/{len(jobs)} {job.experiment} {job.solver.name} {job.instance.name}"
            bar.set_postfix_str(ascii(doing)[1:-1], refresh=terminal)
            if (row := runner.run(job)) is not None:
                rows.append(row)
            bar.update(weight)
    return rows


def _targets(rival: Row | None) -> Targets | None:
    if rival is None or rival.residual is None or rival.gap is None:
        return None
    return Targets(rival.residual, rival.gap, rival.floored)


def _nothing_to_match(rival: Row | None) -> str:
    if rival is None or _targets(rival):
        return ""
    if rival.status in verdict.NO_SOLUTION:
        return f"the problem is {rival.status.replace('_', ' ')}"
    return "the paper's rule needs a linear objective, and the form Ax = b with x in a cone"


class _Runner:
    def __init__(
        self,
        store: Store | None,
        workplace: Workplace,
        memory_limit_gib: float | None,
        setup_limit: float,
        machine: str | None,
        config: Json | None,
    ) -> None:
        self.store = store
        self.workplace = workplace
        self.memory_limit_gib = memory_limit_gib
        self.setup_limit = setup_limit
        self.machine = provenance.machine(machine)
        self.software = provenance.software()
        session = {**self.machine, "parts": provenance.hardware(), **self.software, "config": config}
        self.session = store.put_session(session) if store else ""
        self.done: dict[str, Row] = {}
        self.sweep_ends: dict[tuple[object, ...], tuple[int, str]] = {}
        self.broken_devices: dict[tuple[str, str], str] = {}
        self.warned = False

    def run(self, job: Job) -> Row | None:
        rival = self.done.get(self.key(job.versus), Row()) if job.versus else None
        first = self.done.get(self.key(replace(job, repeat=0))) if job.repeat else None
        if any(row is not None and not row.passed for row in (rival, first)):
            return None
        key = self.key(job)
        stored = self.done.get(key) or (self.store.get(key) if self.store else None)
        if stored and stored.final:
            row = stored
        elif reason := self._reason_to_skip(job, rival):
            row = self._row(job, rival, Outcome(status="skipped", message=reason))
        else:
            try:
                row = self._row(job, rival, self._measure(job, rival, first))
            except Terminated:
                ended = Outcome(status="interrupted", message="the job was ended from outside", final=False)
                self._keep(job, self._row(job, rival, ended))
                raise
        if stored and (stored.status, stored.message) == (row.status, row.message) and not row.final:
            row = stored
        return self._keep(job, row)

    def _keep(self, job: Job, row: Row) -> Row:
        """Store the row, with those of the job's details that can change without a new run."""
        instance, known = job.instance, job.instance.known
        row = replace(
            row,
            label=job.solver.adapter.label,
            color=job.solver.adapter.color,
            family_label=instance.family_label,
            tuned="" if instance.tuned is None else "yes" if instance.tuned else "no",
            ours=job.ours,
            modified=job.modified,
            parameters={**row.parameters, **job.parameters},
            known="",
            wrong=False,
        )
        if known:
            answer = known["status"] if known["objective"] is None else f"{known['objective']:.12g}"
            row = replace(row, known=answer, wrong=verdict.contradicts(row, known))
        if self.store:
            self.store.put(row)
        self.done[row.key] = row
        if job.in_sweep and instance.size and row.status in ("time_limit", "memory_limit"):
            self.sweep_ends[self._series(job)] = instance.size, row.status.replace("_", " ")
        return row

    def is_stored(self, job: Job) -> bool:
        key = self.key(job)
        return bool(self.store and (row := self.store.get(key)) and row.final)

    def key(self, job: Job) -> str:
        packages = {
            name: version
            for name, version in self.software["packages"].items()
            if job.device != "cpu" or not name.startswith("cupy")
        }
        libraries = [packages, provenance.blas_builds(), verdict.version(), os.getenv("OPENBLAS_CORETYPE")]
        return digest(
            [
                [job.experiment, job.variant, job.repeat, job.versus and self.key(job.versus)],
                [job.instance.family, job.instance.name, job.instance.content],
                [job.solver.name, job.solver.fingerprint, job.accuracy, job.threads, job.device, job.curve],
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
        if job.in_sweep and end and job.instance.size and job.instance.size >= end[0] + job.every_seed:
            return f"passed the {end[1]} at n = {end[0]}"
        return ""

    def _measure(self, job: Job, rival: Row | None, first: Row | None) -> Outcome:
        memory_limit = memory_budget(self.memory_limit_gib)
        worker, neighbours = self.workplace.worker(job.threads)
        task = Task(
            instance=job.instance,
            solver=dict(job.solver.config),
            accuracy=job.accuracy,
            tolerance=first.tolerance if first else None,
            device=job.device,
            time_limit=job.time_limit,
            setup_limit=self.setup_limit,
            rival=_targets(rival),
            curve=job.curve,
        )
        outcome = worker.run(task, memory_limit)
        shared = neighbours.share_cores()
        if shared and not self.warned:
            self.warned = True
            log.warning("timed runs share cores, so their times are too high; see the column shared_cores")
        if outcome.status in ("memory_limit", "error") or worker.memory() > memory_limit / 2:
            self.workplace.close()  # so that no run pays for what another left behind
        if worker.at_first_use and job.device != "cpu" and outcome.status not in ("skipped", "interrupted"):
            # A GPU that cannot solve a tiny problem would fail, or hang, on every run.
            reason = self.broken_devices[job.solver.name, job.device] = f"the GPU failed: {outcome.message}"
            return Outcome(status="skipped", message=reason)
        return replace(outcome, shared_cores=shared)

    def _row(self, job: Job, rival: Row | None, outcome: Outcome) -> Row:
        instance, skipped = job.instance, outcome.status == "skipped"
        folders = [str(Path(instance.path).parent)] if instance.path else []
        message = " ".join(provenance.anonymous(printable(outcome.message), *folders).split())[:400]
        # What is skipped now may have its licence or its GPU next time.
        outcome = replace(outcome, message=message, final=outcome.final and not skipped)
        row = Row(
            **vars(outcome),
            **job.slot._asdict(),
            key=self.key(job),
            size=instance.size,
            seed=instance.seed,
            sequence=instance.sequence,
            time_limit=job.time_limit,
            version=job.solver.version or "",
            fingerprint=job.solver.fingerprint,
            verifier=verdict.version(),
            commit=self.software["commit"] or "",
            session=self.session,
            machine=self.machine["machine"],
            hardware=self.machine["hardware"],
        )
        if rival is None:
            return row
        matched = row.matched or ("" if skipped else "unmatched")
        return replace(
            row, rival_key=rival.key, rival_seconds=rival.seconds, rival_error=rival.error, matched=matched
        )
