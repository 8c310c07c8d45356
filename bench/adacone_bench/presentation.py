"""The table as it is summarised and drawn: with whole contests, and no two things that look alike."""

import colorsys
from collections import Counter
from collections.abc import Iterator
from itertools import count

import pandas as pd

from adacone_bench.config import group_files
from adacone_bench.statistics import COMPARISON, groups

#: For a solver whose own colour another has taken.
SPARE_COLORS = [
    *("#0072B2", "#009E73", "#CC79A7", "#F0C000", "#56B4E9", "#7B3294"),
    *("#A6611A", "#E41A1C", "#80CD32", "#00CED1", "#FF9DA7", "#4D4D9F"),
]


def presentable(table: pd.DataFrame) -> pd.DataFrame:
    """Machines go by their names here, and each solver has a label and a colour of its own."""
    table = table[~unpaired(table) & (table["status"] != "interrupted")]
    table = table.assign(machine=table["machine"].map(machine_names(table)).astype(object))
    shipped, styles = group_files("solver"), {}
    taken: dict[str, set[str]] = {experiment: set() for experiment in table["experiment"].unique()}
    looks = groups(table, ["solver", "label", "color"])
    for key, runs in sorted(looks, key=lambda look: look[0][0] not in shipped):
        (solver, label, color), beside = key, [taken[name] for name in runs["experiment"].unique()]
        if (solver, label) not in styles:
            used = set().union(*beside)
            color = (
                color if color.lower() not in used else next(c for c in _colors() if c.lower() not in used)
            )
            styles[solver, label] = f"{label} ({solver})" if label in used else label, color
            for each in beside:
                each |= {label, color.lower()}
    chosen = [styles[key] for key in zip(table["solver"], table["label"], strict=True)]
    return table.assign(
        label=pd.Series([label for label, _ in chosen], table.index, dtype=object),
        color=pd.Series([color for _, color in chosen], table.index, dtype=object),
    )


def unpaired(table: pd.DataFrame) -> "pd.Series[bool]":
    """The finished runs of a problem that another solver of the same contest has yet to finish.

    In a mean they would either count as that solver's failure, or set it against easier problems.
    """
    finished = table[(table["status"] != "interrupted") & table["accuracy"].notna() & table["trace"].isna()]
    series = finished.assign(series=finished["solver"] + " " + finished["device"])
    solvers = series.groupby(COMPARISON, dropna=False)["series"].transform("nunique")
    present = series.groupby([*COMPARISON, "instance"], dropna=False)["series"].transform("nunique")
    return (present < solvers).reindex(table.index, fill_value=False).astype(bool)


def machine_names(table: pd.DataFrame) -> dict[str, str]:
    """By each machine's hash: the label that it was given, or else its processor."""
    hardware = dict(zip(table["machine"], table["hardware"], strict=True))
    names = {key: words.partition(": " if ": " in words else ", ")[0] for key, words in hardware.items()}
    uses = Counter(names.values())
    return {key: name if uses[name] == 1 else f"{name} ({key})" for key, name in names.items()}


def _colors() -> Iterator[str]:
    yield from SPARE_COLORS
    for step in count():  # steps of the golden ratio never come back to a hue
        parts = colorsys.hsv_to_rgb(step * 0.618034 % 1, 0.75, (0.85, 0.55)[step % 2])
        yield "#" + "".join(f"{round(255 * part):02X}" for part in parts)
