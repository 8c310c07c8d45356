"""Timed experiments on generated problems: the paper's race, thread scaling, and fixed accuracy."""

from collections.abc import Iterator
from itertools import product

from adacone_bench.jobs import Contestant, Instance, Job
from adacone_bench.settings import Experiment


def race(experiment: Experiment) -> Iterator[Job]:
    """Each rival on its own settings, then Algorithm 2 until it beats that answer (figures 4, 5 and 7)."""
    allowed = experiment.settings.get("only")
    rivals = [experiment.solver(name) for name in experiment["rivals"] if not allowed or name in allowed]
    variants = experiment.settings.get("variants") or {"": {}}
    paper = experiment.solver("paper")
    beside = [experiment.solver(name) for name in experiment["beside"]] if rivals else []
    for threads, (family, instance) in product(experiment["threads"], experiment.instances()):
        ours = with_family_settings(paper, family.paper)
        for rival, (variant, options) in product(rivals, variants.items()):
            shared = {"threads": threads, "variant": variant}
            tuned = rival.with_options(**options)
            for job in experiment.repeated(
                instance, tuned, device=rival.adapter.devices[0], in_sweep=True, **shared
            ):
                yield job
                for device in experiment["devices"]:
                    yield experiment.repeated(instance, ours, device=device, versus=job, **shared)[job.repeat]
        for solver in (with_family_settings(solver, family.paper) for solver in beside):
            yield from on_devices(
                experiment, instance, solver, threads=threads, accuracy=experiment["beside_accuracy"]
            )


def fixed_accuracy(experiment: Experiment) -> Iterator[Job]:
    """Every solver to the same verified error (figure 6, and the accuracy experiment)."""
    solvers = contestants(experiment)
    for threads, (family, instance) in product(experiment["threads"], experiment.instances()):
        for solver, accuracy in product(solvers, experiment["accuracies"]):
            tuned = with_family_settings(solver, family.paper)
            yield from on_devices(experiment, instance, tuned, threads=threads, accuracy=accuracy)


def contestants(experiment: Experiment) -> list[Contestant]:
    names = dict.fromkeys([*experiment["ours"], *(experiment.settings.get("rivals") or [])])
    return [experiment.solver(name) for name in names]


def with_family_settings(solver: Contestant, paper: object) -> Contestant:
    """Algorithm 2 takes from the family whichever of schedule, t and mu its own file leaves null."""
    options = solver.config.get("options", {})
    if options.get("method") != "paper" or not isinstance(paper, dict):
        return solver
    return solver.with_options(**{key: value for key, value in paper.items() if options.get(key) is None})


def on_devices(
    experiment: Experiment, instance: Instance, solver: Contestant, *, threads: int, accuracy: float
) -> Iterator[Job]:
    """On each device asked for that the solver has, or else on its own."""
    own = solver.adapter.devices
    for device in [device for device in experiment["devices"] if device in own] or own[:1]:
        yield from experiment.repeated(
            instance, solver, device=device, threads=threads, accuracy=accuracy, in_sweep=True
        )
