"""What is to be run: an instance, a solver, and the job that puts them together."""

import hashlib
import json
import pkgutil
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import adacone
from adacone_bench import sources
from adacone_bench.data import formats
from adacone_bench.data.manifest import PublicFile
from adacone_bench.errors import UsageError
from adacone_bench.solvers import Adapter, Unavailable


def digest(value: object) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def printable(name: str) -> str:
    """A file's name with any bytes that are not text spelled out."""
    return name.encode(errors="backslashreplace").decode()


def _source_of(target: str, found: Any) -> list[str]:
    """Hashes of the module that a `_target_` names and of the one that defines it, with their imports."""
    named = target.partition(":")[0] if ":" in target else target.rpartition(".")[0]
    return [sources.with_imports(module) for module in sorted({named, getattr(found, "__module__", named)})]


def _named_code(options: Mapping[str, Any]) -> Iterator[str]:
    """The `_target_` of each option that has one, such as a conditioning policy."""
    for key, value in options.items():
        if isinstance(value, Mapping):
            yield from _named_code(value)
        elif key in ("_target_", "policy") and isinstance(value, str) and re.search(r"\w[.:][^\W\d]", value):
            yield value


def base_name(name: str) -> str:
    """A solver's or a family's name without its changed options."""
    return name.partition("[")[0]


@dataclass(frozen=True, kw_only=True)
class Instance:
    """A recipe for a problem, which the worker follows."""

    name: str
    family: str
    family_label: str
    content: str
    """A hash of all that determines the data."""
    size: int | None = None
    seed: int | None = None
    target: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    path: str | None = None
    tuned: bool | None = None
    """Whether our defaults were tuned on this family or set, where that is on record."""
    known: Mapping[str, Any] | None = None
    """The right status and objective, with the objective's relative tolerance, where they are on record."""
    sequence: bool = False
    """Whether the target gives a list of problems, to be solved in turn."""
    batch: bool = False
    """Whether a solver may have all the problems of that list at once."""

    @classmethod
    def from_file(cls, path: Path, folder: Path, relax_integers: bool = False) -> "Instance":
        """A model file, named by its place in the folder."""
        try:
            with path.open("rb") as file:
                content = hashlib.file_digest(file, "sha256").hexdigest()[:16]
        except OSError:
            content = "unreadable"  # the worker fails likewise, and its row gives the reason
        family = printable(folder.resolve().name)
        return cls._of(printable(path.relative_to(folder).as_posix()), family, content, path, relax_integers)

    @classmethod
    def from_public(cls, file: PublicFile, relax_integers: bool = False) -> "Instance":
        """A file of a public collection, which need not have been fetched yet."""
        instance = cls._of(file.name, file.collection, file.sha256[:16], file.path, relax_integers)
        return replace(instance, known=file.known)

    @classmethod
    def _of(cls, name: str, family: str, content: str, path: Path, relax_integers: bool) -> "Instance":
        return cls(
            name=name,
            family=family,
            family_label=family,
            content=content + ", relaxed" * relax_integers,
            options={"relax_integers": relax_integers},
            path=str(path.absolute()),
        )

    def load(self) -> adacone.Problem:
        if self.target is None:
            return formats.read(Path(str(self.path)), **self.options)
        problem = pkgutil.resolve_name(self.target)(size=self.size, seed=self.seed, **self.options)
        if not isinstance(problem, adacone.Problem):
            raise TypeError(f"{self.target} returned a {type(problem).__name__}, not an adacone.Problem")
        return problem

    def steps(self) -> list[adacone.Problem]:
        """The problems of a sequence. Its function gives the arguments of `Problem.general` for each."""
        steps = pkgutil.resolve_name(str(self.target))(seed=self.seed, **self.options)
        if len(steps) < 2:
            raise ValueError(f"{self.target} gave {len(steps)} problems, and a sequence needs at least 2")
        return [adacone.Problem.general(**arguments) for arguments in steps]


