"""From a configuration to its jobs: each experiment with its settings, and the plan that they make."""

import math
import os
import pkgutil
import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any, TypeVar

from adacone_bench import config as conf
from adacone_bench.config import Config
from adacone_bench.errors import UsageError, unknown
from adacone_bench.generators import row_count
from adacone_bench.jobs import Contestant, Family, Instance, Job, Slot, base_name
from adacone_bench.running.runner import memory_budget
from adacone_bench.sweeps import SweepPoint, at_point, prefixes_of
from adacone_bench.values import (
    ANY,
    RUN,
    check_keys,
    check_packages,
    check_run,
    given_settings,
    is_positive,
    merged_settings,
)

#: The settings by which the paper defines its own experiments. With one changed, no claim is judged.
DEFINING = ("problem", "size", "mu", "scalings", "schedules", "variants")

Function = TypeVar("Function", bound=Callable[..., Any])


def reads(*keys: str, **defaults: Any) -> Callable[[Function], Function]:
    """Declares the settings of an experiment's function, so that a mistyped one is caught.

    A setting with a default need not be in the experiment's file.
    """

    def declare(function: Function) -> Function:
        vars(function).update(keys={*ANY, *keys, *defaults}, defaults=defaults)
        return function

    return declare


@dataclass(frozen=True)
class Experiment:
    """What the function in an experiment's `_target_` receives. It returns the jobs."""

    name: str
    settings: Config
    config: Config
    plugins: Path | None
    used: dict[str, Config]
    """The catalog entries that were asked for, for the provenance."""

    def __getitem__(self, key: str) -> Any:
        if self.settings.get(key) is None:
            raise UsageError(f"experiment {self.name} needs {key}=...")
        return self.settings[key]

    def solver(self, name: str) -> Contestant:
        full_name, entry = self._entry("solver", name)
        paths = (path.split(".") for path in _overridden("solver", name, entry, self.plugins))
        contestant = Contestant(full_name, entry, frozenset(path[1] for path in paths if path[1:]))
        try:
            contestant.fingerprint  # noqa: B018  (loads the adapter)
        except Exception as error:
            raise UsageError(f"solver {name} cannot be loaded: {type(error).__name__}: {error}") from error
        return contestant

    def family(self, name: str) -> Family:
        full_name, entry = self._entry("problem", name)
        try:
            pkgutil.resolve_name(entry["_target_"])
            return Family(name=full_name, **entry)
        except Exception as error:
            raise UsageError(f"problem {name} cannot be loaded: {type(error).__name__}: {error}") from error

    def instances(self, every_seed: bool = False) -> Iterator[tuple[Family, Instance]]:
        """Family by family, from small to large."""
        for family in map(self.family, self["problems"]):
            for size in sorted(self["sizes"]):
                self._check_size(family, size)
                for seed in self["seeds"] if every_seed else self.seeds_at(size):
                    yield family, family.instance(size, seed)

    def seeds_at(self, size: int) -> list[int]:
        cheap = size <= (self.settings.get("one_seed_above") or size)
        return list(self["seeds"] if cheap else self["seeds"][:1])

    def repeated(self, instance: Instance, solver: Contestant, **fields: Any) -> list[Job]:
        """One job for each repeat, under this experiment's time limit and size caps."""
        cap = (self.settings.get("max_size") or {}).get(base_name(solver.name))
        skip = f"the profile caps it at n = {cap}" if cap and (instance.size or 0) > cap else ""
        limit = self["time_limit"] if "time_limit" in self.settings else self.config["setup_limit"]
        common = {"experiment": self.name, "time_limit": float(limit), "skip": skip, **fields}
        common.setdefault("curve", bool(self.settings.get("curves")))
        if fields.get("accuracy") is not None:
            solver.refuse_to_replace(*solver.adapter.tolerance_options)
        solver.refuse_to_replace("threads", "device", "time_limit")
        return [
            Job(instance, solver, repeat=repeat, **common)
            for repeat in range(self.settings.get("repeats", 1))
        ]

    def _entry(self, group: str, name: str) -> tuple[str, Config]:
        """The entry, and its name with any overridden settings."""
        if name not in self.config[group]:
            raise unknown(group, name, self.config[group])
        entry = self.used.setdefault(group, {})[name] = self.config[group][name]
        shipped = conf.catalog(group)
        if name not in shipped and entry.get("label") in [each.get("label") for each in shipped.values()]:
            entry = entry | {"label": name}  # a copy of one of our files is not what that file's label says
        changes = _overridden(group, name, entry, self.plugins)
        if not changes:
            return name, entry
        short = {path.partition(".")[2] or path: value for path, value in changes.items()}
        label = entry.get("label", name)
        if "_target_" in changes:  # it is another method, so the file's label would be false
            if label == (conf.on_file(group, name, self.plugins) or {}).get("label"):
                label = changes["_target_"]
            rest = conf.suffix({key: value for key, value in short.items() if key != "_target_"})
            return name + conf.suffix(short), entry | {"label": f"{label} {rest}".strip()}
        return name + conf.suffix(short), entry | {"label": f"{label} {conf.suffix(short)}"}

    def _check_size(self, family: Family, size: int) -> None:
        impossible = f"size {size} is impossible for {family.name}"
        step, ratio = family.size_step, family.dense_ratio
        if size % step:
            below = size - size % step
            nearest = " or ".join(str(n) for n in (below, below + step) if n)
            raise UsageError(f"{impossible}; choose a multiple of {step}, such as {nearest}")
        if ratio is None:
            return
        if not is_positive(ratio):
            raise UsageError(f"the ratio m / n of {family.name} must be above 0, not {ratio!r}")
        if row_count(size, ratio) < 1:
            raise UsageError(f"{impossible}: it has no rows; choose a size from {math.ceil(1 / ratio)} up")
        budget = memory_budget(self.config["memory_limit_gib"])
        largest = math.isqrt(int(budget / (8 * ratio))) // step * step
        if size > largest and self.config["sizes"] is not None:
            raise UsageError(
                f"{impossible}: A alone takes {8 * ratio * size**2 / 2**30:.3g} GiB and memory_limit_gib is "
                f"{budget / 2**30:.3g}; choose a size up to {largest}"
            )


