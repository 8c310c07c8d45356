"""Composing the Hydra configuration, with a one-line error for anything mistyped."""

import copy
import importlib.util
import sys
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, cast

import hydra
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.utils import create_config_search_path
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf, open_dict, read_write

from adacone_bench.errors import UsageError, unknown
from adacone_bench.jobs import Contestant, Family

Config = dict[str, Any]
# Every file of these groups is in the configuration at once. A list chooses among them.
CATALOGS = {"solver": "rivals", "problem": "problems"}
#: The parts of a catalog entry that decide what is run, and not only how it is drawn.
_SETTINGS = ("_target_", "options", "paper")


@cache
def conf_folder() -> Path:
    """The wheel's copy, which lies in the package, or else the checkout's."""
    package = Path(__file__).resolve().parent
    return package / "conf" if (package / "conf" / "config.yaml").is_file() else package.parents[1] / "conf"


def group_files(group: str, plugins: Path | None = None) -> dict[str, Path]:
    folders = [conf_folder(), *([plugins] if plugins else [])]
    return {path.stem: path for folder in folders for path in sorted((folder / group).glob("*.yaml"))}


def catalog(group: str, plugins: Path | None = None) -> dict[str, Config]:
    entries = {}
    for name, path in group_files(group, plugins).items():
        try:
            entry = copy.deepcopy(_parsed(path.read_text(encoding="utf-8")))
        except Exception as error:
            raise UsageError(f"{path} cannot be read: {error}") from error
        if not isinstance(entry, dict) or "_target_" not in entry:
            raise UsageError(f"{path} needs a _target_, such as my_module.MyClass")
        entries[name] = cast(Config, entry)
    return entries


@cache
def _parsed(text: str) -> Any:
    """Planning reads each small file many times, and parsing is the slow part."""
    return OmegaConf.to_container(OmegaConf.create(text))


def public_sets() -> dict[str, Config]:
    """What conf/sets.yaml says of each public collection."""
    return cast(dict[str, Config], _parsed((conf_folder() / "sets.yaml").read_text(encoding="utf-8")))


def solver(name: str, **options: Any) -> Contestant:
    """A solver from conf/solver, with these options changed."""
    return Contestant(name, _entry("solver", name)).with_options(**options)


def family(name: str, **options: Any) -> Family:
    """A problem family from conf/problem, with these options changed."""
    entry = resolved(OmegaConf.merge(_entry("problem", name), {"options": options}))
    return Family(name=name + suffix(options), **entry)


def differences(entry: Mapping[str, Any], original: Mapping[str, Any]) -> dict[str, Any]:
    """Each setting of a solver or a family that is not as in the original, by its path within the entry."""
    new, old = (_flat({key: each.get(key) for key in _SETTINGS}) for each in (entry, original))
    gone = {path: None for path in old if not any(other.startswith(f"{path}.") for other in new)}
    return {path: value for path, value in (gone | new).items() if value != old.get(path)}


