"""Model files at fixed accuracy: the public collections, or any folder."""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

from adacone_bench.config import Config, suffix
from adacone_bench.data import manifest
from adacone_bench.data.reference import known_answers
from adacone_bench.errors import UsageError, unknown
from adacone_bench.experiments.timing import contestants, on_devices, with_family_settings
from adacone_bench.jobs import Instance, Job, base_name
from adacone_bench.settings import Experiment, data_folder, reads

MODEL_FILE = re.compile(r"\.(mps|lp|cbf|qps|dat-s)(\.gz)?$", re.IGNORECASE)
log = logging.getLogger(__name__)


@reads(
    *("ours", "rivals", "options", "variants", "paper", "accuracies", "threads", "devices", "relax_integers"),
    *("data_dir", "collections", "max_files", "published_only", "folders", "sets", "otherwise"),
)
def suite(experiment: Experiment) -> Iterator[Job]:
    """Each folder is a suite of its own. Its entry in `sets`, then `otherwise`, fills in what is null."""
    sets, otherwise = (experiment.settings.get(key) or {} for key in ("sets", "otherwise"))
    for folder in _folders(experiment):
        entry = otherwise | (sets.get(folder) or {})
        settings = {
            key: entry.get(key) if value is None else value for key, value in experiment.settings.items()
        }
        instances = [
            replace(one, family_label=entry.get("label", one.family_label), tuned=entry.get("tuned"))
            for one in _instances(folder, settings)
        ]
        yield from _jobs(replace(experiment, settings=settings), instances)


def _folders(experiment: Experiment) -> list[str]:
    asked, public = experiment.settings.get("collections"), manifest.collections()
    folders = [str(folder) for folder in asked or experiment["folders"]]
    if experiment.settings.get("data_dir") is None:
        if folders == ["."]:
            raise UsageError(
                f"experiment {experiment.name} needs data_dir=DIR, or collections=[...] from "
                + ", ".join(sorted(public))
            )
        if strange := [folder for folder in folders if folder not in public]:
            raise unknown("collection", strange[0], public)
        return folders
    root = data_folder(experiment["data_dir"])
    absent = [folder for folder in folders if folder in public and not (root / folder).is_dir()]
    if asked or len(absent) in (0, len(folders)):
        return folders
    log.warning("experiment %s leaves out %s, which data_dir lacks", experiment.name, ", ".join(absent))
    return [folder for folder in folders if folder not in absent]


def _instances(folder: str, settings: Config) -> list[Instance]:
    relax = bool(settings.get("relax_integers"))
    public = {_stem(file.name): file for file in manifest.collections().get(folder, [])}
    if settings.get("data_dir") is None:
        instances = [Instance.from_public(file, relax) for file in public.values()]
    else:
        instances = files_in(data_folder(settings["data_dir"]) / folder, relax)
        if public and settings.get("published_only"):
            instances = [one for one in instances if _stem(one.name) in public]

    def size(one: Instance) -> tuple[int, str]:
        """The published size where there is one, so that a local copy gives the same sample."""
        file = public.get(_stem(one.name))
        return file.size if file else Path(str(one.path)).stat().st_size, one.name

    count = settings.get("max_files") or len(instances)
    if count >= len(instances):
        return instances
    ordered = sorted(instances, key=size)
    return [ordered[(2 * part + 1) * len(ordered) // (2 * count)] for part in range(count)]


def _stem(name: str) -> str:
    return MODEL_FILE.sub("", name).casefold()


def _jobs(experiment: Experiment, instances: list[Instance]) -> Iterator[Job]:
    solvers = [
        with_family_settings(solver, experiment.settings.get("paper")).with_options(
            **experiment.settings.get("options", {})
        )
        for solver in contestants(experiment)
    ]
    if variants := experiment.settings.get("variants"):
        solvers = [
            replace(
                solver, name=solver.name + suffix(options), config={**solver.config, **look}
            ).with_options(**options)
            for solver in solvers
            for options, look, only in (
                (each["options"], each["look"], each.get("only")) for each in variants
            )
            if not only or base_name(solver.name) in only
        ]
    for threads, instance in product(experiment["threads"], instances):
        for solver, accuracy in product(solvers, experiment["accuracies"]):
            yield from on_devices(experiment, instance, solver, threads=threads, accuracy=accuracy)


def files_in(folder: Path, relax_integers: bool = False) -> list[Instance]:
    if not folder.is_dir():
        raise UsageError(f"data_dir: {folder} is not a folder")
    paths = [path for path in sorted(folder.rglob("*")) if MODEL_FILE.search(path.name) and path.is_file()]
    if not paths:
        raise UsageError(
            f"data_dir: {folder} holds no file that ends in .qps, .dat-s, .mps, .lp or .cbf, "
            "or in one of them and .gz"
        )
    known: dict[Path, Config] = {}
    for parent in sorted({folder, *(path.parent for path in paths)}):  # the nearest file has the last word
        known |= known_answers(parent)
    return [
        replace(Instance.from_file(path, folder, relax_integers), known=known.get(path)) for path in paths
    ]
