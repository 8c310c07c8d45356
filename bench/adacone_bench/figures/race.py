"""The paper's race in one small figure: Algorithm 2's speed-up over each rival, against size."""

from itertools import cycle

import pandas as pd
from matplotlib.figure import Figure

from adacone_bench import statistics
from adacone_bench.figures.style import DASHES, GREY, Legend, log_axis, panels, size_axis, titles
from adacone_bench.statistics import groups

PANELS = {"lp": "linear programs", "socp": "second-order cone programs"}
NOTE = "Medians over seeds (at most {} per point). A line ends where its rival hit a limit or was not run"


def raced(table: pd.DataFrame) -> pd.DataFrame:
    """Algorithm 2's CPU races and the rivals' runs, on the machine and thread count with the most races.

    It is empty unless they span two sizes.
    """
    rows = statistics.measured(table[table["experiment"].isin(PANELS)])
    ours = rows[(rows["rival"] != "") & (rows["solver"] == "paper") & (rows["device"] == "cpu")]
    ours = max((runs for _, runs in groups(ours, ["machine", "threads"])), key=len, default=ours)
    if ours["size"].nunique() < 2:
        return ours.iloc[:0]
    beside = rows.merge(ours[["machine", "threads"]].drop_duplicates())
    return pd.concat([ours, beside[beside["solver"].isin(ours["rival"])]], ignore_index=True)


def race(rows: pd.DataFrame) -> Figure:
    """A panel for each experiment in the rows from `raced`. Colour tells the rival, and dashes the family."""
    ratios = statistics.speedups(rows)
    layout = list(groups(ratios, ["experiment"]))
    figure, axes = panels(len(layout), 2, sharey=True)
    legend, families = Legend(rows), {}
    colors = dict(zip(rows["solver"], rows["color"], strict=True))
    labels = dict(zip(rows["family"], rows["family_label"], strict=True))
    for ax, (_, panel) in zip(axes, layout, strict=True):
        ax.axhline(1, color="black", linewidth=0.8)
        for ((family,), lines), dashes in zip(groups(panel, ["family"]), cycle(DASHES)):
            if panel["family"].nunique() > 1:
                families[labels[family]] = {"color": GREY, "linestyle": dashes}
            for (rival, _), line in groups(lines, ["rival", "variant"]):
                look = {"color": colors[rival], "marker": "o"}
                legend.entries[line["rival_label"].iloc[0]] = look
                sizes, matched = line["size"].astype(float), line["speedup"] > 0
                ax.plot(sizes, line["speedup"].where(matched), linestyle=dashes, **look)
                if not matched.all():  # An unmatched race has no speed-up, so it is marked on the lower edge.
                    edge = [0.03] * int((~matched).sum())
                    ax.plot(
                        sizes[~matched], edge, "x", color=colors[rival], transform=ax.get_xaxis_transform()
                    )
        size_axis(ax, ratios["size"])
    log_axis(axes[0], "y")
    axes[0].yaxis.set_major_formatter("{x:g}×")
    axes[0].set_ylabel("speed-up of Algorithm 2")
    titles(axes, [PANELS[experiment] for (experiment,), _ in layout])
    legend.entries |= families
    figure.set_size_inches(8, 3)
    return legend.finish(figure, [NOTE.format(ratios["seeds"].max())], beside=True)
