"""The default method against the quickest rival on each sequence, in milliseconds a step."""

from statistics import geometric_mean
from typing import Any

import pandas as pd

from adacone_bench import statistics
from adacone_bench.report.tables import Cells, number, setting
from adacone_bench.statistics import DEFAULT, groups, power

_HEADER = ["sequence", "our mean, worst", "our cold mean", "best rival", "its mean, worst", "our speed-up"]


def steps(table: pd.DataFrame) -> Cells:
    """A line for each sequence, and one for the mean over those that both sides solve in one setting."""
    summary, rows, gains = statistics.sequence_summary(table), [], []
    for _, solvers in groups(summary, statistics.SUITE):
        first, names = solvers.iloc[0], solvers["solver"].map(statistics.base_name)
        sides = solvers[names == DEFAULT], solvers[~statistics.is_ours(solvers) & solvers["passed"]]
        ours, rival = (side.iloc[0] if len(side) else None for side in sides)
        cold = solvers.loc[(names == "cold") & solvers["passed"], "seconds"].min()
        margin = ""
        if ours is not None and rival is not None and ours["passed"]:
            gains.append(rival["relative"])
            margin = f"{number(gains[-1])}×"
        accuracy = f", to {power(first['accuracy'])}" * (summary["accuracy"].nunique() > 1)
        rows.append(
            [
                first["family_label"] + accuracy + setting(first, summary),
                "" if ours is None else _times(ours),
                number(1000 * cold),
                *(["none", ""] if rival is None else [rival["label"], _times(rival)]),
                margin,
            ]
        )
    if len(gains) > 1 and len(summary.drop_duplicates(["machine", "threads"])) == 1:
        rows.append([f"geometric mean of {len(gains)}", "", "", "", "", f"{number(geometric_mean(gains))}×"])
    return Cells(_HEADER, rows)


def batches(table: pd.DataFrame) -> Cells:
    """The same for batches, which have no worst step. A cold solve has a column only if it was run."""
    header = ["batch", "our mean", "our cold mean", "best rival", "its mean", "our speed-up"]
    found = Cells(header, steps(table).rows)
    return found if any(row[2] for row in found.rows) else found.without(["our cold mean"])


def _times(row: Any) -> str:
    if not row["passed"]:
        return "failed"
    # A batch has no worst step.
    return ", ".join(number(1000 * row[key]) for key in ("seconds", "worst_seconds") if pd.notna(row[key]))
