"""The swept options of a command, which become columns of the table and keep its jobs' runs apart."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

from adacone_bench import config as conf
from adacone_bench.errors import UsageError
from adacone_bench.jobs import Job, Slot, base_name, digest


class SweepPoint(NamedTuple):
    """The swept values of one job of a sweep, by their paths."""

    values: Mapping[str, Any]
    apart: tuple[str, ...] = ()
    """Those that no solver's or family's name tells, such as a time limit. Families are named for them."""


def points(
    commands: Sequence[Sequence[str]], jobs: Sequence[list[Job]], places: Sequence[object]
) -> list[SweepPoint]:
    """For each job of a sweep, from its overrides, its runs, and the folder and machine that they go to."""
    varying = [texts for texts in zip(*commands, strict=True) if len(set(texts)) > 1]
    swept = {parsed[0].key_or_group: [each.value() for each in parsed] for parsed in map(conf.parse, varying)}
    values = [{key: column[number] for key, column in swept.items()} for number in range(len(commands))]
    runs = [dict(map(_identity, each)) for each in jobs]
    apart, effective = set(), set()
    for one, other in combinations(range(len(commands)), 2):
        if len(keys := [key for key in swept if values[one][key] != values[other][key]]) != 1:
            continue
        if runs[one] != runs[other]:
            effective.add(keys[0])
        shared = runs[one].keys() & runs[other].keys() if places[one] == places[other] else ()
        if any(runs[one][slot] != runs[other][slot] for slot in shared):
            apart.add(keys[0])
    for key in swept:
        if key not in effective and key.partition(".")[0] in conf.CATALOGS and any(jobs):
            raise UsageError(f"sweeping {key} would have no effect on any run of this command")
    return [SweepPoint(each, tuple(key for key in swept if key in apart)) for each in values]


def _identity(job: Job) -> tuple[Slot, str]:
    return job.slot, digest([job.instance.content, job.solver.config, job.time_limit, job.curve])


def at_point(job: Job, point: SweepPoint) -> Job:
    """The job with the swept values that bear on it."""
    prefixes = tuple(prefixes_of(job))
    swept = {
        key: value for key, value in point.values.items() if key.startswith(prefixes) or key in point.apart
    }
    # A swept mapping is one parameter, and not also one for each of its entries.
    others = {key: value for key, value in job.parameters.items() if not key.startswith(_below(swept))}
    job = replace(job, parameters=others | swept, versus=job.versus and at_point(job.versus, point))
    if not (suffix := conf.suffix({key.rpartition(".")[2]: point.values[key] for key in point.apart})):
        return job
    names = {"family": job.instance.family + suffix, "family_label": f"{job.instance.family_label} {suffix}"}
    return replace(job, instance=replace(job.instance, **names))  # type: ignore[arg-type]


def prefixes_of(job: Job) -> Iterator[str]:
    """How the paths of the catalogs' settings start, for those entries that a job uses."""
    if job.instance.target:
        yield f"problem.{base_name(job.instance.family)}."
    for each in filter(None, (job, job.versus)):
        yield f"solver.{base_name(each.solver.name)}."


def _below(paths: Mapping[str, Any]) -> tuple[str, ...]:
    return tuple(f"{path}." for path in paths)