@dataclass(frozen=True, kw_only=True)
class Family:
    """Generated problems. The fields after `name` are the keys of the family's YAML file."""

    name: str
    _target_: str
    label: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    paper: Mapping[str, Any] = field(default_factory=dict)
    """Algorithm 2's schedule, t and mu on this family."""
    size_step: int = 1
    """Every size is a multiple of this."""
    dense_ratio: float | None = None
    """m / n if A is dense, from which a size can be refused before any work."""
    tuned: bool | None = None
    """Whether our defaults were tuned on this family."""

    def instance(self, size: int, seed: int = 0) -> Instance:
        source = _source_of(self._target_, pkgutil.resolve_name(self._target_))
        return Instance(
            name=f"{self.name}-n{size}-seed{seed}",
            family=self.name,
            family_label=self.label or self.name,
            content=digest([self._target_, source, self.options, size, seed]),
            size=size,
            seed=seed,
            target=self._target_,
            options=self.options,
            tuned=self.tuned,
        )


@dataclass(frozen=True)
class Contestant:
    """A solver with its settings. `config` is the content of its YAML file."""

    name: str
    config: Mapping[str, Any]
    overridden: frozenset[str] = frozenset()
    """The options that the command changed. Its name tells their values, so nothing may replace them."""

    def with_options(self, **options: Any) -> "Contestant":
        own = self.config.get("options") or {}
        self.refuse_to_replace(*(key for key, value in options.items() if own.get(key) not in (None, value)))
        return replace(self, config={**self.config, "options": {**own, **options}})

    def refuse_to_replace(self, *options: str) -> None:
        if lost := sorted(self.overridden.intersection(options)):
            raise UsageError(
                f"solver.{base_name(self.name)}.options.{lost[0]} would have no effect, as the experiment "
                "sets it; change the experiment's own setting, or choose other experiments"
            )

    @cached_property
    def adapter(self) -> Adapter:
        arguments = dict(self.config)
        adapter = pkgutil.resolve_name(arguments.pop("_target_"))(**arguments)
        if not isinstance(adapter, Adapter):
            raise TypeError(f"{self.config['_target_']} is not a subclass of adacone_bench.solvers.Adapter")
        return adapter

    @cached_property
    def version(self) -> str | None:
        """None if the solver is absent."""
        try:
            return self.adapter.version()
        except Unavailable:
            return None

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the settings, the version and the code that they name, but not of how it is drawn."""
        settings = {key: value for key, value in self.config.items() if key not in ("label", "color")}
        code = _source_of(self.config["_target_"], type(self.adapter))
        for target in _named_code(self.config.get("options") or {}):
            code += _source_of(target, pkgutil.resolve_name(target))
        return digest([settings, self.version, code])


class Slot(NamedTuple):
    """What tells the table's rows apart on one machine."""

    experiment: str
    family: str
    instance: str
    solver: str
    variant: str
    rival: str
    accuracy: float | None
    threads: int
    device: str
    repeat: int


@dataclass(frozen=True)
class Job:
    """One run, which becomes one row of the table."""

    instance: Instance
    solver: Contestant
    accuracy: float | None = None
    """The verified error to reach. None runs the solver on its own settings."""
    threads: int = 1
    device: str = "cpu"
    time_limit: float = 60.0
    repeat: int = 0
    experiment: str = ""
    variant: str = ""
    """Tells apart runs of one solver with different settings in one experiment."""
    versus: "Job | None" = None
    """The paper's race: stop on beating the answer of that job, which must come earlier."""
    in_sweep: bool = False
    """Skip this job if the solver already hit a limit on this family at this size or a smaller one."""
    skip: str = ""
    """A reason to record the job as skipped without running it."""
    every_seed: bool = False
    """A limit that is hit on one seed spares only the larger sizes, and not the other seeds."""
    curve: bool = False
    """Also record the error on the way to the answer."""
    ours: bool = False
    modified: bool = False
    """Whether the solver or the family differs from the file of that name that the harness ships."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    """The swept and overridden settings that bear on this job, by their whole paths."""

    @property
    def slot(self) -> Slot:
        names = self.experiment, self.instance.family, self.instance.name, self.solver.name, self.variant
        rival = self.versus.solver.name if self.versus else ""
        return Slot(*names, rival, self.accuracy, self.threads, self.device, self.repeat)

    @property
    def prerequisites(self) -> list["Job"]:
        """The jobs that must have passed before this one is run."""
        return [self.versus] if self.versus else [replace(self, repeat=0)] if self.repeat else []
