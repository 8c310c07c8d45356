"""Any folder of MPS, LP and CBF files, at fixed accuracy."""

import re
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from adacone_bench.errors import UsageError
from adacone_bench.experiments.timing import contestants, on_devices, with_family_settings
from adacone_bench.jobs import Instance, Job
from adacone_bench.settings import Experiment, data_folder

MODEL_FILE = re.compile(r"\.(mps|lp|cbf)(\.gz)?$", re.IGNORECASE)


def suite(experiment: Experiment) -> Iterator[Job]:
    root = data_folder(experiment["data_dir"])
    instances = [instance for folder in experiment["folders"] for instance in files_in(root / folder)]
    solvers = [
        with_family_settings(solver, experiment.settings.get("paper")).with_options(
            **experiment.settings.get("options", {})
        )
        for solver in contestants(experiment)
    ]
    for threads, instance in product(experiment["threads"], instances):
        for solver, accuracy in product(solvers, experiment["accuracies"]):
            yield from on_devices(experiment, instance, solver, threads=threads, accuracy=accuracy)


def files_in(folder: Path) -> list[Instance]:
    if not folder.is_dir():
        raise UsageError(f"data_dir: {folder} is not a folder")
    paths = [path for path in sorted(folder.rglob("*")) if MODEL_FILE.search(path.name) and path.is_file()]
    if not paths:
        raise UsageError(
            f"data_dir: {folder} holds no file that ends in .mps, .lp or .cbf, or in one of them and .gz"
        )
    return [Instance.from_file(path, folder) for path in paths]
