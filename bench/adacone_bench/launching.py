"""Handing a sweep to Hydra's launchers, and seeing the jobs that submitit queues through to their end."""

import contextlib
import getpass
import logging
import os
import subprocess
import sys
import textwrap
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import hydra
from omegaconf import DictConfig

from adacone_bench import config as conf

#: The queue is asked less and less often, down to once in this many seconds.
LONGEST_PAUSE = 30.0
#: A result may take this many seconds to show on a shared file system.
FILE_LAG = 5.0


class Unfinished(OSError):
    """Some jobs of a sweep ended early. The others have finished."""


def hand_to_hydra(words: Sequence[str], task: Callable[[DictConfig], None]) -> None:
    """For sweeps, and for Hydra's own flags."""
    with _as_command(words), _supervised():
        try:
            hydra.main(str(conf.conf_folder()), "config", version_base="1.3")(task)()
        except RuntimeError as error:  # how submitit reports a missing cluster, or a job that died
            raise OSError(f"the sweep failed: {textwrap.shorten(str(error), 600)}") from error


@contextlib.contextmanager
def _as_command(words: Sequence[str]) -> Iterator[None]:
    """Hydra reads the process's arguments, and replaces its log handlers. A caller gets both back."""
    root = logging.getLogger()
    arguments, handlers, level = sys.argv, root.handlers.copy(), root.level
    full_error = os.environ.get("HYDRA_FULL_ERROR")
    sys.argv, os.environ["HYDRA_FULL_ERROR"] = (
        ["adacone-bench", *words],
        "1",
    )  # errors come back as exceptions
    try:
        yield
    finally:
        sys.argv, root.handlers = arguments, handlers
        root.setLevel(level)
        if full_error is None:
            del os.environ["HYDRA_FULL_ERROR"]


@contextlib.contextmanager
def _supervised() -> Iterator[None]:
    """Hydra's launcher does not give out its jobs, so they are caught where it submits them."""
    try:
        from submitit import AutoExecutor
    except ImportError:
        yield
        return
    submit = AutoExecutor.map_array

    def submit_and_wait(*arguments: Any) -> list[Any]:
        jobs = submit(*arguments)
        see_through(jobs)
        return jobs

    AutoExecutor.map_array = submit_and_wait  # type: ignore[method-assign, assignment]
    try:
        yield
    finally:
        del AutoExecutor.map_array  # it is inherited


def see_through(jobs: Sequence[Any]) -> None:
    """Wait until every job has ended, however often it is requeued. Ctrl-C cancels those that have not."""
    started = time.monotonic()
    try:
        while _waiting(jobs):
            time.sleep(min(0.1 + (time.monotonic() - started) / 10, LONGEST_PAUSE))
    except KeyboardInterrupt:
        for job in (left := _without_result(jobs)):
            job.cancel(check=False)
        print("adacone-bench: cancelled the jobs", ", ".join(job.job_id for job in left), file=sys.stderr)
        raise
    deadline = time.monotonic() + FILE_LAG
    while (left := _without_result(jobs)) and time.monotonic() < deadline:
        time.sleep(0.2)
    if left:
        names = ", ".join(job.job_id for job in left)
        raise Unfinished(f"the run is incomplete, as these jobs were cancelled or died: {names}")


def _without_result(jobs: Sequence[Any]) -> list[Any]:
    return [job for job in jobs if not job.paths.result_pickle.exists()]


def _waiting(jobs: Sequence[Any]) -> bool:
    """SLURM's queue is asked directly, since submitit needs the accounting daemon to see a cancelled job."""
    from submitit import SlurmJob

    if not (left := _without_result(jobs)) or not isinstance(left[0], SlurmJob):
        return not all(job.done() for job in left)
    command = ["squeue", "--noheader", "--all", "--array", f"--user={getpass.getuser()}", "--format=%i"]
    queue = subprocess.run(command, capture_output=True, text=True)
    return queue.returncode != 0 or any(job.job_id in queue.stdout.split() for job in left)
