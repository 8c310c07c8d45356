"""Untimed experiments that record every iteration (figures 1 to 3)."""

from collections.abc import Iterator
from itertools import product

from adacone_bench.experiments.timing import with_family_settings
from adacone_bench.experiments.tracers import under
from adacone_bench.jobs import Contestant, Job
from adacone_bench.settings import Experiment, reads

TRACERS = "adacone_bench.experiments.tracers"


@reads("problem", "methods", "scalings", "mu", "max_iter")
def example(experiment: Experiment) -> Iterator[Job]:
    """Three splitting methods on the 3×5 LP, each under three scalings."""
    instance = experiment.family(experiment["problem"]).instance(5)
    for (method, label), (variant, scaling) in product(
        experiment["methods"].items(), experiment["scalings"].items()
    ):
        options = {"method": method, "mu": experiment["mu"], "max_iter": experiment["max_iter"], **scaling}
        solver = Contestant(method, {"_target_": f"{TRACERS}.Scaled", "label": label, "options": options})
        yield from experiment.repeated(instance, solver, variant=variant)


@reads("tracer", "problem", "size", "seeds", "count", "schedules", "accuracy", "max_iter", ours=["paper"])
def schedules(experiment: Experiment) -> Iterator[Job]:
    """Each of ours under each schedule, on `count` LPs from the first seed on."""
    family, first = experiment.family(experiment["problem"]), experiment["seeds"][0]
    for solver in map(experiment.solver, experiment.settings.get("ours", ["paper"])):
        tracer, skip = under(f"{TRACERS}.{experiment['tracer']}", solver)
        if solver.adapter.options.get("method") != "paper":
            skip = skip or "only the method paper takes a schedule"
        for seed, (variant, settings) in product(
            range(first, first + experiment["count"]), experiment["schedules"].items()
        ):
            scheduled = tracer.with_options(**settings, max_iter=experiment["max_iter"])
            fields = {"variant": variant, "accuracy": experiment["accuracy"], "skip": skip}
            instance = family.instance(experiment["size"], seed)
            yield from experiment.repeated(instance, with_family_settings(scheduled, family.paper), **fields)
