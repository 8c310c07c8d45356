"""The outcome at each value of the settings that a table's runs differ in."""

import json
from collections import defaultdict
from typing import Any

import pandas as pd

from adacone_bench.jobs import base_name
from adacone_bench.statistics import effort, groups, measured, series_names

#: The runs that can share a panel.
CONTEST = ["machine", "experiment", "problems", "size", "accuracy", "threads"]


def outcomes(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each solver at each point of a sweep, and for each solver that ran beside one.

    `axes` has the paths of the swept settings that bear on the row, and `values` their values.
    """
    runs = measured(table)
    seen = defaultdict(set)
    for parameters in runs["parameters"]:
        for path, value in parameters.items():
            seen[path].add(hashable(value))
    if not (varying := sorted(path for path, values in seen.items() if len(values) > 1)):
        return pd.DataFrame()
    rivals = dict(zip(runs["solver"], runs["label"], strict=True))
    runs = runs.assign(problems=runs["family"].map(base_name), name=series_names(runs))
    rows = []
    for _, each in groups(runs, [*CONTEST, "family", "solver", "rival", "variant", "device"]):
        first = each.iloc[0]
        parameters = {path: value for given in each["parameters"] for path, value in given.items()}
        axes = tuple(path for path in varying if path in parameters)
        against = first["rival"] and f"against {rivals.get(first['rival'], first['rival'])}"
        name = ", ".join(filter(None, [first["name"], first["variant"], against]))
        rows.append(
            {
                **first[[*CONTEST, "color"]],
                "family_label": _without(first["family_label"], axes),
                "name": _without(name, axes),
                "axes": axes,
                "values": tuple(hashable(parameters[path]) for path in axes),
                **effort(each),
                "timed": each["trace"].isna().all(),
                "error": each["error"].median(),
                "least_error": each["error"].min(),
                "most_error": each["error"].max(),
            }
        )
    found = pd.DataFrame(rows).astype({"size": "Int64"})
    swept = (
        found.assign(swept=found["axes"].map(bool)).groupby(CONTEST, dropna=False)["swept"].transform("any")
    )
    return found[swept]


def hashable(value: Any) -> Any:
    """A number as it is, and anything else as text."""
    return value if type(value) in (int, float, str) else json.dumps(value, separators=(",", ":"))


def in_order(value: Any) -> tuple[bool, Any]:
    return isinstance(value, str), value


def short(path: str) -> str:
    """A setting's path within its solver's options, or else its last part."""
    return path.partition(".options.")[2] or path.rpartition(".")[2]


def _without(label: str, axes: tuple[str, ...]) -> str:
    """A label without its changed options, if some of those are a sweep's axes."""
    while axes and " [" in label:
        before, _, after = label.partition(" [")
        depth, end = 1, 0
        while depth and end < len(after):  # a value may be a list
            depth, end = depth + {"[": 1, "]": -1}.get(after[end], 0), end + 1
        label = before + after[end:]
    return label
