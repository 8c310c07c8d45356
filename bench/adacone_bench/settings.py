"""One experiment's settings: its file, then the profile, then the command line. All are checked up front."""

import math
import os
import pkgutil
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from adacone_bench import config as conf
from adacone_bench.config import Config
from adacone_bench.errors import UsageError, unknown
from adacone_bench.generators import row_count
from adacone_bench.jobs import Contestant, Family, Instance, Job
from adacone_bench.provenance import hardware, usable_cores
from adacone_bench.running.runner import memory_budget


def _whole(least: int) -> Callable[[Any], bool]:
    return lambda value: type(value) is int and value >= least


def _positive(value: Any) -> bool:
    return type(value) in (int, float) and 0 < value < math.inf


def _text(value: Any) -> bool:
    return type(value) in (str, int)


RUN = ("name", "machine", "memory_limit_gib", "setup_limit")
SWITCHES = ("redraw", "full_tables")
# Each shared setting: whether it is a list, the test of a value, and the valid values in words.
SHARED: dict[str, tuple[bool, Callable[[Any], bool], str]] = {
    "sizes": (True, _whole(2), "whole numbers from 2 up"),
    "seeds": (True, _whole(0), "whole numbers from 0 up"),
    "threads": (
        True,
        lambda value: value in ("all", "doubling") or _whole(1)(value),
        "whole numbers from 1 up, or all, or doubling",
    ),
    "devices": (True, lambda value: value in ("cpu", "cuda", "all"), "cpu, cuda, all"),
    "accuracies": (True, lambda value: _positive(value) and value < 1, "numbers between 0 and 1"),
    "rivals": (True, _text, "names from conf/solver"),
    "problems": (True, _text, "names from conf/problem"),
    "repeats": (False, _whole(1), "a whole number from 1 up"),
    "time_limit": (False, _positive, "seconds above 0"),
    "data_dir": (False, _text, "a folder"),
    "collections": (True, _text, "names from conf/sets.yaml"),
    "max_files": (False, _whole(1), "a whole number from 1 up"),
    "published_only": (False, lambda value: type(value) is bool, "true, false"),
    "relax_integers": (False, lambda value: type(value) is bool, "true, false"),
}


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
        contestant = Contestant(*self._entry("solver", name))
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

    def instances(self) -> Iterator[tuple[Family, Instance]]:
        """Family by family, from small to large."""
        for family in map(self.family, self["problems"]):
            for size in sorted(self["sizes"]):
                self._check_size(family, size)
                cheap = size <= (self.settings.get("one_seed_above") or size)
                for seed in self["seeds"] if cheap else self["seeds"][:1]:
                    yield family, family.instance(size, seed)

    def repeated(self, instance: Instance, solver: Contestant, **fields: Any) -> list[Job]:
        """One job for each repeat, under this experiment's time limit and size caps."""
        cap = (self.settings.get("max_size") or {}).get(solver.name.partition("[")[0])
        skip = f"the profile caps it at n = {cap}" if cap and (instance.size or 0) > cap else ""
        limit = self["time_limit"] if "time_limit" in self.settings else self.config["setup_limit"]
        common = {"experiment": self.name, "time_limit": float(limit), "skip": skip, **fields}
        return [
            Job(instance, solver, repeat=repeat, **common)
            for repeat in range(self.settings.get("repeats", 1))
        ]

    def _entry(self, group: str, name: str) -> tuple[str, Config]:
        """The entry, and its name with any overridden settings."""
        if name not in self.config[group]:
            raise unknown(group, name, self.config[group])
        entry = self.used.setdefault(group, {})[name] = self.config[group][name]
        on_file = conf.resolved(OmegaConf.create(conf.catalog(group, self.plugins).get(name, entry)))
        changes = {
            key: value
            for part in ("options", "paper")
            for key, value in (entry.get(part) or {}).items()
            if value != (on_file.get(part) or {}).get(key)
        }
        if not (suffix := conf.suffix(changes)):
            return name, entry
        return name + suffix, entry | {"label": f"{entry.get('label', name)} {suffix}"}

    def _check_size(self, family: Family, size: int) -> None:
        impossible = f"size {size} is impossible for {family.name}"
        step, ratio = family.size_step, family.dense_ratio
        if size % step:
            below = size - size % step
            nearest = " or ".join(str(n) for n in (below, below + step) if n)
            raise UsageError(f"{impossible}; choose a multiple of {step}, such as {nearest}")
        if ratio is None:
            return
        if not _positive(ratio):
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


@dataclass(frozen=True)
class Plan:
    name: str
    jobs: list[Job]
    record: Config
    """The resolved configuration, as it is stored."""


