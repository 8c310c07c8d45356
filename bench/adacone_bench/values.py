"""The values of the settings: which are valid, and how the file, the profile and the command line combine."""

import difflib
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from adacone_bench import config as conf
from adacone_bench.config import Config
from adacone_bench.errors import UsageError, unknown
from adacone_bench.provenance import hardware, usable_cores


def _whole(least: int) -> Callable[[Any], bool]:
    return lambda value: type(value) is int and value >= least


def is_positive(value: Any) -> bool:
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
    "accuracies": (True, lambda value: is_positive(value) and value < 1, "numbers between 0 and 1"),
    "ours": (True, _text, "names from conf/solver"),
    "rivals": (True, _text, "names from conf/solver"),
    "problems": (True, _text, "names from conf/problem"),
    "repeats": (False, _whole(1), "a whole number from 1 up"),
    "time_limit": (False, is_positive, "seconds above 0"),
    "data_dir": (False, _text, "a folder"),
    "collections": (True, _text, "names from conf/sets.yaml"),
    "max_files": (False, _whole(1), "a whole number from 1 up"),
    "published_only": (False, lambda value: type(value) is bool, "true, false"),
    "relax_integers": (False, lambda value: type(value) is bool, "true, false"),
}
#: The settings that `Experiment.repeated` reads, and those that `Experiment.instances` does.
ANY = ("_target_", "optional", "time_limit", "repeats", "max_size", "curves")
GENERATED = ("problems", "sizes", "gpu_sizes", "seeds", "one_seed_above")


def check_packages(config: Config) -> None:
    """Hydra reads a file's package only from its first lines, and otherwise puts the keys elsewhere."""
    found = config.get("experiment")
    if not found or not all(isinstance(own, Mapping) for own in found.values()) or "_target_" in config:
        raise UsageError(
            "an experiment's file must start with the line '# @package experiment.NAME', "
            "with no comment above it"
        )


def check_keys(title: str, own: Config, known: Iterable[str], overridden: Sequence[str]) -> list[str]:
    """A key that looks mistyped, or that the command added, is refused. Another may be the user's note."""
    cautions, choices = [], sorted(set(known) - {"_target_"})
    for key in sorted(set(own) - set(known), key=str):
        fault = f"experiment {title} has no setting {key!r}"
        if close := difflib.get_close_matches(str(key), choices, n=1, cutoff=0.8):
            raise UsageError(f"{fault}; did you mean {close[0]}?")
        if f"experiment.{title}.{key}" in overridden:
            raise UsageError(f"{fault}; choose from {', '.join(choices)}")
        cautions.append(f"{fault}, so that key has no effect")
    return cautions


def check_run(config: Config) -> str:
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
        if not is_positive(config[key]) and (config[key] is not None or key == "setup_limit"):
            raise UsageError(f"{key}={config[key]} is not valid; choose a number above 0")
    for key in SWITCHES:
        if not isinstance(config[key], bool):
            raise UsageError(f"{key}={config[key]} is not valid; choose from true, false")
    if not re.match(r"https?://[^/\s]", str(config["data_mirror"])):
        raise UsageError(
            f"data_mirror={config['data_mirror']} is not an http or https address; for a folder, use data_dir"
        )
    return name


def given_settings(config: Config, files: Mapping[str, Config]) -> Config:
    """The shared settings that the command line gave."""
    given = {key: config[key] for key in SHARED if config[key] is not None}
    if config["seed"] is not None:
        if "seeds" in given:
            raise UsageError("give either seed=K or seeds=[J,K], not both")
        given["seeds"] = config["seed"]
    applicable = {key for own in files.values() for key in own} & set(SHARED)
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


def merged_settings(own: Config, profile: Config, common: Config, given: Config) -> Config:
    """A null in the experiment's file is for the profile to fill in."""
    if strange := sorted(set(profile) - set(own)):
        raise unknown("profile setting", strange[0], set(own) - {"_target_"})
    for key in set(common) - {*SHARED, *ANY, *GENERATED, *own}:
        if close := difflib.get_close_matches(key, [*SHARED, *GENERATED], n=1, cutoff=0.85):
            raise UsageError(f"the profile's common has no setting {key!r}; did you mean {close[0]}?")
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
        if not all(map(valid, values)) or (not values and key not in ("ours", "rivals")):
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
