"""The tables of measured figures that the terminal, the report and the manual all show."""

from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

import pandas as pd

from adacone_bench import statistics, sweep_statistics
from adacone_bench.report import tables
from adacone_bench.report.advice import advice
from adacone_bench.report.claims import PAPERS, claims
from adacone_bench.report.steps import batches, steps
from adacone_bench.report.tables import Cells, Columns, cells, number
from adacone_bench.statistics import groups, measured, power


class Table(NamedTuple):
    title: str
    experiments: list[str]
    """The values of the column `experiment` in the rows that it is made from."""
    cells: Cells


def performance(table: pd.DataFrame) -> dict[str, Table]:
    """Each table that has a row, by the name that the manual knows it by."""
    files, probes = table["size"].isna() & ~table["sequence"], table["trace"].notna()
    compared, kinds = statistics.compared(table), statistics.kinds(table)

    def of(kind: str, where: "pd.Series[bool] | bool" = True) -> pd.DataFrame:
        return measured(table[(kinds == kind) & where])

    in_turn = table["sequence"] & (kinds != "batches")
    own = (kinds == "dense") & (table["experiment"] != "dense")
    sources: dict[str, tuple[str, pd.DataFrame, Callable[[pd.DataFrame], Cells]]] = {
        "claims": ("The verdict on the paper", table[table["experiment"].isin(PAPERS)], _claims),
        "sweep": (
            "The sweep",
            table[table["experiment"].isin(table.loc[table["parameters"].map(bool), "experiment"])],
            _sweep,
        ),
        "headline": ("The default method against the best rival", compared, _leads),
        "advice": (
            "Where the default method wins and loses",
            pd.concat([compared, table[table["sequence"]]]),
            advice,
        ),
        "race": (
            "The paper's race, at each rival's largest size",
            table[table["experiment"].isin(table.loc[table["rival"] != "", "experiment"])],
            lambda rows: tables.races(rows, largest_only=True),
        ),
        "dense": ("Dense problems at fixed accuracy", compared[compared["size"].notna()], _dense),
        "accuracy": ("Fixed accuracy", of("accuracy"), _dense),
        "convergence": ("To the end of each convergence curve", of("convergence", ~files), _dense),
        "suites": ("Model files", table[files & ~table["experiment"].isin(_OF_OURS)], tables.suites),
        "steps": ("Milliseconds a step, against the quickest rival", table[in_turn], steps),
        "batches": ("Milliseconds a problem in a batch, against the quickest rival", of("batches"), batches),
        "sequences": ("Every solver on each sequence or batch", table[table["sequence"]], _sequences),
        "ablation": ("The conditioning policies", of("ablation"), tables.suites),
        "kernels": ("The choice of linear solver", of("kernels"), tables.suites),
        "threads": ("Threads, at the largest size", measured(table[(kinds == "threads") | own]), _threads),
        "footprint": (
            "Against one LU factorisation, and memory",
            of("footprint", probes),
            _footprint,
        ),
        "startup": ("The first sparse solve of a process", of("startup", probes), _startup),
        "overhead": ("Calls on a tiny problem", of("overhead", probes), _overhead),
        "largest": ("The paper's largest LP", of("largest"), _largest),
    }
    found = {
        name: Table(title, sorted(set(rows["experiment"])), make(rows))
        for name, (title, rows, make) in sources.items()
        if len(measured(rows))
    }
    return {name: each for name, each in found.items() if each.cells.rows}


_OF_OURS = ("ablation", "kernels")


def _claims(rows: pd.DataFrame) -> Cells:
    found = pd.DataFrame(claim._asdict() for claim in claims(rows) if claim.tried)
    columns: Columns = {
        "claim": lambda row: row["statement"],
        "verdict": lambda row: row["verdict"],
        "measured": lambda row: row["evidence"],
    }
    return cells(found, columns)