def _flat(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        flat |= _flat(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
    return flat


def on_file(group: str, name: str, plugins: Path | None = None) -> Config | None:
    """A solver, a family or an experiment as its file has it, before any override."""
    for folder in (plugins, conf_folder()):
        if folder and (path := folder / group / f"{name}.yaml").is_file():
            return cast(Config, _parsed(path.read_text(encoding="utf-8")))
    return None


def suffix(changes: Mapping[str, Any]) -> str:
    """What a name gains when settings are overridden, which keeps its runs apart."""
    return "[" + ",".join(f"{key}={value}" for key, value in changes.items()) + "]" if changes else ""


def resolved(config: Any) -> Config:
    return cast(Config, OmegaConf.to_container(config, resolve=True, throw_on_missing=True))


def use_plugins(plugins: Path | None) -> None:
    """Put the user's YAML files in the catalogs, and their Python files on the path."""
    if plugins is not None and not plugins.is_dir():
        raise UsageError(f"--config-dir {plugins} is not a folder")
    if plugins is not None and str(plugins) not in sys.path:
        sys.path.append(str(plugins))
    ConfigStore.instance().store("catalogs", {group: catalog(group, plugins) for group in CATALOGS})


def quote_text(override: str, sweeping: bool) -> str:
    """Quote a path or a name, which Hydra would otherwise read as a number or refuse for its symbols."""
    key, _, value = override.partition("=")
    meant_for_hydra = value.startswith(("'", '"')) or value == "null" or (sweeping and "," in value)
    if key not in ("data_dir", "data_mirror", "name", "compare", "machine") or not value or meant_for_hydra:
        return override
    return f"{key}={_quoted(value)}"


def parse(overrides: Sequence[str], loader: ConfigLoader | None = None) -> list[Override]:
    parsed = []
    for text in overrides:
        try:
            parsed += OverridesParser.create(loader).parse_overrides([text])
        except HydraException as error:
            hint = (
                "write key=value or key=[a,b], and put text with spaces or symbols in quotes: \"key='a b'\""
            )
            raise UsageError(f"cannot parse {text!r}; {hint}") from error
    return parsed


def sweep(overrides: Sequence[str], plugins: Path | None = None) -> list[list[str]]:
    """The overrides of each job of a sweep, in Hydra's order."""
    use_plugins(plugins)
    folders = create_config_search_path(str(conf_folder()))  # where a glob looks
    if plugins:
        folders.append("command-line", f"file://{plugins.as_posix()}")
    parsed = parse(overrides, ConfigLoaderImpl(folders))
    jobs = [list(job) for batch in BasicSweeper.split_arguments(parsed, None) for job in batch]
    if not jobs:
        raise UsageError(f"the sweep {' '.join(overrides)} has no jobs; a glob or a range in it is empty")
    return jobs


def compose(
    overrides: Sequence[str], plugins: Path | None = None, number: int = 0, clock: DictConfig | None = None
) -> Config:
    """The resolved configuration of one job, which has this number in its sweep.

    Jobs that are given the same `clock`, at first an empty configuration, read the same time from ${now:…}.
    """
    use_plugins(plugins)
    parsed = parse(overrides)
    for override in parsed:
        _check_choice(override, plugins)
    search = [f"hydra.searchpath=[{_quoted('file://' + plugins.as_posix())}]"] if plugins else []
    with hydra.initialize_config_dir(str(conf_folder()), version_base="1.3"):
        try:
            config = hydra.compose("config", [*search, *overrides], return_hydra_config=True)
            return _as_job(config, number, OmegaConf.create() if clock is None else clock)
        except Exception as error:  # Hydra, OmegaConf and the YAML parser each have their own
            cause = error.__cause__ or error
            groups = [text for text, o in zip(overrides, parsed, strict=True) if _is_group(o)]
            try:
                base = hydra.compose("config", [*search, *groups], return_hydra_config=True)
            except Exception:
                raise UsageError(str(error).split("Config search path")[0]) from error
            for override in parsed:
                _check_key(override, base)
            raise UsageError(str(cause).splitlines()[0]) from error


def _as_job(config: DictConfig, number: int, clock: DictConfig) -> Config:
    """Resolve all but Hydra's own part, to which the rest may refer as it can inside a job."""
    with read_write(config.hydra), open_dict(config.hydra):
        config.hydra.job.num, config.hydra.job.id = number, str(number)
    OmegaConf.copy_cache(clock, config)
    HydraConfig.instance().set_config(config)
    try:
        values = {str(key): config[key] for key in config if key != "hydra"}
        job = {key: resolved(value) if OmegaConf.is_config(value) else value for key, value in values.items()}
    finally:
        HydraConfig.instance().cfg = None
    OmegaConf.copy_cache(config, clock)
    return job


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _entry(group: str, name: str) -> Config:
    entries = catalog(group)
    if name not in entries:
        raise unknown(group, name, entries)
    return entries[name]


def _is_group(override: Override) -> bool:
    return override.key_or_group in ("experiment", "profile") or "/" in override.key_or_group


def _check_choice(override: Override, plugins: Path | None) -> None:
    key = override.key_or_group
    if override.is_sweep_override():
        raise UsageError(f"{override.input_line} is a sweep; add -m, or write a list as {key}=[a,b]")
    needed = key.count(".") == 0 or key in ("profile.name", "profile.common") or key.endswith("._target_")
    if override.is_delete() and needed and "/" not in key:
        raise UsageError(
            f"{override.input_line} deletes a key that every run needs; give {key} a value instead"
        )
    submitit = key == "hydra/launcher" and str(override.value()).startswith("submitit")
    if submitit and importlib.util.find_spec("submitit") is None:
        raise UsageError(f"{override.input_line} needs adacone's slurm extra; without it, choose from basic")
    if key in CATALOGS:
        choices = ", ".join(sorted(group_files(key, plugins)))
        raise UsageError(f"write {CATALOGS[key]}=[a,b] in place of {key}=a; choose from {choices}")
    if key in ("experiment", "profile"):
        value, files = override.value(), group_files(key, plugins)
        for name in value if isinstance(value, list) and value and key == "experiment" else [value]:
            if str(name) not in files:
                raise unknown(key, name, files)


def _check_key(override: Override, config: DictConfig) -> None:
    if _is_group(override) or override.is_add() or override.is_force_add():
        return
    node: Any = OmegaConf.to_container(config)
    parts = override.key_or_group.split(".")
    for depth, part in enumerate(parts):
        if not isinstance(node, Mapping):
            return
        if part not in node:
            prefix = "".join(f"{name}." for name in parts[:depth])
            choices = ", ".join(sorted(prefix + key for key in node)) or "none yet"
            hint = f"; a new one needs a plus: +{override.input_line}" if depth > 1 else ""
            raise UsageError(f"unknown override {override.key_or_group!r}; choose from {choices}{hint}")
        node = node[part]
