"""Our own solver, with any method and settings."""

import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

import adacone
from adacone import Cones, Problem, Progress
from adacone_bench.solvers._policy import FreshPolicy
from adacone_bench.solvers.base import Adapter, Answer, Request, Unavailable, source_hash
from adacone_bench.solvers.features import FEATURES, features_of, samples
from adacone_bench.solvers.resolving import Data, InPlace, Resolver, Step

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
    _has_kernels = False

    def with_callback(self, callback: Callable[[Progress], None]) -> "AdaCone":
        return self._with(callback=callback)

    def check(self, problem: Problem, request: Request) -> None:
        super().check(problem, request)
        self.settings(request)  # imports a policy's module, off the clock
        if self.options.get("method") in ("paper", "plain") and (beyond := features_of(problem)):
            raise Unavailable(f"does not take {FEATURES[beyond[0]]}")

    def version(self) -> str:
        self.settings(Request())  # so that a policy that cannot be built is refused before any work
        sources = sorted(Path(adacone.__file__).parent.rglob("*.py"))
        return f"{adacone.__version__}+{source_hash(*sources)}"

    def warm_up(self, request: Request) -> None:
        """Run the dense paths, which compile nothing."""
        for problem, linear_solver in product(_linear_and_lorentz(), ("nullspace", "gram")):
            self._run(problem, request, linear_solver=linear_solver, **_SHORT)
        self._take_each_step(_linear_and_lorentz(), ["auto"], request)

    def warm_up_for(self, problem: Problem, request: Request) -> bool:
        """Load the kernels of the sparse path, presolve and the cones, unless the problem needs none."""
        if self._has_kernels or (_is_plain_dense(problem) and not self.options.get("linear_solver")):
            return False
        linear_solvers = ["auto"]
        if request.device == "cpu":
            linear_solvers.append("supernodal")
            for each in _linear_and_lorentz():
                self._run(each, request, linear_solver="supernodal", **_SHORT)
            # A chain of equations calls the compiled presolve, and a matrix that fills in calls the rest.
            chain = sp.eye_array(400, 401) + sp.eye_array(400, 401, k=1)
            self._run(Problem(chain, np.ones(400), np.arange(401.0)), request, **_SHORT)
            filling = sp.hstack([sp.eye_array(1000), sp.random_array((1000, 1000), density=0.005, rng=0)])
            each = Problem(filling, np.ones(1000), np.ones(2000))
            adacone.solve(each, method="paper", linear_solver="supernodal", threads=2, max_iter=1)
        problems = [*_linear_and_lorentz(), *(each for name in FEATURES for each in samples(name))]
        self._take_each_step(problems, linear_solvers, request)
        self._has_kernels = True
        return True

    def _take_each_step(self, problems: list[Problem], linear_solvers: list[str], request: Request) -> None:
        """A job takes a kind of step only where that pays, so these samples are told to take each kind."""
        if self.options.get("method") not in (None, "auto"):
            return
        kinds = ["splitting", *["central_path"] * (self.options.get("steps") != "splitting")]
        for problem, steps, linear_solver in product(problems, kinds, linear_solvers):
            with suppress(Unavailable):  # A GPU need not take every kind of problem.
                self._run(problem, request, steps=steps, linear_solver=linear_solver, **_SHORT)

    def build(self, problem: Problem, request: Request) -> Problem:
        return problem

    def solve(self, model: Problem, request: Request) -> Answer:
        """The time runs from the arrays, so it covers their validation, as a rival's set-up does."""
        names = ["row_lower", "row_upper", "lower", "upper", "cones", "row_cones", "maximize", "offset", "P"]
        problem = Problem.general(model.A, model.c, **{name: getattr(model, name) for name in names})
        return answer_of(self._run(problem, request))

    def resolver(self, request: Request) -> Resolver:
        if request.device == "cpu":
            _load_the_resolve()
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


def _is_plain_dense(problem: Problem) -> bool:
    """Whether it has only Lorentz cones, and matrices that are well past what the solver counts as sparse."""
    matrices = [problem.A] if problem.P is None else [problem.A, problem.P]
    return set(features_of(problem)) <= {"quadratic"} and all(
        isinstance(each, np.ndarray) and np.count_nonzero(each) > each.size / 2 for each in matrices
    )


def _linear_and_lorentz() -> list[Problem]:
    interior, A = np.tile([2.0, 0.5, 0.5, 0.5], 6), np.random.default_rng(0).uniform(-1, 1, (18, 24))
    kinds = Cones(nonneg=24), Cones(nonneg=4, soc=[4, 16])
    return [Problem(A, A @ interior, interior, cones) for cones in kinds]


@cache
def _load_the_resolve() -> None:
    """Load the kernels that only sequences and batches call. Their first steps need not reach them all."""
    for problem in (*_linear_and_lorentz(), *samples("quadratic")):
        solver = adacone.Solver(problem, threads=1)
        first = solver.solve()
        for _ in range(2):
            solver.update(A=problem.A, P=problem.P)
            first = solver.solve(warm_start=first)
        solver.solve_many(c=np.outer([1, 2, 3], problem.c))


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

    def read(self, model: Problem, result: adacone.Result) -> Answer:
        return answer_of(result)


def answer_of(result: adacone.Result) -> Answer:
    # `conditionings` leaves out the first factorisation, which any iteration needs.
    factorisations = result.conditionings + (result.iterations > 0)
    parts = result.x, result.y, result.z, result.iterations, result.certificate, result.message
    return Answer(result.status, *parts, factorisations=factorisations)
