"""The contract between the harness and a solver.

For each run the harness calls, in this order::

    adapter.check(problem, request)             # untimed; raises Unavailable to be skipped
    adapter.warm_up(request)                    # untimed, and once a process
    adapter.warm_up_for(problem, request)       # untimed
    model = adapter.build(problem, request)     # timed as model building
    answer = adapter.solve(model, request)      # timed as the solve

A model is solved once, so no run inherits a factorisation or a starting point from another. Sequences are
the exception, and go through `adapter.resolver(request)`.
"""

import copy
import hashlib
import importlib
import importlib.metadata
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from adacone import Cone, Problem, Progress, Status
from adacone_bench.solvers._blas import fallen_back
from adacone_bench.solvers.features import FEATURES, declared, features_of


class Unavailable(Exception):
    """The solver cannot take this run. The message says why, and the run is recorded as skipped.

    Any method of an adapter may raise it, since a licence can first object during the solve.
    """


@dataclass(frozen=True, kw_only=True)
class Request:
    """What one run asks of a solver."""

    tol: float | None = None
    """The value for the solver's own tolerances. None keeps its defaults."""
    time_limit: float | None = None
    """Seconds. The harness enforces it too, so a solver without such a setting may ignore it."""
    threads: int = 1
    """For the solver's own thread setting. The harness limits BLAS and OpenMP."""
    device: str = "cpu"
    match: tuple[float, float] | None = None
    """The residual and the gap to beat under the paper's rule. Only adacone reads it."""


@dataclass(frozen=True, eq=False)
class Answer:
    """What a solver claims. The harness verifies it.

    The vectors follow adacone's convention, c = Aᵀy + z, also when maximising. Leave out any that the
    solver does not give.
    """

    status: Status
    x: NDArray[np.float64] | None = None
    y: NDArray[np.float64] | None = None
    z: NDArray[np.float64] | None = None
    iterations: int | None = None
    certificate: NDArray[np.float64] | None = None
    """A Farkas ray or an improving ray, as in `adacone.Result`."""
    message: str = ""
    """The solver's own word for how it ended."""
    factorisations: int | None = field(default=None, kw_only=True)
    seconds: float | None = field(default=None, kw_only=True)
    """The solver's share of `solve`, where that must also do other work, such as reading a file."""


class Step(NamedTuple):
    """One problem of a sequence, ready to be solved."""

    run: Callable[[], Any]
    """Updates and solves. Only this is timed."""
    read: Callable[[Any], Any]
    """Gives an `Answer`, or for a batch a list of them."""


class Resolver:
    """Solves a sequence of related problems. This one builds and solves each afresh, as any adapter can.

    For each problem the harness calls `prepare(problem)`, untimed, and gets a `Step`. It times `step.run()`,
    and then hands what that returned to `step.read`, untimed again. For a batch it first asks
    `batch(problems)` for one step that solves them all.
    """

    def __init__(self, adapter: "Adapter", request: Request) -> None:
        self.adapter, self.request = adapter, request

    def prepare(self, problem: Problem) -> Step:
        model = self.adapter.build(problem, self.request)
        return Step(lambda: self.adapter.solve(model, self.request), lambda answer: answer)

    def batch(self, problems: Sequence[Problem]) -> Step | None:
        """One step that sets the solver up and solves all the problems. None leaves them to a loop."""
        return None


