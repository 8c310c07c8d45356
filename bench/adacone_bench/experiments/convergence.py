"""Untimed experiments that record every iteration (figures 1 to 3)."""

from collections.abc import Iterator
from itertools import product

from adacone_bench.jobs import Contestant, Job
from adacone_bench.settings import Experiment

TRACERS = "adacone_bench.experiments.tracers"


def example(experiment: Experiment) -> Iterator[Job]:
    """Three splitting methods on the 3×5 LP, each under three scalings."""
    instance = experiment.family(experiment["problem"]).instance(5)
    for (method, label), (variant, scaling) in product(
        experiment["methods"].items(), experiment["scalings"].items()
    ):
        options = {"method": method, "mu": experiment["mu"], "max_iter": experiment["max_iter"], **scaling}
        solver = Contestant(method, {"_target_": f"{TRACERS}.Scaled", "label": label, "options": options})
        yield from experiment.repeated(instance, solver, variant=variant)


def schedules(experiment: Experiment) -> Iterator[Job]:
    """Algorithm 2 under each schedule, on `count` LPs from the first seed on."""
    family, paper = experiment.family(experiment["problem"]), experiment.solver("paper")
    tracer = Contestant(paper.name, {**paper.config, "_target_": f"{TRACERS}.{experiment['tracer']}"})
    first = experiment["seeds"][0]
    for seed, (variant, settings) in product(
        range(first, first + experiment["count"]), experiment["schedules"].items()
    ):
        options = {**family.paper, **settings, "max_iter": experiment["max_iter"]}
        instance = family.instance(experiment["size"], seed)
        yield from experiment.repeated(
            instance, tracer.with_options(**options), variant=variant, accuracy=experiment["accuracy"]
        )
