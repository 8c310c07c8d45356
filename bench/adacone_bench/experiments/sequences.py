"""Related problems solved one after another, with each solver updated in place."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from adacone_bench.config import suffix
from adacone_bench.errors import UsageError, unknown
from adacone_bench.experiments.timing import contestants
from adacone_bench.jobs import Family, Instance, Job
from adacone_bench.settings import Experiment, reads

_SETTINGS = ("ours", "rivals", "problems", "steps", "families", "setups", "accuracies", "seeds", "threads")


@reads(*_SETTINGS)
def sequences(experiment: Experiment) -> Iterator[Job]:
    """Each of a solver's `setups` is a run of its own, and the tables take the quickest that passes."""
    solvers, setups = contestants(experiment), experiment.settings.get("setups") or {}
    names = experiment.settings.get("problems") or experiment["families"]
    for threads, name, seed in product(experiment["threads"], names, experiment["seeds"]):
        instance = _instance(experiment, name, seed)
        for solver, accuracy in product(solvers, experiment["accuracies"]):
            for options in setups.get(solver.name) or [{}]:
                fields = {"threads": threads, "accuracy": accuracy, "variant": suffix(options)[1:-1]}
                yield from experiment.repeated(instance, solver.with_options(**options), **fields)


@reads(*_SETTINGS)
def batches(experiment: Experiment) -> Iterator[Job]:
    """As for sequences, but a solver may take all the problems at once, and its set-up counts."""
    for job in sequences(experiment):
        instance = replace(job.instance, batch=True, content=f"{job.instance.content}, as a batch")
        yield replace(job, instance=instance)


def _instance(experiment: Experiment, name: str, seed: int) -> Instance:
    if name not in experiment["families"]:
        raise unknown("sequence", name, experiment["families"])
    entry, steps = dict(experiment["families"][name]), experiment.settings.get("steps")
    if steps is not None:
        if type(steps) is not int or steps < 2:
            raise UsageError(f"steps={steps} is not valid; choose a whole number from 2 up")
        entry["options"] = entry.get("options", {}) | {"steps": steps}
    try:
        instance = Family(name=name, **entry).instance(0, seed)
    except Exception as error:
        raise UsageError(f"sequence {name} cannot be loaded: {type(error).__name__}: {error}") from error
    return replace(instance, name=f"{name}-seed{seed}", size=None, sequence=True)
