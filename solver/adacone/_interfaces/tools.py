"""What the plug-ins for modelling tools have in common."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any, cast

import numpy as np
import scipy.sparse as sp

from adacone._problem.result import Status
from adacone._problem.settings import Options

#: A solve that ends in one of these ways holds its best iterate, which need not be feasible.
CUT_SHORT = (Status.iteration_limit, Status.time_limit, Status.interrupted, Status.stopped)


def integers_refused(count: int, first: str, remedy: str) -> str:
    """Why a model with integer variables is not solved. `remedy` is the tool's way to relax them."""
    return (
        f"the model has {count} integer variable{'s' * (count > 1)} (first: {first}), and adacone solves "
        f"continuous problems; for the relaxation, pass {remedy}"
    )


def merged(*layers: Mapping[str, Any]) -> Options:
    """The settings in these layers, of which the last counts most. None stands for a setting not given."""
    return cast(
        Options, {name: value for layer in layers for name, value in layer.items() if value is not None}
    )


@contextmanager
def logged_to(path: Any) -> Iterator[None]:
    """A context in which the log goes to this file, if there is one."""
    if not path:
        yield
        return
    with open(path, "w", encoding="utf-8") as file, redirect_stdout(file):
        yield


def by_rows(rows: Sequence[tuple[Iterable[int], Iterable[float]]], width: int) -> Any:
    """A sparse matrix from the columns and the values of each row."""
    starts, columns, values = [0], list[int](), list[float]()
    for own_columns, own_values in rows:
        columns += own_columns
        values += own_values
        starts.append(len(columns))
    return sp.csr_array((np.array(values, float), np.array(columns, np.int64), starts), (len(rows), width))


def sides(pairs: Iterable[tuple[float | None, float | None]]) -> Any:
    """The lower and the upper bounds, from pairs in which None is no bound."""
    filled = [(-np.inf if low is None else low, np.inf if high is None else high) for low, high in pairs]
    return np.array(filled, float).reshape(-1, 2).T
