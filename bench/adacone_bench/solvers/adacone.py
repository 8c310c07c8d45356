"""Our own solver, with any method and settings."""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import adacone
from adacone import Problem, Progress
from adacone_bench.solvers._policy import FreshPolicy
from adacone_bench.solvers.base import Adapter, Answer, Request, Resolver, Step, Unavailable, source_hash
from adacone_bench.solvers.features import FEATURES, features_of
from adacone_bench.solvers.resolving import Data, Growth, InPlace

#: The settings of a solve that only warms up. A user's policy need not suit its problems.
_SHORT = {"max_iter": 50, "match": None, "time_limit": None, "policy": None}


class AdaCone(Adapter):
    """`options` that are not null go to `adacone.solve`. A schedule may be {start, stop, step}.

    A policy is {_target_: NAME, ...}, with the name of a class or a function and its keyword arguments.
    """

    supports_cones = True
    supports = tuple(FEATURES)
    devices = ("cpu", "cuda")
    tolerance_options = ("tol",)
    iteration_options = ("max_iter",)

    def with_callback(self, callback: Callable[[Progress], None]) -> "AdaCone":
        return self._with(callback=callback)

    def check(self, problem: Problem, request: Request) -> None:
        super().check(problem, request)
        self.settings(request)  # imports a policy's module, off the clock
        if self.options.get("method") in ("paper", "plain") and (beyond := features_of(problem)):
            raise Unavailable(f"does not take {FEATURES[beyond[0]]}")

    def version(self) -> str:
        self.settings(Request())  # so that a policy that cannot be built is refused before any work
        sources = [
            os.path.join(folder, name)
            for folder, _, names in os.walk(Path(adacone.__file__).parent)
            for name in names
            if name.endswith((".py", ".pxd", ".pyx"))
        ]
        digest = _hash_of(
            frozenset((path, (stat := os.stat(path)).st_mtime_ns, stat.st_size) for path in sources)
        )
        # The times of a build that was chosen by hand must not stand in for those of the usual one.
        build = os.environ.get("ADACONE_BUILD")
        return f"{adacone.__version__}+{digest}" + f".{build}" * bool(build)

    def warm_up(self, request: Request) -> None:
        """Solve one tiny LP, and import the one library that a solve loads only when it needs it."""
        self._import("pymetis")
        A = np.eye(10, 12) + np.eye(10, 12, 2) + 0.5
        self._run(Problem(A, A @ np.ones(12), np.arange(1.0, 13.0)), request, **_SHORT)

    def build(self, problem: Problem, request: Request) -> Problem:
        return problem

    def solve(self, model: Problem, request: Request) -> Answer:
        """The time runs from the arrays, so it covers their validation, as a rival's set-up does."""
        names = ["row_lower", "row_upper", "lower", "upper", "cones", "row_cones", "maximize", "offset", "P"]
        problem = Problem.general(model.A, model.c, **{name: getattr(model, name) for name in names})
        return answer_of(self._run(problem, request))

    def resolver(self, request: Request) -> Resolver:
        return _Warm(self, request)

    def settings(self, request: Request, **overrides: Any) -> dict[str, Any]:
        asked = {**self.options, **{key: value for key, value in vars(request).items() if value is not None}}
        settings = {key: value for key, value in {**asked, **overrides}.items() if value is not None}
        if isinstance(schedule := settings.get("schedule"), Mapping):
            stop = schedule.get("stop") or sys.maxsize
            settings["schedule"] = range(schedule["start"], stop, schedule.get("step", 1))
        if "policy" in settings:
            settings["policy"] = FreshPolicy(settings["policy"])
        return settings

    def _run(self, problem: Problem, request: Request, **overrides: Any) -> adacone.Result:
        try:
            return adacone.solve(problem, **self.settings(request, **overrides))
        except adacone.DeviceError as error:
            raise Unavailable(str(error)) from error


@cache
def _hash_of(stamped: frozenset[tuple[str, int, int]]) -> str:
    """A plan asks for the version many times, so the files are read again only if their stamps change."""
    return source_hash(*sorted(Path(path) for path, _, _ in stamped))


class Cold(AdaCone):
    """Keeps nothing from one step of a sequence to the next."""

    def resolver(self, request: Request) -> Resolver:
        return Resolver(self, request)


class _Warm(InPlace):
    adapter: AdaCone
    solver: adacone.Solver

    def arrays(self, model: Problem) -> Data:
        return {
            name: getattr(model, name) for name in ("A", "P", "c", "lower", "upper", "row_lower", "row_upper")
        }

    def batch(self, problems: Sequence[Problem]) -> Step | None:
        if (stacked := self.stacked(problems)) is None:
            return None
        first, settings = problems[0], self.adapter.settings(self.request)
        vectors = stacked[1] or {"c": np.tile(first.c, (len(problems), 1))}
        return Step(
            lambda: adacone.Solver(first, **settings).solve_many(**vectors),
            lambda results: [answer_of(result) for result in results],
        )

    def start(self, model: Problem) -> adacone.Result:
        self.solver = adacone.Solver(model, **self.adapter.settings(self.request))
        self.last = self.solver.solve()
        return self.last

    def update(self, changes: Data) -> adacone.Result:
        self.solver.update(**changes)
        self.last = self.solver.solve(warm_start=self.last)
        return self.last

    def grown(self, growth: Growth) -> Callable[[], adacone.Result]:
        def run() -> adacone.Result:
            if growth.c is None:
                self.solver.add_rows(growth.A, growth.lower, growth.upper)
            else:
                self.solver.add_columns(*growth)
            self.last = self.solver.solve(warm_start=self.last)
            return self.last

        return run

    def read(self, model: Problem, result: adacone.Result) -> Answer:
        return answer_of(result)


def answer_of(result: adacone.Result) -> Answer:
    # `conditionings` leaves out the first factorisation, which any iteration needs.
    factorisations = result.conditionings + (result.iterations > 0)
    parts = result.x, result.y, result.z, result.iterations, result.certificate, result.message
    return Answer(result.status, *parts, factorisations=factorisations)
