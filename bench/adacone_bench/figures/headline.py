"""One line for each class of problem: how many each solver solved, and our speed against the best rival."""

import textwrap
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator

from adacone_bench import statistics
from adacone_bench.figures.style import GREY, Legend, skip_notes, text
from adacone_bench.statistics import groups, power

WIN, LOSS = "#2A7F62", "#C0392B"
PLAIN = "A diamond is the plain geometric mean on the files that both solve, and m + n is rows plus columns"
PER_LINE = 4
"""The solvers' counts that fit on one line."""


def headline(rows: pd.DataFrame) -> Figure:
    summary, leads = statistics.summary(rows), statistics.headline_leads(rows)
    classes = [each for _, each in groups(leads, statistics.CLASS, sort=False)]
    figure = Figure(figsize=(11, 0.7 * len(classes) + 1.1), layout="constrained")
    counts, speed = figure.subplots(1, 2, sharey=True, width_ratios=(1.1, 1))
    legend, names = Legend(rows), []
    for place, each in enumerate(classes):
        lead = each.iloc[0]  # on the fewest threads, as most rivals use only one
        same = summary.merge(each.iloc[:1][statistics.COMPARISON], on=statistics.COMPARISON)
        _counts(counts, place, same)
        _bar(speed, place, each)
        names.append(_name(lead, legend))
        if place % 2 == 0:
            for ax in (counts, speed):
                ax.axhspan(place - 0.5, place + 0.5, color="#f3f3f3", linewidth=0, zorder=0)

    counts.set(xlim=(0, PER_LINE), ylim=(len(classes) - 0.5, -0.5), xticks=[], title="Problems solved")
    counts.set_yticks(range(len(classes)), names)
    speed.set(xscale="log", title="Our speed against the best rival")
    ratios = [*leads["speedup"], *(duel.plain for duel in leads["duel"] if duel.files)]
    low, high = min(*ratios, 0.7), max(*ratios, 2.0)
    speed.set_xlim(low / 1.2, high * (high / low) ** 0.7)  # room for the labels
    speed.axvline(1, color=GREY, linewidth=1)
    speed.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 12 * low else (1,)))
    speed.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}×"))
    for ax in (counts, speed):
        ax.grid(False)
        ax.spines["left"].set_visible(False)
        ax.tick_params(axis="y", length=0)
    counts.spines["bottom"].set_visible(False)

    threads = {each["threads"].iloc[0] for each in classes}
    limits = " or ".join(f"{limit:g}" for limit in sorted(set(leads["time_limit"])))
    ran = statistics.measured(rows)
    absent = rows[~rows["label"].isin(ran["label"]) & rows["instance"].isin(ran["instance"])]
    notes = [
        f"Bars are for {' or '.join(map(str, sorted(threads)))} thread{'s' * (threads != {1})}",
        f"Speed is the ratio of shifted geometric mean times, with a failure charged the limit of {limits} s",
        *[PLAIN] * bool(leads["size"].isna().any()),
        *["* The defaults were tuned on this class"] * bool((leads["tuned"] == "yes").any()),
        *skip_notes(absent),
        *_left_out(rows),
    ]
    return legend.finish(figure, notes)


def _left_out(rows: pd.DataFrame) -> list[str]:
    """A sentence for each set with files that no solver was given, which its counts would otherwise hide."""
    notes = []
    for (label,), runs in groups(rows[rows["size"].isna()], ["family_label"]):
        files, ran = runs["instance"].nunique(), statistics.measured(runs)["instance"].nunique()
        if ran < files:
            notes.append(f"{label}: every solver skipped {files - ran} of the {files} files")
    return notes


def _name(lead: Any, legend: Legend) -> str:
    title = textwrap.shorten(lead["family_label"], 40, placeholder="…") + " *" * (lead["tuned"] == "yes")
    size = "" if pd.isna(lead["size"]) else f" at n = {lead['size']}"
    count = f"{lead['files']} problem{'s' * int(lead['files'] > 1)}{size}" if size else statistics.share(lead)
    count += f", to {power(lead['accuracy'])}"
    return text(title) + "\n" + ", ".join(filter(None, [count, legend.machine(lead["machine"])]))


def _counts(ax: Axes, place: int, solvers: pd.DataFrame) -> None:
    """Ours first and then the rivals from the most solved down, each as a count over a gauge."""
    ours = solvers[solvers["solver"] == statistics.DEFAULT]
    rivals = solvers[~statistics.is_ours(solvers)].sort_values("solved", ascending=False, kind="stable")
    shown = pd.concat([ours, rivals]).to_dict("records")
    lines = -(-len(shown) // PER_LINE)
    height = 0.84 / max(lines, 2)
    for index, row in enumerate(shown):
        line, column = divmod(index, PER_LINE)
        middle, left = place + (line - (lines - 1) / 2) * height, column + 0.05
        gauge: dict[str, Any] = {"y": middle + 0.3 * height, "height": 0.18 * height, "left": left}
        ax.barh(width=0.88, color="#d9d9d9", **gauge)
        ax.barh(width=0.88 * row["solved"] / row["files"], color=row["color"], **gauge)
        look: dict[str, Any] = {
            "va": "center",
            "fontsize": 8,
            "weight": "bold" if index < len(ours) else None,
        }
        name = textwrap.shorten(row["label"].replace(" (auto)", ""), 16, placeholder="…")
        ax.text(left, middle - 0.14 * height, text(name), **look)
        ax.text(left + 0.88, middle - 0.14 * height, str(row["solved"]), ha="right", **look)


def _bar(ax: Axes, place: int, leads: pd.DataFrame) -> None:
    first, *others = leads.to_dict("records")
    ratio = first["speedup"]
    ax.barh(place, ratio - 1, left=1, height=0.55, color=WIN if ratio >= 1 else LOSS)
    lines = [f"{_in_words(first)} than {text(first['rival_label'])}"]
    for lead in others[-1:]:
        rival = f" than {text(lead['rival_label'])}" * (lead["rival_label"] != first["rival_label"])
        lines.append(f"{_in_words(lead)}{rival} on {lead['threads']} threads")
    right, duel = max(ratio, 1), first["duel"]
    if pd.isna(first["size"]) and duel.files:
        ax.plot(duel.plain, place, "D", color="black", markerfacecolor="white", markersize=5)
        right = max(right, duel.plain)
        lines.append(f"{_factor(duel.plain)} in the plain mean of {duel.files}")
        lines += [f"   {_factor(part.plain)} on {part.words}" for part in duel.parts]
    ax.annotate("\n".join(lines), (right, place), (7, 0), textcoords="offset points", va="center", fontsize=8)


def _in_words(lead: Any) -> str:
    loser_cut_off = lead["rival_cut_off" if lead["speedup"] > 1 else "cut_off"]
    return "over " * int(loser_cut_off and lead["speedup"] != 1) + _factor(lead["speedup"])


def _factor(ratio: float) -> str:
    factor = max(ratio, 1 / ratio)
    number = f"{factor:.0f}" if factor >= 10 else f"{factor:.1f}" if factor >= 1.1 else f"{factor:.2f}"
    return f"{number}× {'faster' if ratio >= 1 else 'slower'}"
