"""The mean and the worst time of a step, for each solver on each sequence."""

import pandas as pd
from matplotlib.figure import Figure

from adacone_bench import statistics
from adacone_bench.figures.style import Legend, log_axis, panels, skip_notes, text, titles
from adacone_bench.statistics import groups, power


def steps(rows: pd.DataFrame) -> Figure:
    layout = [solvers for _, solvers in groups(statistics.sequence_summary(rows), statistics.SUITE)]
    figure, axes = panels(max(len(layout), 1), 3)
    figure.set_figwidth(1.25 * figure.get_figwidth())
    legend, names = Legend(rows), []
    for ax, solvers in zip(axes, layout, strict=False):
        for place, row in enumerate(solvers.to_dict("records")):
            if row["passed"]:
                times = [1000 * row["seconds"], 1000 * row["worst_seconds"]]
                ax.plot(times, [place, place], color=row["color"], marker="o", markevery=[0], markersize=6)
            else:
                words = row["status"].replace("_", " ")
                ax.text(0.98, place, words, transform=ax.get_yaxis_transform(), ha="right", va="center")
        passed = solvers[solvers["passed"]]
        longest = passed["worst_seconds"].fillna(passed["seconds"]).max()  # A batch has no worst step.
        limits = (200 * passed["seconds"].min(), 5000 * longest) if len(passed) else (1, 10)
        ax.set(xscale="log", xlim=limits, ylim=(len(solvers) - 0.5, -0.5), xlabel="time of a step (ms)")
        ax.set_yticks(range(len(solvers)), map(text, solvers["label"]))
        log_axis(ax, "x")
        first = solvers.iloc[0]
        setup = f", {legend.setup(first['machine'], first['threads'])}" * (len(legend.dashes) > 1)
        names.append(f"{first['family_label']}, to {power(first['accuracy'])}{setup}")
    titles(axes, names)
    notes = ["A dot is the mean, and its line ends at the worst step"] * int(
        rows["worst_seconds"].count() > 0
    )
    return legend.finish(figure, [*notes, *skip_notes(rows)])