def _sweep(rows: pd.DataFrame) -> Cells:
    if (found := sweep_statistics.outcomes(rows)).empty:
        return Cells([], [])
    paths = sorted({path for axes in found["axes"] for path in axes})
    names = [sweep_statistics.short(path) for path in paths]
    found["order"] = found["values"].map(lambda values: tuple(map(sweep_statistics.in_order, values)))
    columns: Columns = {
        **({"experiment": itemgetter("experiment")} if found["experiment"].nunique() > 1 else {}),
        "problems": lambda row: (
            row["family_label"] + ("" if pd.isna(row["size"]) else f", n = {row['size']}")
        ),
        "accuracy": lambda row: "" if pd.isna(row["accuracy"]) else power(row["accuracy"]),
        "solver": lambda row: row["name"],
        **{
            name if names.count(name) == 1 and name not in tables.EFFORT else path: partial(_given, path)
            for name, path in zip(names, paths, strict=True)
        },
        "solved": lambda row: f"{row['passed']}/{row['runs']}",
        "median (s)": lambda row: number(row["seconds"]) if row["seconds"] < float("inf") else "failed",
        **tables.EFFORT,
        "error": lambda row: number(row["error"], ".0e"),
    }
    found = found.sort_values("order").sort_values([*sweep_statistics.CONTEST, "name"], kind="stable")
    return cells(found, columns)


def _given(path: str, row: Any) -> object:
    return dict(zip(row["axes"], row["values"], strict=True)).get(path, "")


def _problems(row: Any) -> str:
    size = f" ({statistics.share(row)})" if pd.isna(row["size"]) else f", n = {row['size']}"
    return str(row["family_label"]) + size


def _leads(rows: pd.DataFrame) -> Cells:
    def against_the_quickest(row: Any) -> str:
        ratio = statistics.against_the_quickest(
            statistics.contest(rows, row), row["label"], row["time_limit"]
        )
        return f"{'over ' * row['rival_cut_off']}{number(ratio)}×"

    columns: Columns = {
        "problems": _problems,
        "accuracy": lambda row: power(row["accuracy"]),
        "we solve": lambda row: f"{row['solved']}/{row['files']}",
        "best rival": lambda row: row["rival_label"],
        "it solves": lambda row: f"{row['rival_solved']}/{row['files']}",
        "our speed-up": lambda row: f"{'over ' * row['rival_cut_off']}{number(row['speedup'])}×",
        "plain, on those both solve": lambda row: (
            f"{number(row['duel'].plain)}× on {row['duel'].files}" if row["duel"].files else ""
        ),
        "plain, by size": lambda row: "; ".join(
            f"{number(part.plain)}× on {part.words}" for part in row["duel"].parts
        ),
        "against the quickest on each": against_the_quickest,
    }
    return cells(statistics.leads(rows), columns)


def _dense(rows: pd.DataFrame) -> Cells:
    columns: Columns = {
        "problems": _problems,
        "accuracy": lambda row: power(row["accuracy"]),
        **tables.OUTCOME,
        **tables.effort(*tables.EFFORT),
    }
    if rows["experiment"].nunique() > 1:
        columns = {"experiment": itemgetter("experiment"), **columns}
    del columns["wrong"]  # no answer is on record for a generated problem
    return cells(statistics.summary(rows, with_effort=True), columns)


def _sequences(rows: pd.DataFrame) -> Cells:
    def milliseconds(column: str) -> Callable[[Any], str]:
        return lambda row: number(1000 * row[column]) if row["passed"] else ""

    columns: Columns = {
        "sequence": lambda row: row["family_label"],
        "accuracy": lambda row: power(row["accuracy"]),
        "solver": lambda row: row["label"],
        "status": lambda row: row["status"],
        "mean step (ms)": milliseconds("seconds"),
        "worst step (ms)": milliseconds("worst_seconds"),
        "first solve (ms)": milliseconds("first_seconds"),
        "relative time": lambda row: number(row["relative"]) if row["passed"] else "",
        "set-up": lambda row: row["variant"],
    }
    return cells(statistics.sequence_summary(rows), columns)


