"""The results table, one row a run. It is the only link between running and drawing."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from adacone_bench.jobs import Row
from adacone_bench.store import Store, latest, slot, write_atomically

TEXT, WHOLE, REAL, FLAG = "text", "Int64", "float64", "flag"
COLUMNS = {
    **dict.fromkeys(("experiment", "instance", "solver", "variant", "status"), TEXT),
    **dict.fromkeys(("seconds", "error", "accuracy"), REAL),
    "passed": FLAG,
    **dict.fromkeys(("threads", "repeat", "size", "seed", "rows", "columns", "iterations"), WHOLE),
    **dict.fromkeys(("device", "family", "claimed", "rival", "matched"), TEXT),
    **dict.fromkeys(("rival_seconds", "rival_error", "residual", "gap", "objective"), REAL),
    **dict.fromkeys(("primal_error", "dual_error", "cone_error", "gap_error", "tolerance"), REAL),
    **dict.fromkeys(("build_seconds", "cpu_seconds", "time_limit"), REAL),
    **dict.fromkeys(("tries", "peak_memory_mib"), WHOLE),
    "shared_cores": FLAG,
    **dict.fromkeys(("message", "label", "color", "family_label", "version", "machine", "hardware"), TEXT),
    **dict.fromkeys(("commit", "session", "stored", "key", "rival_key"), TEXT),
    "trace": "object",
    "wrong": FLAG,
    **dict.fromkeys(("known", "tuned", "verifier", "fingerprint"), TEXT),
    "factorisations": WHOLE,
    "sequence": FLAG,
    **dict.fromkeys(("first_seconds", "worst_seconds"), REAL),
    "step_seconds": "object",
}
ORDER = [
    "machine",
    "experiment",
    "family",
    "size",
    "instance",
    "threads",
    "accuracy",
    "rival",
    "solver",
    "stored",
]


def to_table(rows: Sequence[Row]) -> pd.DataFrame:
    """Missing text is empty, and a missing number is NaN or NA."""
    columns: dict[str, pd.Series[Any]] = {}
    for name, kind in COLUMNS.items():
        values = [row.get(name) for row in rows]
        if kind == TEXT:
            columns[name] = pd.Series([str(value or "") for value in values], dtype=object)
        elif kind == FLAG:
            columns[name] = pd.Series([bool(value) for value in values], dtype=bool)
        else:
            columns[name] = pd.Series(values, dtype=kind)
    return pd.DataFrame(columns)


def current_rows(folders: Sequence[Path]) -> list[Row]:
    """The stored rows, less those that a later run replaced and the races against them."""
    rows = latest([row for folder in folders for row in Store(folder).rows()]).values()
    keys = {None, *(row["key"] for row in rows)}
    return [row for row in rows if row.get("rival_key") in keys]


def hidden_rows(folders: Sequence[Path]) -> dict[Path, int]:
    """For each folder, how many of its runs give way to another folder's later runs of the same jobs."""
    if len(folders) < 2:
        return {}
    own = {folder: current_rows([folder]) for folder in folders}
    shown = latest([row for rows in own.values() for row in rows])
    counts = {
        folder: sum(row.get("seconds") not in (None, shown[slot(row)].get("seconds")) for row in rows)
        for folder, rows in own.items()
    }
    return {folder: count for folder, count in counts.items() if count}


def current_table(folders: Sequence[Path]) -> pd.DataFrame:
    return to_table(current_rows(folders)).sort_values(ORDER, ignore_index=True)


def write_csv(folders: Sequence[Path]) -> pd.DataFrame:
    """Gather the folders into results.csv in the first, and return the table."""
    rows, written = current_rows(folders), None
    # Another job may finish meanwhile. Looking again after writing makes the last file the whole one.
    while rows != written:
        table = to_table(rows).sort_values(ORDER, ignore_index=True)
        if rows:
            write_atomically(folders[0] / "results.csv", _csv(table))
        rows, written = current_rows(folders), rows
    return table


def _csv(table: pd.DataFrame) -> bytes:
    cells = {name: table[name].map(_as_text) for name, kind in COLUMNS.items() if kind == TEXT}
    for name in ("trace", "step_seconds"):
        cells[name] = table[name].map(lambda value: json.dumps(value, separators=(",", ":")) if value else "")
    return table.assign(**cells).to_csv(index=False, float_format="%.12g", lineterminator="\r\n").encode()


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, unless an apostrophe comes first."""
    return (
        "'" + cell
        if cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
        else cell
    )
