"""Time and iterations against the swept settings: a curve for one, and a heat map for two."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from adacone_bench.figures.style import Legend, log_axis, panels, seed_note, text, titles
from adacone_bench.presentation import SPARE_COLORS
from adacone_bench.report.tables import number
from adacone_bench.statistics import groups, power
from adacone_bench.sweep_statistics import CONTEST, in_order, outcomes, short

MEASURES = {"seconds": "solve time (s)", "error": "final error", "iterations": "iterations"}
MOST_ROWS = 12


class _PanelRow(NamedTuple):
    """One row of panels."""

    title: str
    axes: tuple[str, ...]
    points: pd.DataFrame
    beside: pd.DataFrame


def sweep(rows: pd.DataFrame) -> Figure:
    legend = Legend(rows)
    layout = list(_layout(outcomes(rows), legend))
    shown = layout[-MOST_ROWS:]
    figure, axes = panels(2 * len(shown), 2)
    figure.set_size_inches(8.4, 3.1 * len(shown) + 0.3)
    for index, row in enumerate(shown):
        measures = "seconds" if row.points["timed"].all() else "error", "iterations"
        for ax, measure in zip(axes[2 * index :], measures, strict=False):
            if len(row.axes) == 1:
                _curves(ax, row, measure, legend)
            else:
                _heat_map(ax, row, measure)
    titles(axes, [row.title for row in shown for _ in range(2)], width=48)
    notes = [seed_note(rows) or "Medians over the files"]
    if any(len(row.axes) > 1 for row in shown):
        notes.append("The least is in bold, and a fraction is the share of the runs that passed")
    if len(layout) > len(shown):
        notes.append(f"These are the last {len(shown)} of {len(layout)} rows of panels; the table has all")
    legend.dashes = legend.dashes if len(legend.dashes) == 1 else {}
    return legend.finish(figure, notes)


def _layout(found: pd.DataFrame, legend: Legend) -> Iterator[_PanelRow]:
    for (machine, experiment, _, size, accuracy, threads), contest in groups(found, CONTEST):
        beside = contest[~contest["axes"].map(bool)]
        for axes in dict.fromkeys(filter(None, contest["axes"])):
            points = contest[[each == axes for each in contest["axes"]]]
            words = [
                experiment * (found["experiment"].nunique() > 1),
                points["family_label"].iloc[0],
                "" if pd.isna(size) else f"n = {size}",
                "" if pd.isna(accuracy) else f"to {power(accuracy)}",
                legend.setup(machine, threads) * (len(legend.dashes) > 1),
            ]
            title = ", ".join(filter(None, words))
            if len(axes) == 1:
                yield _PanelRow(title, axes, points, beside)
                continue
            # A third setting, and any further one, gets a heat map for each of its values.
            rest = [
                ", ".join([name, *(f"{short(a)} = {v}" for a, v in zip(axes[2:], values[2:], strict=True))])
                for name, values in zip(points["name"], points["values"], strict=True)
            ]
            for (name,), each in groups(points.assign(rest=rest), ["rest"]):
                yield _PanelRow(f"{name}: {title}", axes, each, beside)


def _curves(ax: Axes, row: _PanelRow, measure: str, legend: Legend) -> None:
    values = sorted({each[0] for each in row.points["values"]}, key=in_order)
    numeric = not any(isinstance(value, str) for value in values)
    places = dict(zip(values, values if numeric else range(len(values)), strict=True))
    spare = cycle(SPARE_COLORS)
    for swept, series in ((False, row.beside), (True, row.points)):
        for (name,), points in groups(series, ["name"]):
            used = {look["color"] for look in legend.entries.values()}
            colors = [points["color"].iloc[0], *(next(spare) for _ in SPARE_COLORS)]
            color = next((color for color in colors if color not in used), colors[-1])
            look = {"marker": "o"} if swept else {"linestyle": "--", "linewidth": 1}
            look = legend.entries.setdefault(name, {"color": color, **look})
            if swept:
                _curve(ax, points.assign(x=[places[each[0]] for each in points["values"]]), measure, look)
            elif np.isfinite(level := points[measure].iloc[0]) and level > 0:
                ax.axhline(level, **look)
    if numeric and values[0] > 0 and values[-1] > 20 * values[0]:
        ax.set_xscale("log")
    if len(values) <= 8 or not numeric:
        ax.set_xticks(list(places.values()), map(_tick, values))
    ax.set(xlabel=text(short(row.axes[0])), ylabel=MEASURES[measure])
    log_axis(ax, "y")


def _curve(ax: Axes, points: pd.DataFrame, measure: str, look: dict[str, Any]) -> None:
    points = points.sort_values("x")
    ax.plot(points["x"], points[measure].replace(np.inf, np.nan), **look)
    low, high = points[f"least_{measure}"], points[f"most_{measure}"]
    ax.fill_between(points["x"], low, high, color=look["color"], alpha=0.18, linewidth=0)
    failed = points.loc[points["passed"] < points["runs"], "x"]
    if len(failed):  # along the top, as a failure has no height
        crossed = sum(line.get_marker() == "x" for line in ax.lines)
        place = {"transform": ax.get_xaxis_transform(), "color": look["color"], "markersize": 7}
        ax.plot(failed, [0.97 - 0.04 * crossed] * len(failed), "x", **place)


def _heat_map(ax: Axes, row: _PanelRow, measure: str) -> None:
    across, up = (sorted({each[axis] for each in row.points["values"]}, key=in_order) for axis in (0, 1))
    grid, points = np.full((len(up), len(across)), np.nan), row.points.to_dict("records")
    for point in points:
        grid[up.index(point["values"][1]), across.index(point["values"][0])] = point[measure]
    known = grid[np.isfinite(grid) & (grid > 0)]
    scale = LogNorm(known.min(), 1.001 * known.max()) if known.size else LogNorm(1, 10)
    image = ax.imshow(np.ma.masked_invalid(grid), cmap="viridis_r", norm=scale, origin="lower", aspect="auto")
    for point in points:
        value, partly = point[measure], point["passed"] < point["runs"]
        words = "failed" if value == np.inf else "" if np.isnan(value) else number(value)
        ax.text(
            across.index(point["values"][0]),
            up.index(point["values"][1]),
            words + f"\n{point['passed']}/{point['runs']}" * partly,
            color="white" if 0 < value < np.inf and scale(value) > 0.5 else "black",
            weight="bold" if known.size and value == known.min() else None,
            fontsize=8 if len(across) <= 7 else 5,
            ha="center",
            va="center",
        )
    ax.set_xticks(range(len(across)), map(_tick, across))
    ax.set_yticks(range(len(up)), map(_tick, up))
    ax.set(xlabel=text(short(row.axes[0])), ylabel=text(short(row.axes[1])))
    ax.grid(False)
    log_axis(ax.figure.colorbar(image, ax=ax, label=MEASURES[measure]).ax, "y")


def _tick(value: Any) -> str:
    return text(value) if isinstance(value, str) else f"{value:g}"
