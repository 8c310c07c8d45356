"""The settings of a solve, checked when they are built."""

import difflib
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, Self, TypedDict, get_args

from numpy.typing import ArrayLike

from adacone._problem.inputs import as_count, as_flag, as_number

Method = Literal["auto", "paper", "plain"]
DeviceName = Literal["cpu", "cuda"]
Form = Literal["auto", "primal", "dual"]
Steps = Literal["auto", "splitting", "central_path"]
LinearSolverName = Literal["auto", "nullspace", "gram", "supernodal", "qdldl"]
#: Other solvers' names for a tolerance, such as eps_abs, rtol, tol_feas and FeasibilityTol.
_TOLERANCE = re.compile(r"(^|_)eps|tol|accuracy|precision", re.IGNORECASE)


class Options(TypedDict, total=False):
    """The keyword arguments of `solve` and `Solver`."""

    method: str
    tol: float
    max_iter: int
    time_limit: float | None
    device: str
    threads: int | None
    verbose: bool
    schedule: Iterable[int] | None
    t: float | None
    mu: float | None
    start: tuple[ArrayLike, ArrayLike] | None
    match: tuple[float, float] | None
    check_every: int | None
    equilibrate: bool | None
    linear_solver: str
    form: str | None
    steps: str
    vertex: bool
    policy: Callable[[Any], Any] | None


@dataclass
class Settings:
    """`Options` with the defaults filled in. `adacone.solve` says what each one does."""

    method: str = "auto"
    tol: float = 1e-8
    max_iter: int = 100_000
    time_limit: float | None = None
    device: str = "cpu"
    threads: int | None = None
    verbose: bool = False
    schedule: Iterable[int] | None = None
    t: float | None = None
    mu: float | None = None
    start: tuple[ArrayLike, ArrayLike] | None = None
    match: tuple[float, float] | None = None
    check_every: int | None = None
    equilibrate: bool | None = None
    linear_solver: str = "auto"
    form: str | None = None
    steps: str = "auto"
    vertex: bool = False
    policy: Callable[[Any], Any] | None = None

    @classmethod
    def of(cls, options: Options) -> Self:
        """Settings from keyword arguments, one of which may be mistyped."""
        known = cls.__dataclass_fields__
        for name in options:
            if name not in known:
                close = ["tol"] if _TOLERANCE.search(name) else difflib.get_close_matches(name, known, n=1)
                hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"
                raise ValueError(f"there is no setting {name!r}; {hint}")
        return cls(**options)

    @property
    def seconds(self) -> float:
        """The time limit, which may be infinite."""
        return math.inf if self.time_limit is None else self.time_limit

    def __post_init__(self) -> None:
        for name, kind in (("method", Method), ("device", DeviceName), ("linear_solver", LinearSolverName)):
            _check_choice(name, getattr(self, name), kind)
        self.tol = positive("tol", self.tol)
        self.max_iter = as_count("max_iter", self.max_iter, 1)
        self.verbose = as_flag("verbose", self.verbose)
        self.vertex = as_flag("vertex", self.vertex)
        if self.time_limit is not None and as_number("time_limit", self.time_limit) < 0:
            raise ValueError(f"time_limit must not be negative, but is {self.time_limit!r}")
        for name in ("threads", "check_every"):
            if getattr(self, name) is not None:
                setattr(self, name, as_count(name, getattr(self, name), 1))
        self._check_method_parameters()
        _check_choice("steps", self.steps, Steps)
        if self.steps == "central_path" and (self.method != "auto" or self.match is not None):
            raise ValueError('steps="central_path" needs method="auto", and does not go with match')
        if self.match is not None:
            residual, gap = _pair("match", self.match, "(residual, gap)")
            self.match = positive("match[0]", residual), positive("match[1]", gap)
        if self.equilibrate is None:
            self.equilibrate = self.method == "auto" and self.match is None
        elif as_flag("equilibrate", self.equilibrate) and self.match is not None:
            raise ValueError("match is defined on unscaled data, so it does not go with equilibrate=True")
        if self.form is None:
            self.form = "auto" if self.equilibrate and self.method == "auto" else "primal"
        _check_choice("form", self.form, Form)
        if self.match is not None and self.form != "primal":
            raise ValueError(f"match is defined on the primal, so it does not go with form={self.form!r}")

    def _check_method_parameters(self) -> None:
        for name in ("schedule", "t", "policy", "mu", "start"):
            methods = ("paper", "plain") if name in ("mu", "start") else ("paper",)
            if getattr(self, name) is not None and self.method not in methods:
                raise ValueError(f"{name} applies to method {' or '.join(methods)}, not to {self.method}")
        if self.policy is not None:
            if isinstance(self.policy, type) or not callable(self.policy):
                raise ValueError(f"policy must be a function or a callable instance, not {self.policy!r}")
            if self.t is not None:
                remedy = "with a policy, use paper_policy(t=...) in it"
                raise ValueError(f"t belongs to the default policy; {remedy}")
        for name in ("t", "mu"):
            if getattr(self, name) is not None:
                setattr(self, name, positive(name, getattr(self, name)))
        if self.start is not None:
            self.start = _pair("start", self.start, "(x, z)")
        schedule = self.schedule
        if schedule is None or (isinstance(schedule, range) and schedule.start >= 0 and schedule.step > 0):
            return
        if not isinstance(schedule, Iterable):
            raise ValueError(f"schedule must list iteration numbers, not be {schedule!r}")
        if isinstance(schedule, Iterator):
            schedule = self._drain(schedule)
        self.schedule = sorted({as_count(f"schedule[{i}]", at, 0) for i, at in enumerate(schedule)})

    def _drain(self, schedule: Iterator[int]) -> list[int]:
        """An iterator may be endless, so it must ascend, and is read only as far as a solve can go."""
        listed: list[int] = []
        for i, given in enumerate(schedule):
            at = as_count(f"schedule[{i}]", given, listed[-1] + 1 if listed else 0)
            if at > self.max_iter:
                break
            listed.append(at)
        return listed


def _check_choice(name: str, value: Any, kind: Any) -> None:
    if not isinstance(value, str) or value not in kind.__args__:
        raise ValueError(f"{name} must be one of {', '.join(get_args(kind))}, not {value!r}")


def positive(name: str, value: Any) -> float:
    number = as_number(name, value)
    if not 0 < number < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {value!r}")
    return number


def _pair(name: str, value: Any, form: str) -> tuple[Any, Any]:
    try:
        first, second = value
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a pair {form}") from None
    return first, second