def _overridden(group: str, name: str, entry: Config, plugins: Path | None) -> dict[str, Any]:
    """The settings in which a catalog entry differs from its file: the user's, or with no `plugins` ours."""
    original = conf.on_file(group, name, plugins)
    return {} if original is None else conf.differences(entry, _with_references(original, entry))


def _with_references(original: Any, resolved: Any) -> Any:
    """A file's content, with each interpolation replaced by the value that it has in the configuration."""
    if isinstance(original, Mapping) and isinstance(resolved, Mapping):
        return {key: _with_references(value, resolved.get(key)) for key, value in original.items()}
    return resolved if "${" in str(original) else original


@dataclass(frozen=True)
class RunPlan:
    name: str
    jobs: list[Job]
    record: Config
    """The resolved configuration, as it is stored."""
    cautions: Sequence[str] = ()

    def at(self, point: SweepPoint) -> "RunPlan":
        """As one job of a sweep."""
        return replace(self, jobs=[at_point(job, point) for job in self.jobs]) if point.values else self


def plan(config: Config, plugins: Path | None = None, overrides: Sequence[str] = ()) -> RunPlan:
    """Every job that the configuration asks for. Raises `UsageError` before any work is done."""
    check_packages(config)
    name = check_run(config)
    if config["redraw"]:
        return RunPlan(name, [], {})
    paths = [override.key_or_group for override in conf.parse(overrides)]
    functions = {title: _function(title, own) for title, own in config["experiment"].items()}
    files = {
        title: {**getattr(functions[title], "defaults", {}), **own}
        for title, own in config["experiment"].items()
    }
    given = given_settings(config, files)
    jobs: list[Job] = []
    used: dict[str, Config] = {}
    experiments, cautions = {}, []
    for title, own in files.items():
        cautions += check_keys(title, own, getattr(functions[title], "keys", own), paths)
        settings = merged_settings(
            own, config["profile"].get(title) or {}, config["profile"]["common"], given
        )
        defaults = getattr(functions[title], "defaults", {})
        settings |= {key: value for key, value in defaults.items() if settings[key] is None}
        has_files = settings.get("data_dir") is not None or settings.get("collections")
        if settings.get("optional") and len(config["experiment"]) > 1 and not has_files:
            continue
        for key in ("rivals", "max_size", "every_seed"):
            for solver in settings.get(key) or []:
                if solver not in config["solver"]:
                    raise unknown("solver", solver, config["solver"])
        experiment = Experiment(title, settings, config, plugins, used)
        made = _described(list(functions[title](experiment)), experiment)
        jobs += _shuffled(made) if "time_limit" in settings else made
        folder = settings.get("data_dir")
        experiments[title] = settings | (
            {} if folder is None else {"data_dir": data_folder(folder).resolve().name}
        )
    if not jobs:
        raise UsageError("these settings leave nothing to run")
    for path in paths:
        group, entry, part = [*path.split("."), "", ""][:3]
        if group in conf.CATALOGS and entry not in used.get(group, {}) and part != "paper":
            cautions.append(f"{path} has no effect, as no run uses the {group} {entry}")
    jobs.sort(key=lambda job: -job.threads)  # one worker for each thread count
    run = {key: config[key] for key in RUN}
    record = {**run, "profile": config["profile"]["name"], "experiment": experiments, **used}
    return RunPlan(name, jobs, record, cautions)


