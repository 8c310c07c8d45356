"""Time against size (figures 4 to 7), and performance profiles."""

from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, PercentFormatter

from adacone_bench import statistics
from adacone_bench.figures.style import (
    PLAIN_NUMBER,
    Legend,
    log_axis,
    note,
    panels,
    seed_note,
    size_axis,
    skip_notes,
    titles,
)
from adacone_bench.statistics import groups, measured, power

PAPER_ORDER = ["osqp", "gurobi", "mosek", "pogs", "pogs_reimplementation"]


def race(rows: pd.DataFrame, iterations: bool = False) -> Figure:
    """A panel for each family and rival, and for each of the rival's variants. A skipped rival has none.

    With `iterations`, each has a second panel below it for those.
    """
    beside = rows[rows["accuracy"].notna()]
    rivals = measured(rows[rows["accuracy"].isna() & (rows["rival"] == "")])
    ours = rows[rows["rival"] != ""]
    notes = [seed_note(rows), *skip_notes(rows)]
    if not (rows["device"] != "cpu").any():
        notes.append("No GPU run")
    if statistics.unlike_pogs(ours).any():
        notes.append(
            f"Below n = {statistics.POGS_LEAST_SIZE} the reimplementation's times are above those of POGS"
        )

    def place(panel: tuple[tuple[str, str, str], pd.DataFrame]) -> tuple[object, ...]:
        family, solver, variant = panel[0]
        return len(family), family, [*PAPER_ORDER, solver].index(solver), solver, variant

    shown = next(each for each in (rivals, beside, rows.iloc[:1]) if len(each))
    layout = sorted(groups(shown, ["family", "solver", "variant"]), key=place)
    families = rows["family"].nunique()
    columns = -(-len(layout) // families) if families > 1 else 3 if len(layout) in (5, 6, 9) else 4
    measures = ["seconds", "iterations"] if iterations else ["seconds"]
    columns = len(layout) if iterations else min(columns, 4)
    figure, axes = panels(
        len(measures) * len(layout), columns, sharex=True, sharey="row" if iterations else True
    )
    legend, names = Legend(rows), []
    for ax, (value, ((family, solver, variant), runs)) in zip(axes, product(measures, layout), strict=True):
        if len(rivals):
            against = ours[
                (ours["family"] == family) & (ours["rival"] == solver) & (ours["variant"] == variant)
            ]
            legend.series(ax, against, value, suffix=", to the rival's accuracy")
            legend.series(ax, runs, value)
        for (accuracy,), fixed in groups(beside[beside["family"] == family], ["accuracy"]):
            legend.series(ax, fixed, value, suffix=f", to {power(accuracy)}", aside=True)
        if value == "seconds":
            _time_axes(ax, rows)
        else:
            size_axis(ax, rows["size"])
            ax.set_ylabel(value)
        first, unbroken = runs.iloc[0], variant.replace(" ", "\N{NO-BREAK SPACE}")
        names.append(
            ", ".join(filter(None, [first["family_label"] * (families > 1), first["label"], unbroken]))
        )
    for ax in axes[len(layout) :]:
        log_axis(ax, "y")
    titles(axes, names)
    legend.entries = dict(
        sorted(legend.entries.items(), key=lambda entry: ("rival's" not in entry[0], ", to " not in entry[0]))
    )
    return legend.finish(figure, notes)


def threads(rows: pd.DataFrame) -> Figure:
    """Time at each thread count, and the gain over one thread against size and against thread count."""
    layout = list(groups(rows, ["family", "accuracy"]))
    figure, axes = panels(3 * len(layout), 3)
    legend, names = Legend(rows), []
    for index, ((_, accuracy), runs) in enumerate(layout):
        left, middle, right = axes[3 * index : 3 * index + 3]
        legend.series(left, runs)
        _time_axes(left, rows)
        gains = statistics.thread_gains(runs)
        legend.series(middle, gains, value="gain")
        size_axis(middle, rows["size"])
        largest = gains[gains["size"] == gains.groupby("machine")["size"].transform("max")]
        for (_, machine), series in groups(largest, ["solver", "machine"]):
            medians, look = (
                series.groupby("threads")["gain"].median(),
                legend.line(machine, series["threads"].max()),
            )
            right.plot([1, *medians.index], [1, *medians], marker="o", color=series["color"].iloc[0], **look)
        right.set_xscale("log", base=2)
        right.set(xlabel="threads", xticks=sorted({1, *runs["threads"]}))
        right.xaxis.set_major_formatter(PLAIN_NUMBER)
        for ax in (middle, right):
            ax.axhline(1, color="#999999", linewidth=0.8)
            ax.set(ylabel="time on one thread / time", ylim=(0, 1.1 * max([1, *gains["gain"]])))
        note(
            middle,
            []
            if len(gains)
            else ["This needs one machine's runs on one thread and on several: threads=[1,2]"],
        )
        at = f" at n = {' and '.join(map(str, sorted(set(largest['size']))))}" if len(largest) else ""
        names += [
            f"{runs['family_label'].iloc[0]}, to {power(accuracy)}",
            "speed-up by size",
            f"speed-up{at}",
        ]
    titles(axes, names)
    return legend.finish(figure, [seed_note(rows), *skip_notes(rows)])


def fixed_accuracy(rows: pd.DataFrame) -> Figure:
    layout = sorted(groups(rows, ["family", "accuracy"]), key=lambda panel: (panel[0][0], -panel[0][1]))
    figure, axes = panels(len(layout), 4 if len(layout) == 4 else 3, sharey=True)
    legend = Legend(rows)
    for ax, (_, runs) in zip(axes, layout, strict=True):
        legend.series(ax, runs)
        _time_axes(ax, rows)
    titles(axes, [f"{runs['family_label'].iloc[0]}, to {power(key[1])}" for key, runs in layout])
    return legend.finish(figure, [seed_note(rows), *skip_notes(rows)])


def profiles(rows: pd.DataFrame) -> Figure:
    """Dolan–Moré profiles. Solvers are compared only on one machine at one thread count."""
    layout = list(groups(measured(rows) if len(measured(rows)) else rows, statistics.SUITE))
    figure, axes = panels(len(layout), 3, sharey=True)
    figure.set_figwidth(max(figure.get_figwidth(), 3.8 * min(len(layout), 3)))
    legend, names = Legend(rows), []
    colors = dict(zip(rows["label"], rows["color"], strict=True))
    for ax, ((machine, _, _, count, accuracy), runs) in zip(axes, layout, strict=True):
        ratios = statistics.performance_ratios(statistics.solve_times(runs)) if len(measured(runs)) else {}
        widest = 2 * max([5.0, *(ratio for each in ratios.values() for ratio in each if ratio < np.inf)])
        for name, each in ratios.items():
            look = {"color": colors.get(name) or colors[name.removesuffix(", GPU")]}
            look |= {} if name in colors else {"linestyle": "--"}
            finite = each[each < np.inf]
            shares = np.arange(len(finite) + 1) / len(each)
            ax.step([1, *finite, widest], [*shares, shares[-1]], where="post", **look)
            legend.entries[name] = look
        ax.set(xscale="log", xlim=(1, widest), ylim=(0, 1.03))
        ax.set(xlabel="time / the fastest solver's time", ylabel="files solved")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if widest < 100 else (1,)))
        ax.xaxis.set_major_formatter(PLAIN_NUMBER)
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        setup = f", {legend.setup(machine, count)}" if len(legend.dashes) > 1 else ""
        title = runs["family_label"].iloc[0] + " *" * bool((runs["tuned"] == "yes").any())
        files = statistics.share({**runs.iloc[0], "files": measured(runs)["instance"].nunique()})
        names.append(f"{title} ({files}), to {power(accuracy)}{setup}")
    titles(axes, names)
    legend.dashes = legend.dashes if len(legend.dashes) == 1 else {}
    limits = ", ".join(f"{limit:g}" for limit in sorted(set(rows["time_limit"])))
    readable = rows[rows["instance"].isin(measured(rows)["instance"])]
    notes = [f"Time limit {limits} s. A failure's time is infinite", *skip_notes(readable)[:6]]
    notes += ["* The defaults were tuned on this set"] * bool((rows["tuned"] == "yes").any())
    return legend.finish(figure, notes)


def _time_axes(ax: Axes, rows: pd.DataFrame) -> None:
    size_axis(ax, rows["size"])
    runs = measured(rows)
    seconds = runs["seconds"].fillna(runs["time_limit"])
    low, high = (seconds.min() / 1.5, seconds.max() * 1.5) if len(runs) else (0.1, 10)
    ax.set(yscale="log", ylabel="solve time (s)", ylim=(low, high))
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    ax.yaxis.set_major_formatter(PLAIN_NUMBER)
