"""The typed records of a run: the task that a worker gets, its outcome, and the row that is stored.

docs/experiments.md says what each column of a row means.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, Self

from adacone_bench.jobs import Instance, Slot
from adacone_bench.verify import Targets

#: These come from a scheduler or a person, so they say nothing about the solver.
OUTSIDE_SIGNALS = ("SIGKILL", "SIGTERM", "SIGINT", "SIGHUP", "SIGUSR1", "SIGUSR2")


@dataclass(frozen=True, kw_only=True)
class Task:
    """One run, as the worker is asked for it."""

    instance: Instance
    solver: Mapping[str, Any]
    """The content of the solver's YAML file."""
    time_limit: float
    setup_limit: float
    accuracy: float | None = None
    tolerance: float | None = None
    """The solver's own tolerance at which an earlier repeat passed."""
    device: str = "cpu"
    rival: Targets | None = None
    """What to beat in the paper's race."""
    curve: bool = False

    @classmethod
    def from_json(cls, sent: Mapping[str, Any]) -> Self:
        rival = sent["rival"] and Targets(*sent["rival"])
        return cls(**{**sent, "instance": Instance(**sent["instance"]), "rival": rival})


class Curve(NamedTuple):
    """The verified error on the way to an answer. It is stored as a mapping with these keys."""

    source: str
    """How the points were had: "callback", "iteration limits" or "tolerances"."""
    iteration: list[int | None]
    seconds: list[float]
    error: list[float]
    conditionings: list[tuple[int, float]]
    """The iteration and the time of the last check before each conditioning."""


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What came of a task."""

    status: str = ""
    passed: bool = False
    final: bool = True
    """Whether the run would end the same way again. If not, it is made again when it is next asked for."""
    claimed: str = ""
    message: str = ""
    rows: int | None = None
    columns: int | None = None

    seconds: float | None = None
    build_seconds: float | None = None
    cpu_seconds: float | None = None
    iterations: int | None = None
    factorisations: int | None = None
    peak_memory_mib: int | None = None
    tolerance: float | None = None
    tries: int | None = None
    shared_cores: bool = False
    slow_blas: str = ""

    objective: float | None = None
    error: float | None = None
    primal_error: float | None = None
    dual_error: float | None = None
    cone_error: float | None = None
    gap_error: float | None = None

    residual: float | None = None
    gap: float | None = None
    floored: bool = False
    """Whether the residual or the gap was raised to the rounding floor, to serve as a target."""
    matched: str = ""

    first_seconds: float | None = None
    worst_seconds: float | None = None
    step_seconds: list[float] | None = None
    trace: dict[str, Any] | None = None
    curve: dict[str, Any] | None = None


@dataclass(frozen=True, kw_only=True)
class Row(Outcome):
    """An outcome with what was run, and where. A field that an earlier release lacked has its default."""

    key: str = ""
    experiment: str = ""
    family: str = ""
    family_label: str = ""
    instance: str = ""
    size: int | None = None
    seed: int | None = None
    sequence: bool = False
    tuned: str = ""
    known: str = ""
    wrong: bool = False

    solver: str = ""
    label: str = ""
    color: str = ""
    ours: bool = False
    modified: bool = False
    variant: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    """The swept and overridden settings that bear on this run, by their whole paths."""
    accuracy: float | None = None
    threads: int | None = None
    device: str = ""
    repeat: int | None = None
    time_limit: float | None = None

    rival: str = ""
    rival_key: str = ""
    rival_seconds: float | None = None
    rival_error: float | None = None

    version: str = ""
    fingerprint: str = ""
    verifier: str = ""
    commit: str = ""
    machine: str = ""
    hardware: str = ""
    session: str = ""
    stored: str = ""

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> Self:
        row = cls(**{name: record[name] for name in _NAMES if record.get(name) is not None})
        killed = row.status == "crashed" and re.match(r"the worker died with (\w+)", row.message)
        # Earlier releases stored a run that was killed from outside as the solver's crash.
        return replace(row, status="interrupted") if killed and killed[1] in OUTSIDE_SIGNALS else row

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None and value != {}}

    @property
    def slot(self) -> Slot:
        return Slot(*(getattr(self, name) for name in Slot._fields))


_NAMES = [each.name for each in fields(Row)]
