"""The table as it is summarised and drawn: with whole contests, and no two things that look alike."""

import colorsys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, count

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
    labels = _distinct(table, "label", lambda solver, label: [label, f"{label} ({solver})"])
    colors = _distinct(table, "color", lambda solver, color: chain([color], _colors()))
    return table.assign(label=labels, color=colors)


def _distinct(
    table: pd.DataFrame, column: str, choices: Callable[[str, str], Iterable[str]]
) -> "pd.Series[str]":
    """Each solver's first choice that no other in its experiments has. The shipped solvers choose first."""
    shipped, chosen = group_files("solver"), table[column].copy()
    owners: dict[tuple[str, str], str] = {}
    for (solver, own), runs in sorted(
        groups(table, ["solver", column]), key=lambda each: each[0][0] not in shipped
    ):
        for choice in choices(solver, own):
            places = [(experiment, choice.lower()) for experiment in runs["experiment"].unique()]
            if all(owners.get(place, solver) == solver for place in places):
                break
        owners |= dict.fromkeys(places, solver)
        chosen[runs.index] = choice
    return chosen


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
