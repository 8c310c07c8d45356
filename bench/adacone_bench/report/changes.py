"""The tables and the verdict of `compare=NAME`."""

import math
import textwrap
from typing import Any, NamedTuple

import pandas as pd

from adacone_bench import comparison
from adacone_bench.presentation import machine_names
from adacone_bench.report.performance import Table
from adacone_bench.report.tables import Cells, Columns, cells, number, shortened
from adacone_bench.report.verdict import WIDTH
from adacone_bench.statistics import power

MEAN_LINES, FILE_LINES = 8, 6


class Changes(NamedTuple):
    tables: dict[str, Table]
    verdict: str


def changes(name: str, before: pd.DataFrame, after: pd.DataFrame) -> Changes:
    pairs = comparison.problems(before, after)
    if pairs.empty:
        return Changes(
            {},
            f"Nothing to compare: {name} has no run of the same experiment, problem, solver, "
            "accuracy and threads.",
        )
    pairs["machine"] = pairs["machine"].map(machine_names(after))
    means = comparison.means(pairs).sort_values("unchanged", kind="stable")
    experiments = sorted(set(pairs["experiment"]))
    tables = {
        "compare": Table(f"The change from {name}, in the mean", experiments, _means(means)),
        "compare_files": Table(f"The change from {name}, file by file", experiments, _files(pairs)),
    }
    lost = pairs["solved"] != pairs["solved_before"]
    moved = pairs.assign(by=(pairs["change"].abs() / pairs["noise"]).mask(lost, math.inf))
    shown = moved.sort_values("by", ascending=False, kind="stable").head(FILE_LINES)
    notes = [f"Problems that moved by more than the noise: {(moved['by'] > 1).sum()} of {len(pairs)}."]
    if not means["repeated"].all():
        notes.append("Without repeats the noise is assumed; repeats=3 measures it.")
    if means["unchanged"].any():
        notes.append("* The same code and settings as before.")
    if set(before["machine"]) != set(after["machine"]):
        notes.append("The two runs come from different machines.")
    for side, table, repeats in (("this run", after, "repeats"), (name, before, "repeats_before")):
        if (alone := len(comparison.timed(table)) - pairs[repeats].sum()) > 0:
            notes.append(f"{alone} runs are only in {side}.")
    lines = [
        f"Against {name} (geometric means over the problems that both runs solved)",
        shortened(tables["compare"].cells, MEAN_LINES),
        "",
        _files(shown).as_text(),
        textwrap.fill(" ".join(notes), WIDTH),
    ]
    return Changes(tables, "\n".join(lines))


def _names(rows: pd.DataFrame) -> Columns:
    """The solver, and whatever else tells these rows apart."""
    columns: Columns = {
        "solver": lambda row: (
            ", ".join(
                filter(None, [row["label"], row["variant"], row["rival"] and f"against {row['rival']}"])
            )
            + " *" * row.get("unchanged", False)
        )
    }
    if rows["experiment"].nunique() > 1:
        columns["experiment"] = lambda row: row["experiment"]
    if rows["accuracy"].nunique() > 1:
        columns["accuracy"] = lambda row: "" if pd.isna(row["accuracy"]) else power(row["accuracy"])
    return columns


def _means(means: pd.DataFrame) -> Cells:
    columns: Columns = {
        "problems": lambda row: row["family_label"],
        **_names(means),
        "time": _in_words,
        "noise": lambda row: "" if pd.isna(row["change"]) else f"±{math.expm1(row['noise']):.0%}",
        "iterations": lambda row: _percent(row["iterations"]),
        "factorisations": lambda row: _percent(row["factorisations"]),
        "solved": lambda row: f"{row['solved_before']} → {row['solved']} of {row['files']}",
    }
    return cells(means, columns)


def _files(pairs: pd.DataFrame) -> Cells:
    def both(row: Any, name: str, form: str) -> str:
        values = [number(row[column], form) for column in (f"{name}_before", name)]
        return " → ".join(value or "none" for value in values) if any(values) else ""

    columns: Columns = {
        "problem": lambda row: row["instance"],
        **_names(pairs),
        "seconds": lambda row: both(row, "seconds", ".3g"),
        "time": _in_words,
        "iterations": lambda row: both(row, "iterations", "g"),
        "factorisations": lambda row: both(row, "factorisations", "g"),
    }
    return cells(pairs.drop(columns="unchanged"), columns)


def _in_words(row: Any) -> str:
    if pd.isna(row["change"]):
        return "newly solved" if row["solved"] else "no longer solved" if row["solved_before"] else "unsolved"
    words = f"{math.exp(abs(row['change'])):.2f}× {'slower' if row['change'] > 0 else 'faster'}"
    return words + ", within the noise" * bool(abs(row["change"]) <= row["noise"])


def _percent(ratio: float) -> str:
    return "" if pd.isna(ratio) else "same" if ratio == 1 else f"{ratio - 1:+.1%}"
