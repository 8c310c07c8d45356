"""Error against iteration (figures 1 to 3), from the traces in the table."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from adacone_bench.figures.style import DASHES, Legend, panels, text, titles
from adacone_bench.statistics import groups

SCHEDULES = {
    "none": "no conditioning, L = ∅",
    "once": "once, L = {300}",
    "continuous": "continuous, L = {1, …, 50}",
}
# These colours stand for a scaling or a schedule, and no solver has them.
SHADES = ["#6B6B6B", "#0072B2", "#E69F00", "#009E73"]


def traced(rows: pd.DataFrame) -> pd.DataFrame:
    """The runs with a trace, in the order in which they were made. Iterates need only one machine."""
    rows = rows[rows["trace"].notna()].sort_values("stored")
    return rows[rows["machine"] == rows["machine"].iloc[0]] if len(rows) else rows


def example(rows: pd.DataFrame) -> Figure:
    layout = list(groups(rows, ["label"], sort=False))
    figure, axes = panels(len(layout), 3, sharey=True)
    variants = list(dict.fromkeys(rows["variant"]))
    legend = {}
    for ax, (_, runs) in zip(axes, layout, strict=True):
        for variant, trace in zip(runs["variant"], runs["trace"], strict=True):
            index = variants.index(variant) % len(SHADES)
            (line,) = ax.plot(
                trace["iteration"], _errors(trace), color=SHADES[index], linestyle=DASHES[index]
            )
            name = "no" if variant == "none" else text(variant)
            legend[f"{name} conditioning, cond(Â) = {trace['condition_number']:.1f}"] = line
        ax.set(
            yscale="log",
            xlabel="iteration",
            ylabel="distance from the optimal x",
            ylim=(1e-7, 10),
        )
    titles(axes, [key[0] for key, _ in layout])
    figure.legend(legend.values(), legend.keys(), loc="outside upper center", ncols=3)
    return figure


def schedules(rows: pd.DataFrame) -> Figure:
    layout = _by_schedule(rows)
    figure, axes = panels(len(layout), 3, sharey=True)
    instances = sorted(set(rows["instance"]))
    for ax, runs in zip(axes, layout.values(), strict=True):
        for instance, trace in zip(runs["instance"], runs["trace"], strict=True):
            color = colormaps["tab10"](instances.index(instance) % 10)
            ax.plot(trace["iteration"], _errors(trace), color=color, linewidth=1)
        ax.set(yscale="log", xlabel="iteration", ylabel="relative error", xlim=(0, None))
    axes[0].set_ylim(bottom=rows["accuracy"].min() / 10)
    titles(axes, layout)
    first = rows.iloc[0]
    shape = f"{len(instances)} instances of the {first['rows']}×{first['columns']} {first['family_label']}"
    return Legend(rows).finish(
        figure, [f"Algorithm 2 on {shape}, one colour each", "The horizontal scales differ"]
    )


def entries(rows: pd.DataFrame) -> Figure:
    rows = rows[rows["instance"] == rows["instance"].iloc[0]]
    layout = _by_schedule(rows)
    figure, axes = panels(len(layout) + 1, 3)
    end = max(trace["iteration"][-1] for trace in rows["trace"])
    for index, (ax, (name, runs)) in enumerate(zip(axes, layout.items(), strict=False)):
        trace, color = runs["trace"].iloc[0], SHADES[index % len(SHADES)]
        ax.plot(trace["iteration"], _errors(trace).T, color=color, linewidth=0.5, alpha=0.35)
        ax.set(xscale="log", yscale="log", xlim=(1, end), ylim=(1e-8, 1e3), xlabel="iteration")
        ax.set_ylabel("relative error in x − z")
        settled = sorted(iteration for iteration in trace["settled"] if iteration)
        axes[-1].step(
            [1, *settled, end],
            [*range(len(settled) + 1), len(settled)],
            where="post",
            color=color,
            label=text(name),
        )
    axes[-1].set(xscale="log", xlim=(1, end), xlabel="iteration", ylabel="entries that stay within 10%")
    titles(axes, [*layout, "how the entries settle"])
    figure.legend(loc="outside upper center", ncols=3)
    first = rows.iloc[0]
    shape = f"{first['rows']}×{first['columns']} {first['family_label']} (seed {first['seed']})"
    return Legend(rows).finish(figure, [f"Algorithm 2 on one {shape}, one thin line an entry"])


def _by_schedule(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    layout = sorted(groups(rows, ["variant"]), key=lambda panel: [*SCHEDULES, panel[0][0]].index(panel[0][0]))
    return {SCHEDULES.get(variant, variant): runs for (variant,), runs in layout}


def _errors(trace: dict[str, list[float]]) -> np.ndarray:
    return np.asarray(10 ** np.array(trace["log_error"], dtype=float))
