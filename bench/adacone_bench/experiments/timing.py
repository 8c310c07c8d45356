"""Timed experiments on generated problems: the paper's race, thread scaling, and fixed accuracy."""

from collections.abc import Iterator
from itertools import product

from adacone_bench.jobs import Contestant, Instance, Job, base_name
from adacone_bench.settings import Experiment, reads
from adacone_bench.values import GENERATED


@reads(
    *GENERATED,
    *("rivals", "only", "variants", "beside", "beside_accuracy", "threads", "devices"),
    ours=["paper"],
    every_seed=[],
    every_size=False,
)
def race(experiment: Experiment) -> Iterator[Job]:
    """Each rival on its own settings, then each of ours until it beats that answer (figures 4, 5 and 7)."""
    allowed, settings = experiment.settings.get("only"), experiment.settings
    rivals = [experiment.solver(name) for name in experiment["rivals"] if not allowed or name in allowed]
    variants = settings.get("variants") or {"": {}}
    racers = [experiment.solver(name) for name in settings.get("ours", ["paper"])]
    beside = [experiment.solver(name) for name in experiment["beside"]] if rivals else []
    for threads, (family, instance) in product(experiment["threads"], experiment.instances(every_seed=True)):
        ours = [with_family_settings(solver, family.paper) for solver in racers]
        for_all = instance.seed in experiment.seeds_at(instance.size or 0)
        for rival, (variant, options) in product(rivals, variants.items()):
            every_seed = base_name(rival.name) in settings.get("every_seed", [])
            if not (for_all or every_seed):
                continue
            shared = {"threads": threads, "variant": variant, "curve": False}
            sweep = {
                "device": rival.adapter.devices[0],
                "in_sweep": not settings.get("every_size"),
                "every_seed": every_seed,
            }
            for job in experiment.repeated(instance, rival.with_options(**options), **sweep, **shared):
                yield job
                for solver, device in product(ours, experiment["devices"]):
                    yield experiment.repeated(instance, solver, device=device, versus=job, **shared)[
                        job.repeat
                    ]
        for solver in (with_family_settings(solver, family.paper) for solver in beside if for_all):
            yield from on_devices(
                experiment, instance, solver, threads=threads, accuracy=experiment["beside_accuracy"]
            )


@reads(*GENERATED, "ours", "rivals", "accuracies", "threads", "devices")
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
    """Algorithm 2 takes from the family whichever of schedule, t and mu its own file leaves null.

    t belongs to the paper's rule, so a solver with a policy of its own does not get it.
    """
    options = solver.config.get("options") or {}
    if options.get("method") != "paper" or not isinstance(paper, dict):
        return solver
    left = [key for key in paper if options.get(key) is None and not (key == "t" and options.get("policy"))]
    return solver.with_options(**{key: paper[key] for key in left})


def on_devices(
    experiment: Experiment, instance: Instance, solver: Contestant, *, threads: int, accuracy: float
) -> Iterator[Job]:
    """On each device asked for that the solver has, or else on its own."""
    own = solver.adapter.devices
    for device in [device for device in experiment["devices"] if device in own] or own[:1]:
        yield from experiment.repeated(
            instance, solver, device=device, threads=threads, accuracy=accuracy, in_sweep=True
        )
