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


def merged(*layers: Mapping[str, Any]) -> Options:
    """The settings in these layers, of which the last counts most. None stands for a setting not given."""
    return cast(Options, {name: v for layer in layers for name, v in layer.items() if v is not None})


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


def sides(pairs: Iterable[Sequence[float | None]], prefix: str = "") -> dict[str, Any]:
    """The lower and the upper bounds as arguments of `Problem.general`. In a pair, None is no bound."""
    filled = [(-np.inf if low is None else low, np.inf if high is None else high) for low, high in pairs]
    return dict(zip((prefix + "lower", prefix + "upper"), np.reshape(filled, (-1, 2)).T, strict=True))
