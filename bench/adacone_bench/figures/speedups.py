"""Our speed-up against the best rival's time, one point a file."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from adacone_bench import statistics
from adacone_bench.figures.headline import LOSS, WIN
from adacone_bench.figures.style import GREY, PLAIN_NUMBER, Legend, panels, text, titles
from adacone_bench.statistics import power

# By whether we, and whether the rival, solved the file.
LOOKS = {
    (True, True): ("both solve it", {"marker": "o", "color": "#222222", "markersize": 3}),
    (True, False): ("only we solve it", {"marker": "^", "color": WIN, "markersize": 5}),
    (False, True): ("only the rival solves it", {"marker": "v", "color": LOSS, "markersize": 5}),
    (False, False): ("neither solves it", {"marker": "s", "color": "#999999", "markersize": 4}),
}


def speedups(rows: pd.DataFrame) -> Figure:
    leads = statistics.leads(rows).to_dict("records")
    figure, axes = panels(len(leads), 3, sharex=True, sharey=True)
    legend, names = Legend(rows), []
    for ax, lead in zip(axes, leads, strict=True):
        times = statistics.solve_times(statistics.contest(rows, lead))[[lead["label"], lead["rival_label"]]]
        solved, (ours, theirs) = (
            np.isfinite(times.to_numpy()),
            times.clip(upper=lead["time_limit"]).to_numpy().T,
        )
        for outcome, (name, look) in LOOKS.items():
            if (these := (solved == outcome).all(axis=1)).any():
                legend.entries[name] = {**look, "linestyle": "none"}
                ax.plot(theirs[these], (theirs / ours)[these], alpha=0.75, **legend.entries[name])
        ax.axhline(1, color=GREY, linewidth=1)
        ax.set(
            xscale="log",
            yscale="log",
            xlabel=f"{text(lead['rival_label'])}'s time (s)",
            ylabel="our speed-up",
        )
        ax.xaxis.set_major_formatter(PLAIN_NUMBER)
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}×"))
        setup = f", {legend.setup(lead['machine'], lead['threads'])}" * (len(legend.dashes) > 1)
        title = lead["family_label"] + " *" * (lead["tuned"] == "yes")
        names.append(f"{title} ({statistics.share(lead)}), to {power(lead['accuracy'])}{setup}")
    # Whole decades, so that even a few close points have labelled axes.
    for get, put in ((axes[0].get_xlim, axes[0].set_xlim), (axes[0].get_ylim, axes[0].set_ylim)):
        low, high = np.log10(get())
        put(10 ** np.floor(low), 10 ** np.ceil(high))
    titles(axes, names)
    legend.dashes = legend.dashes if len(legend.dashes) == 1 else {}
    notes = ["A failure is charged the time limit, so only the dots are ratios of two measured times"]
    return legend.finish(
        figure, notes + ["* The defaults were tuned on this set"] * any(rows["tuned"] == "yes")
    )
