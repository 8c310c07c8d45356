"""The verified error against iterations and against time, with the conditionings marked."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from adacone_bench.figures.style import GREY, Legend, log_axis, panels, skip_notes, titles
from adacone_bench.records import Curve
from adacone_bench.statistics import COMPARISON, groups, series_names

AXES = {"iteration": "iteration", "seconds": "time (s)"}
MARK: dict[str, Any] = {"marker": "D", "markersize": 3.5, "markerfacecolor": "white", "linestyle": "none"}
#: A smaller error than this fraction of the accuracy is drawn on the lower edge.
FLOOR = 1e-3
MOST_ROWS = 12


def curves(rows: pd.DataFrame) -> Figure:
    """A row of panels for each family and size, or for each file. The first seed is drawn boldly."""
    drawn = rows[rows["curve"].notna() & (rows["repeat"] == 0)]
    drawn = drawn.assign(file=drawn["instance"].where(drawn["size"].isna(), ""), name=series_names(drawn))
    tightest = drawn.groupby(COMPARISON[:-1], dropna=False)["accuracy"].transform("min")
    layout = [runs for _, runs in groups(drawn[drawn["accuracy"] == tightest], [*COMPARISON, "file"])]
    shown = layout[:MOST_ROWS]
    figure, axes = panels(2 * max(len(shown), 1), 2, sharey="row")
    figure.set_size_inches(9, 3.5 * max(len(shown), 1) + 0.3)
    legend, names = Legend(rows), []
    for index, runs in enumerate(shown):
        first = runs.iloc[0]
        for ax, axis in zip(axes[2 * index :], AXES, strict=False):
            for run in runs.sort_values("ours").to_dict("records"):
                look = {"color": run["color"], "linestyle": "-" if run["device"] == "cpu" else "--"}
                legend.entries.setdefault(run["name"], look)
                bold = pd.isna(run["seed"]) or run["seed"] == runs["seed"].min()
                _draw(ax, Curve(**run["curve"]), axis, look, bold, FLOOR * first["accuracy"])
            ax.axhline(first["accuracy"], color=GREY, linewidth=0.8, linestyle=":")
            ax.set(yscale="log", xlabel=AXES[axis], ylabel="verified error")
            log_axis(ax, "x")
            setup = f", {legend.setup(first['machine'], first['threads'])}" * (len(legend.dashes) > 1)
            names.append((first["file"] or f"{first['family_label']}, n = {first['size']}") + setup)
        axes[2 * index].set_ylim(0.7 * FLOOR * first["accuracy"], 5)
    titles(axes, names, width=52)
    if any(curve["conditionings"] for curve in drawn["curve"]):
        legend.entries["a conditioning"] = {"color": GREY, **MARK}
    legend.dashes = legend.dashes if len(legend.dashes) == 1 else {}
    notes = [f"Seed {drawn['seed'].min()} is bold, and the others faint"] * (drawn["seed"].nunique() > 1)
    for source in ("iteration limits", "tolerances"):
        if who := sorted(
            {run["name"] for run in drawn.to_dict("records") if run["curve"]["source"] == source}
        ):
            notes.append(
                f"Each dot of {', '.join(who)} is a solve of its own, to one of a series of {source}"
            )
    if lost := sorted(set(rows.loc[rows["curve"].isna() & (rows["status"] != "skipped"), "label"])):
        notes.append(f"Some runs of {', '.join(lost)} failed and left no curve")
    if len(layout) > len(shown):
        notes.append(f"These are the first {len(shown)} of {len(layout)} problems")
    return legend.finish(figure, [*notes, *skip_notes(rows)])


def _draw(ax: Axes, curve: Curve, axis: str, look: dict[str, Any], bold: bool, floor: float) -> None:
    places, errors = np.array(getattr(curve, axis), dtype=float), np.maximum(curve.error, floor)
    places, errors = places[places > 0], errors[places > 0]
    if not bold:
        ax.plot(places, errors, **look, linewidth=0.7, alpha=0.25, zorder=1.5)
        return
    ax.plot(places, errors, **look, marker="" if curve.source == "callback" else ".")
    if curve.conditionings and len(places):
        marks = np.array(curve.conditionings)[:, list(AXES).index(axis)]
        ax.plot(marks, np.exp(np.interp(marks, places, np.log(errors))), color=look["color"], **MARK)