def _described(jobs: list[Job], experiment: Experiment) -> list[Job]:
    """The jobs, marked with whose they are and with how they depart from the files."""
    settings = experiment.settings
    parameters: dict[str, Any] = {}
    modified: set[str] = set()
    for group, entries in experiment.used.items():
        for name, entry in entries.items():
            changes = _overridden(group, name, entry, experiment.plugins)
            parameters |= {f"{group}.{name}.{path}": value for path, value in changes.items()}
            modified |= {f"{group}.{name}."} if _overridden(group, name, entry, None) else set()
    shipped = conf.on_file("experiment", experiment.name) or settings
    redefined = any(settings.get(key) != shipped.get(key) for key in DEFINING)

    def described(job: Job) -> Job:
        prefixes = tuple(prefixes_of(job))
        return replace(
            job,
            ours=base_name(job.solver.name) in (settings.get("ours") or []),
            modified=redefined or not modified.isdisjoint(prefixes),
            parameters={path: value for path, value in parameters.items() if path.startswith(prefixes)},
        )

    return list(map(described, jobs))


def _shuffled(jobs: Iterable[Job]) -> list[Job]:
    """Each instance has its own order of solvers, so that no solver always follows the same one."""
    ordered = []
    for (_, name), group in groupby(jobs, lambda job: (job.threads, job.instance.name)):
        pending = list(group)
        random.Random(name).shuffle(pending)
        waiting: set[Slot] = {job.slot for job in pending}
        while pending:  # A race must follow its rival, and a repeat the first run.
            job = next(job for job in pending if waiting.isdisjoint(each.slot for each in job.prerequisites))
            pending = [other for other in pending if other is not job]
            waiting.discard(job.slot)
            ordered.append(job)
    return ordered


def _function(title: str, own: Config) -> Callable[[Experiment], Iterable[Job]]:
    try:
        return pkgutil.resolve_name(own["_target_"])  # type: ignore[no-any-return]
    except Exception as error:
        cause = f"{type(error).__name__}: {error}" if "_target_" in own else "it has no _target_"
        raise UsageError(f"experiment {title} cannot be loaded: {cause}") from error


def data_folder(value: object) -> Path:
    return Path(os.path.expanduser(str(value)))
