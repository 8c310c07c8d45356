"""The tables as text cells, for the terminal and the page."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

import pandas as pd

from adacone_bench import statistics
from adacone_bench.statistics import groups

Columns = dict[str, Callable[[Any], object]]
_LATEX = str.maketrans(
    {
        **{symbol: "\\" + symbol for symbol in "&%$#_{}"},
        **{symbol: "{" + symbol + "}" for symbol in "[*"},  # either would be read as part of the \\ before it
        **{symbol: f"${symbol}$" for symbol in "<>|"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "–": "--",
        "×": r"$\times$",
        "→": r"$\to$",
        "±": r"$\pm$",
        "≤": r"$\le$",
        "ᵀ": r"$^\top$",
        "≥": r"$\ge$",
    }
)


class Cells(NamedTuple):
    header: list[str]
    rows: list[list[str]]

    def without(self, titles: Iterable[str]) -> "Cells":
        kept = [index for index, title in enumerate(self.header) if title not in titles]
        header, *rows = ([row[index] for index in kept] for row in (self.header, *self.rows))
        return Cells(header, rows)

    def as_text(self) -> str:
        lines = [
            ["".join(c if c.isprintable() else "?" for c in cell) for cell in row]
            for row in (self.header, *self.rows)
        ]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)

    def as_markdown(self) -> str:
        def line(row: list[str]) -> str:
            escaped = (re.sub(r"[\\|<*_`\[]", r"\\\g<0>", " ".join(cell.split())) for cell in row)
            return "| " + " | ".join(escaped) + " |"

        return "\n".join([line(self.header), "|---" * len(self.header) + "|", *map(line, self.rows)])

    def as_latex(self) -> str:
        """A `tabular` that needs no package."""

        def line(row: list[str]) -> str:
            return " & ".join(" ".join(cell.split()).translate(_LATEX) for cell in row) + r" \\"

        numeric = [
            all(re.match(r"(over )?[-+±]?\d|$", cell) for cell in column)
            for column in zip(*self.rows, strict=True)
        ]
        start = r"\begin{tabular}{" + "".join("r" if flag else "l" for flag in numeric) + "}"
        body = [line(self.header), r"\hline", *map(line, self.rows)]
        return "\n".join([start, r"\hline", *body, r"\hline", r"\end{tabular}", ""])


def shortened(content: Cells, most: int) -> str:
    """As text, with at most this many rows."""
    if len(content.rows) <= most + 1:
        return content.as_text()
    rest = f"… and {len(content.rows) - most} more, in the report"
    return f"{Cells(content.header, content.rows[:most]).as_text()}\n{rest}"


def setting(row: "pd.Series[str]", rows: pd.DataFrame) -> str:
    """What tells one contest from another on the same problems."""
    threads = f"{row['threads']} thread{'s' * (str(row['threads']) != '1')}"
    words = {"threads": threads, "machine": row["machine"]}
    return "".join(f", {word}" for column, word in words.items() if rows[column].nunique() > 1)


def races(table: pd.DataFrame, *, largest_only: bool) -> Cells:
    ratios = statistics.speedups(table)
    only_the_papers = set(ratios["solver"]) <= {"paper"} and set(ratios.get("label", [])) <= {"Algorithm 2"}
    columns: Columns = {
        "problem": lambda row: row["family"],
        **({} if only_the_papers else {"method": itemgetter("label")}),
        "rival": lambda row: ", ".join(filter(None, [row["rival_label"], row["variant"]])),
        "n": lambda row: row["size"],
        "rival (s)": lambda row: number(row["rival_seconds"]),
        "Algorithm 2 (s)" if only_the_papers else "ours (s)": lambda row: number(row["seconds"]),
        "speed-up": lambda row: f"{number(row['speedup'])}×" if row["speedup"] else "none",
        "seeds": lambda row: row["seeds"],
        "range over seeds": lambda row: interval(row["least_speedup"], row["most_speedup"], "×"),
        "iterations": lambda row: count(row["iterations"]),
        "factorisations": lambda row: count(row["factorisations"]),
        "matched": lambda row: (
            f"{row['matched']}/{row['races']}" + f" ({row['at_floor']} at the floor)" * bool(row["at_floor"])
        ),
        "rival's error": lambda row: number(row["rival_error"], ".0e"),
        "our error": lambda row: number(row["error"], ".0e"),
    }
    return cells(statistics.at_largest_size(ratios) if largest_only else ratios, columns)


#: From `statistics.effort`: the range of the times, and the median counts.
EFFORT: Columns = {
    "range over seeds (s)": lambda row: interval(row["least_seconds"], row["most_seconds"]),
    "iterations": lambda row: count(row["iterations"]),
    "factorisations": lambda row: count(row["factorisations"]),
}
#: The columns that a paper needs, and that the manual's short tables leave out.
DETAIL = ("seeds", "range over seeds", *EFFORT)


def effort(*titles: str) -> Columns:
    """For a row of `statistics.summary`."""
    return {title: partial(_of_effort, EFFORT[title]) for title in titles}


def _of_effort(cell: Callable[[Any], object], row: Any) -> object:
    return cell(row["effort"])


OUTCOME: Columns = {
    "solver": lambda row: row["label"],
    "solved": lambda row: f"{row['solved']}/{row['files']}",
    "wrong": lambda row: number(row["wrong"], ".0f"),
    "shifted geometric mean (s)": lambda row: "over " * row["cut_off"] + number(row["mean_seconds"]),
    "relative time": lambda row: "over " * (row["cut_off"] and row["relative"] > 1) + number(row["relative"]),
    "limit (s)": lambda row: f"{row['time_limit']:g}",
}


def suites(table: pd.DataFrame) -> Cells:
    columns: Columns = {
        "files": lambda row: f"{row['family_label']} ({statistics.share(row)})",
        "accuracy": lambda row: statistics.power(row["accuracy"]),
        **OUTCOME,
        **effort("iterations", "factorisations"),
    }
    if table["experiment"].nunique() > 1:
        columns = {"experiment": itemgetter("experiment"), **columns}
    if not any(table["known"]):
        del columns["wrong"]
    return cells(statistics.suite_summary(table), columns)


def runs(rows: pd.DataFrame) -> Cells:
    columns: Columns = {
        "experiment": lambda row: row["experiment"],
        "instance": lambda row: row["instance"],
        "solver": lambda row: ", ".join(
            filter(None, [row["label"], row["variant"], row["rival"] and f"against {row['rival']}"])
        ),
        "accuracy": lambda row: number(row["accuracy"], "g"),
        "status": lambda row: row["status"] + f", but on record is {row['known']}" * row["wrong"],
        "claimed": lambda row: row["claimed"],
        "seconds": lambda row: number(row["seconds"]),
        "error": lambda row: number(row["error"], ".0e"),
        "message": lambda row: row["message"],
    }
    return cells(rows, columns)


def skips(table: pd.DataFrame) -> Cells:
    skipped = groups(table[table["status"] == "skipped"], ["machine", "label", "device", "message"])
    reasons = pd.DataFrame(
        {
            **dict(zip(("machine", "label", "device", "message"), key, strict=True)),
            "experiments": _some(rows["experiment"]),
            "instances": _some(rows["instance"]),
            "runs": len(rows),
        }
        for key, rows in skipped
    )
    names = {
        "solver": "label",
        "reason": "message",
        **{name: name for name in ("runs", "experiments", "instances")},
    }
    return cells(reasons, {title: itemgetter(name) for title, name in names.items()})


def cells(rows: pd.DataFrame, columns: Columns) -> Cells:
    """The machine, the thread count and the device get a column wherever they tell rows apart.

    So does the mark of whether our defaults were tuned on the problems, wherever it is known.
    """
    varying = [
        name for name in ("machine", "threads", "device") if name in rows and set(rows[name]) - {"cpu"}
    ]
    extra = {name: itemgetter(name) for name in varying if name == "device" or rows[name].nunique() > 1}
    if "tuned" in rows and any(rows["tuned"]):
        extra["defaults tuned on it"] = itemgetter("tuned")
    every: Columns = {**columns, **extra}
    return Cells(
        list(every), [[str(cell(row)) for cell in every.values()] for row in rows.to_dict("records")]
    )


def number(value: float, form: str = ".3g") -> str:
    return (
        "" if pd.isna(value) else f"{value:.0f}" if form == ".3g" and value >= 999.5 else format(value, form)
    )


def count(value: float) -> str:
    """A median count. It is empty if half the runs failed, or if the solver gives none."""
    return f"{value:.0f}" if value < float("inf") else ""


def interval(low: float, high: float, unit: str = "") -> str:
    """It is empty for a single run."""
    return f"{number(low)}–{number(high)}{unit}" if low < high else ""


def _some(names: Iterable[str], most: int = 3) -> str:
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:most]) + (f" and {len(distinct) - most} more" if len(distinct) > most else "")
