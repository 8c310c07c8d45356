"""The results table, one row a run. It is the only link between running and drawing."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_type_hints

import pandas as pd

from adacone_bench.records import Row
from adacone_bench.store import Store, latest, write_atomically

TEXT = "text"
_KINDS = {str: TEXT, bool: "bool", int | None: "Int64", float | None: "float64"}
#: The fields of `Row` that are columns, in the order of results.csv, with their types. New ones go last.
COLUMNS = {
    name: _KINDS.get(hints[name], "object")
    for hints in [get_type_hints(Row)]
    for name in (
        *("experiment", "instance", "solver", "variant", "status", "seconds", "error", "accuracy", "passed"),
        *(
            "threads",
            "repeat",
            "size",
            "seed",
            "rows",
            "columns",
            "iterations",
            "device",
            "family",
            "claimed",
        ),
        *("rival", "matched", "rival_seconds", "rival_error", "residual", "gap", "objective", "primal_error"),
        *("dual_error", "cone_error", "gap_error", "tolerance", "build_seconds", "cpu_seconds", "time_limit"),
        *("tries", "peak_memory_mib", "shared_cores", "message", "label", "color", "family_label", "version"),
        *(
            "machine",
            "hardware",
            "commit",
            "session",
            "stored",
            "key",
            "rival_key",
            "trace",
            "wrong",
            "known",
        ),
        *("tuned", "verifier", "fingerprint", "factorisations", "sequence", "first_seconds", "worst_seconds"),
        *("step_seconds", "curve", "ours", "modified", "slow_blas"),
    )
}
ORDER = [
    *("machine", "experiment", "family", "size", "instance"),
    *("threads", "accuracy", "rival", "solver", "stored"),
]


def to_table(rows: Sequence[Row]) -> pd.DataFrame:
    """Missing text is empty, and a missing number is NaN or NA. `parameters` is a column of mappings."""
    return pd.DataFrame(
        {
            name: pd.Series([getattr(row, name) for row in rows], dtype=object if kind == TEXT else kind)
            for name, kind in (COLUMNS | {"parameters": "object"}).items()
        }
    )


def exported(table: pd.DataFrame) -> pd.DataFrame:
    """As users get it, with a column for each swept or overridden setting."""
    paths = sorted({path for parameters in table["parameters"] for path in parameters} - set(COLUMNS))
    columns = {
        path: pd.Series([each.get(path) for each in table["parameters"]], table.index) for path in paths
    }
    return table.drop(columns="parameters").assign(**columns)


def current_rows(folders: Sequence[Path]) -> list[Row]:
    """The stored rows, less those that a later run replaced and the races against them."""
    rows = latest([row for folder in folders for row in Store(folder).rows()]).values()
    keys = {"", *(row.key for row in rows)}
    return [row for row in rows if row.rival_key in keys]


def hidden_rows(folders: Sequence[Path]) -> dict[Path, int]:
    """For each folder, how many of its runs give way to another folder's later runs of the same jobs."""
    if len(folders) < 2:
        return {}
    own = {folder: current_rows([folder]) for folder in folders}
    shown = latest([row for rows in own.values() for row in rows])
    counts = {
        folder: sum(row.seconds not in (None, shown[row.slot, row.machine].seconds) for row in rows)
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
            write_atomically(folders[0] / "results.csv", _csv(exported(table)))
        rows, written = current_rows(folders), rows
    return table


def _csv(table: pd.DataFrame) -> bytes:
    textual = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    cells = {str(name): table[name].map(_cell) for name in textual}
    return table.assign(**cells).to_csv(index=False, float_format="%.12g", lineterminator="\r\n").encode()


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value, separators=(",", ":"))
    return _as_text(value) if isinstance(value, str) else value


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, unless an apostrophe comes first."""
    return (
        "'" + cell
        if cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
        else cell
    )