def _threads(rows: pd.DataFrame) -> Cells:
    gains = statistics.thread_gains(rows)
    medians = pd.DataFrame(
        {
            **runs.iloc[0].to_dict(),
            **runs.loc[runs["size"] == runs["size"].max(), ["single_seconds", "seconds", "gain"]].median(),
            "size": runs["size"].max(),
        }
        for _, runs in groups(gains, ["machine", "experiment", "family", "accuracy", "solver", "threads"])
    )
    columns: Columns = {
        "problems": _problems,
        "solver": lambda row: row["label"],
        "threads": lambda row: row["threads"],
        "on one thread (s)": lambda row: number(row["single_seconds"]),
        "on these (s)": lambda row: number(row["seconds"]),
        "gain": lambda row: f"{number(row['gain'])}×",
    }
    return cells(medians, columns)


def _footprint(rows: pd.DataFrame) -> Cells:
    columns: Columns = {
        "problems": _problems,
        "status": lambda row: row["status"],
        "solve (s)": lambda row: number(row["trace"]["solve_seconds"]),
        "one LU of Aᵀ (s)": lambda row: number(row["trace"]["lu_seconds"]),
        "solve / LU": lambda row: number(row["trace"]["solve_seconds"] / row["trace"]["lu_seconds"]),
        "peak of all arrays / A": lambda row: number(row["trace"]["peak"]),
    }
    return cells(rows, _with_solver(rows, columns))


def _startup(rows: pd.DataFrame) -> Cells:
    headings = {
        "import_seconds": "import, beyond NumPy and SciPy (s)",
        "first_seconds": "first solve (s)",
        "later_seconds": "a later solve (s)",
        # Stored runs of the releases that compiled at first use have these two instead.
        "compile_seconds": "after installing (s)",
        "load_seconds": "in each later process (s)",
    }

    def column(key: str) -> Callable[[Any], str]:
        return lambda row: number(row["trace"].get(key))

    stored = {key for trace in rows["trace"] for key in trace}
    columns: Columns = {heading: column(key) for key, heading in headings.items() if key in stored}
    return cells(rows, _with_solver(rows, columns))


def _overhead(rows: pd.DataFrame) -> Cells:
    calls = pd.DataFrame(
        {**row, "call": call, "ours": ours, "theirs": theirs, "ratio": ours / theirs}
        for row in rows.to_dict("records")
        for call, (ours, theirs) in row["trace"].items()
    )
    medians = pd.DataFrame(
        {**runs.iloc[0].to_dict(), **runs[["ours", "theirs", "ratio"]].median()}
        for _, runs in groups(calls, ["machine", "family", "size", "threads", "solver", "call"])
    )
    columns: Columns = {
        "problems": _problems,
        "call": lambda row: row["call"],
        "ours (ms)": lambda row: number(1000 * row["ours"]),
        "theirs (ms)": lambda row: number(1000 * row["theirs"]),
        "ours / theirs": lambda row: number(row["ratio"]),
    }
    return cells(medians, _with_solver(medians, columns))


def _with_solver(rows: pd.DataFrame, columns: Columns) -> Columns:
    """The default method goes without saying."""
    return (
        columns if set(rows["solver"]) == {statistics.DEFAULT} else {"solver": itemgetter("label"), **columns}
    )


def _largest(rows: pd.DataFrame) -> Cells:
    columns: Columns = {
        "problems": _problems,
        "status": lambda row: row["status"],
        "seconds": lambda row: number(row["seconds"]),
        "iterations": lambda row: number(row["iterations"], "d"),
        "error": lambda row: number(row["error"], ".1e"),
        "peak of the process (GiB)": lambda row: number(row["peak_memory_mib"] / 1024),
    }
    return cells(rows, _with_solver(rows, columns))