class Adapter(ABC):
    """A solver as the harness sees it. A subclass implements `build` and `solve`.

    The arguments are the keys of the solver's YAML file. `options` are the solver's own settings.
    """

    package: ClassVar[str | None] = None
    """The module that must be importable. It also gives the version."""
    supports_cones: ClassVar[bool] = False
    """Whether it takes second-order cones."""
    supports: ClassVar[tuple[str, ...]] = ()
    """Which of "quadratic", "exponential", "power" and "semidefinite" it takes. It is given no other.

    A subclass that replaces `build` or `solve` does not inherit this.
    """
    devices: ClassVar[tuple[str, ...]] = ("cpu",)
    loosest_tolerance: ClassVar[float] = 0.0
    """The harness starts `Request.tol` here, if that is looser than the accuracy that it wants."""
    tightest_tolerance: ClassVar[float] = 1e-15
    """The harness tightens `Request.tol` no further than this."""
    tolerance_options: ClassVar[tuple[str, ...]] = ()
    """The options that `Request.tol` replaces. An override of one is refused at a fixed accuracy."""
    iteration_options: ClassVar[tuple[str, ...]] = ()
    """The options that limit the iterations. With none, a convergence curve is made from tolerances."""

    def __init__(
        self, *, label: str | None = None, color: str = "#777777", options: Mapping[str, Any] | None = None
    ) -> None:
        self.label = label or type(self).__name__
        self.color = color
        self.options = dict(options or {})

    def version(self) -> str:
        """Text that changes whenever the solver does. Stored runs are reused only while it stays the same."""
        if self.package is None:
            return source_hash(Path(inspect.getfile(type(self))))
        module = self._import(self.package)
        try:
            return importlib.metadata.version(self.package)
        except importlib.metadata.PackageNotFoundError:
            return str(getattr(module, "__version__", "unknown"))

    def check(self, problem: Problem, request: Request) -> None:
        """Raise `Unavailable` unless the solver can take this problem here."""
        if self.package is not None:
            self._import(self.package)
        if request.device not in self.devices:
            raise Unavailable(f"does not run on {request.device}")
        refuse_unsupported(self, problem)
        if not self.supports_cones and any(isinstance(c, Cone) for c in (*problem.cones, *problem.row_cones)):
            raise Unavailable("does not take second-order cones")

    def warm_up(self, request: Request) -> None:
        """Pay the costs that come once a process, by solving a tiny dense LP and a tiny sparse one."""
        request = replace(request, tol=None, match=None)
        band = np.eye(10, 12) + np.eye(10, 12, 2)
        for A in (band + 0.5, sp.csr_array(band)):
            problem = Problem(A, A @ np.ones(12), np.arange(1.0, 13.0))
            self.solve(self.build(problem, request), request)

    def warm_up_for(self, problem: Problem, request: Request) -> bool:
        """Load any code that only problems of this kind need, without solving it. Returns whether it did."""
        return False

    @abstractmethod
    def build(self, problem: Problem, request: Request) -> Any:
        """Convert the problem to the solver's input format, and do none of the solver's work."""

    @abstractmethod
    def solve(self, model: Any, request: Request) -> Answer:
        """Do all of the solver's work: its set-up and scaling, every factorisation and every transfer."""

    def fallback(self) -> "Adapter | None":
        """The same solver in a set-up to try before a run counts as failed. Only the last try is timed."""
        return None

    def with_callback(self, callback: Callable[[Progress], None]) -> "Adapter | None":
        """The same solver, reporting its iterates for a convergence curve. None if it cannot."""
        return None

    def with_iteration_limit(self, limit: int) -> "Adapter | None":
        """The same solver, stopping after so many iterations. None if it cannot."""
        return self._with(**dict.fromkeys(self.iteration_options, limit)) if self.iteration_options else None

    def slow_blas(self) -> str:
        """The solver's BLAS in words, if that is far slower than this processor allows."""
        return fallen_back(self.package) if self.package else ""

    def resolver(self, request: Request) -> Resolver:
        """What solves a sequence of problems. By default each is built and solved afresh."""
        return Resolver(self, request)

    def _with(self, **options: Any) -> Self:
        other = copy.copy(self)
        other.options = self.options | options
        return other

    @staticmethod
    def _import(package: str) -> ModuleType:
        try:
            return importlib.import_module(package)
        except (ImportError, OSError) as error:
            absent = isinstance(error, ModuleNotFoundError) and error.name == package
            reason = "is not installed" if absent else f"cannot be loaded: {error}"
            raise Unavailable(f"{package} {reason}") from error


def refuse_unsupported(adapter: Adapter, problem: Problem) -> None:
    for feature in features_of(problem):
        if feature not in declared(type(adapter)):
            raise Unavailable(f"does not take {FEATURES[feature]}")


def source_hash(*files: Path) -> str:
    """A short digest of source files, the same whatever their folder and line endings."""
    digest = hashlib.sha256()
    for file in files:
        digest.update(file.name.encode() + b"\0" + file.read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()[:12]