def plan(config: Config, plugins: Path | None = None) -> Plan:
    """Every job that the configuration asks for. Raises `UsageError` before any work is done."""
    name = _check_run(config)
    if config["redraw"]:
        return Plan(name, [], {})
    given = _given(config)
    jobs: list[Job] = []
    used: dict[str, Config] = {}
    experiments = {}
    for title, own in config["experiment"].items():
        settings = _settings(own, config["profile"].get(title) or {}, config["profile"]["common"], given)
        has_files = settings.get("data_dir") is not None or settings.get("collections")
        if settings.get("optional") and len(config["experiment"]) > 1 and not has_files:
            continue
        for key in ("rivals", "max_size"):
            for solver in settings.get(key) or []:
                if solver not in config["solver"]:
                    raise unknown("solver", solver, config["solver"])
        jobs += pkgutil.resolve_name(own["_target_"])(Experiment(title, settings, config, plugins, used))
        folder = settings.get("data_dir")
        experiments[title] = settings | (
            {} if folder is None else {"data_dir": data_folder(folder).resolve().name}
        )
    if not jobs:
        raise UsageError("these settings leave nothing to run")
    jobs.sort(key=lambda job: -job.threads)  # one worker for each thread count
    run = {key: config[key] for key in RUN}
    return Plan(name, jobs, {**run, "profile": config["profile"]["name"], "experiment": experiments, **used})


def data_folder(value: object) -> Path:
    return Path(os.path.expanduser(str(value)))


def _check_run(config: Config) -> str:
    known = {
        *SHARED,
        *RUN,
        *conf.CATALOGS,
        *SWITCHES,
        "seed",
        "include",
        "compare",
        "data_mirror",
        "experiment",
        "profile",
    }
    if strange := sorted(set(config) - known):
        raise unknown("override", strange[0], known)
    name = str(config["name"])
    if config["name"] is None or not re.fullmatch(r"\w[\w .+=@-]{0,99}", name):
        raise UsageError(f"name={name} cannot name a folder; use letters, digits, spaces and . _ - + = @")
    for key in ("memory_limit_gib", "setup_limit"):
        if not _positive(config[key]) and (config[key] is not None or key == "setup_limit"):
            raise UsageError(f"{key}={config[key]} is not valid; choose a number above 0")
    for key in SWITCHES:
        if not isinstance(config[key], bool):
            raise UsageError(f"{key}={config[key]} is not valid; choose from true, false")
    if not re.match(r"https?://[^/\s]", str(config["data_mirror"])):
        raise UsageError(
            f"data_mirror={config['data_mirror']} is not an http or https address; for a folder, use data_dir"
        )
    return name


def _given(config: Config) -> Config:
    """The shared settings that the command line gave."""
    given = {key: config[key] for key in SHARED if config[key] is not None}
    if config["seed"] is not None:
        if "seeds" in given:
            raise UsageError("give either seed=K or seeds=[J,K], not both")
        given["seeds"] = config["seed"]
    applicable = {key for own in config["experiment"].values() for key in own} & set(SHARED)
    if idle := sorted(set(given) - applicable):
        chosen = ", ".join(config["experiment"])
        raise UsageError(
            f"{idle[0]} does not apply to experiment {chosen}; choose from {', '.join(sorted(applicable))}"
        )
    return given


def _spelled_out(key: str, entry: Any) -> list[Any]:
    """The values for which a word stands on this machine."""
    if (key, entry) == ("devices", "all"):
        return ["cpu", "cuda"] if hardware()["gpus"] else ["cpu"]
    if (key, entry) == ("threads", "all"):
        return [usable_cores()]
    if (key, entry) == ("threads", "doubling"):
        cores = usable_cores()
        return [*(2**step for step in range(cores.bit_length())), cores]
    return [entry]


def _settings(own: Config, profile: Config, common: Config, given: Config) -> Config:
    """A null in the experiment's file is for the profile to fill in."""
    if strange := sorted(set(profile) - set(own)):
        raise unknown("profile setting", strange[0], set(own) - {"_target_"})
    settings = {
        key: profile.get(key, common.get(key)) if value is None else value for key, value in own.items()
    }
    settings |= {key: value for key, value in given.items() if key in own}
    # A profile's savings are no reason to leave out what was asked for by name.
    settings |= {"max_size": own.get("max_size")} if "sizes" in given and "max_size" in own else {}
    settings |= {"gpu_sizes": None} if "sizes" in given and "gpu_sizes" in own else {}
    settings |= {"one_seed_above": None} if "seeds" in given and "one_seed_above" in own else {}
    for key, (is_list, valid, choices) in SHARED.items():
        if (value := settings.get(key)) is None:
            continue
        values = value if is_list and isinstance(value, list) else [value]
        if not all(map(valid, values)) or (not values and key != "rivals"):
            raise UsageError(f"{key}={value} is not valid; choose from: {choices}")
        if is_list:
            settings[key] = list(dict.fromkeys(each for entry in values for each in _spelled_out(key, entry)))
    larger = settings.pop("gpu_sizes", None) or []
    if not isinstance(larger, list) or not all(map(SHARED["sizes"][1], larger)):
        raise UsageError(f"gpu_sizes={larger} is not valid; write it as [4000,8000]")
    if larger and "cuda" in (settings.get("devices") or []) and hardware()["gpus"]:
        settings["sizes"] = list(dict.fromkeys([*(settings["sizes"] or []), *larger]))
    caps = settings.get("max_size") or {}
    if not isinstance(caps, Mapping) or not all(cap is None or _whole(1)(cap) for cap in caps.values()):
        raise UsageError(f"max_size={caps} is not valid; write it as {{scs: 1000}}")
    return settings
