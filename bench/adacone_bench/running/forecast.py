"""How long the jobs will take, for the progress bar. No table or figure rests on it."""

import csv
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from adacone_bench.jobs import Job

#: A clone has this. Where it is absent, all jobs weigh the same.
REFERENCE = Path("results", "reference", "results.csv")
#: A rough allowance for loading, building, verifying and storing one run.
OVERHEAD_SECONDS = 0.2


def expected_seconds(jobs: Sequence[Job]) -> list[float] | None:
    """From the reference run's rows that are most like each job, or None if it has none like most of them."""
    past: dict[tuple[str, ...], list[tuple[float, int]]] = defaultdict(list)
    try:
        with REFERENCE.open(newline="", encoding="utf-8") as file:
            for row in csv.DictReader(file):
                if row["seconds"]:
                    for key in _likenesses(row["family"], row["size"], row["instance"], row["solver"]):
                        past[key].append((float(row["seconds"]), int(row["tries"] or 1)))
    except (OSError, ValueError, KeyError, csv.Error):
        return None
    found: list[float | None] = []
    for job in jobs:
        keys = _likenesses(
            job.instance.family, str(job.instance.size or ""), job.instance.name, job.solver.name
        )
        runs = next((past[key] for key in keys if key in past), None)
        limit = job.time_limit
        found.append(fmean(limit if time > limit else time * tries for time, tries in runs) if runs else None)
    known = [seconds for seconds in found if seconds is not None]
    if not known or 2 * len(known) < len(found):
        return None
    usual = fmean(known)
    return [OVERHEAD_SECONDS + (usual if seconds is None else seconds) for seconds in found]


def _likenesses(family: str, size: str, instance: str, solver: str) -> list[tuple[str, ...]]:
    return [
        (family, size, instance, solver),
        (family, size, "", solver),
        (family, size, instance),
        (family, size),
    ]


def in_words(seconds: float) -> str:
    if seconds < 90:
        return "a minute or less"
    return f"about {seconds / 60:.0f} minutes" if seconds < 5400 else f"about {seconds / 3600:.1f} hours"
