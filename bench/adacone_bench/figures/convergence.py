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
    layout = list(groups(rows, ["family_label", "label"], sort=False))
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
    titles(axes, [label + f", {family}" * (rows["family"].nunique() > 1) for (family, label), _ in layout])
    figure.legend(legend.values(), legend.keys(), loc="outside upper center", ncols=3)
    return figure


def schedules(rows: pd.DataFrame) -> Figure:
    """A row of panels for each solver and family, so that no two settings share one."""
    methods = _by_method(rows)
    layout = {
        name + words: each for name, runs in methods.items() for words, each in _by_schedule(runs).items()
    }
    figure, axes = panels(len(layout), min(rows["variant"].nunique(), 4), sharey=True)
    seeds = sorted(set(rows["seed"]))
    for ax, runs in zip(axes, layout.values(), strict=True):
        for seed, trace in zip(runs["seed"], runs["trace"], strict=True):
            color = colormaps["tab10"](seeds.index(seed) % 10)
            ax.plot(trace["iteration"], _errors(trace), color=color, linewidth=1)
        ax.set(yscale="log", xlabel="iteration", ylabel="relative error", xlim=(0, None))
    axes[0].set_ylim(bottom=rows["accuracy"].min() / 10)
    titles(axes, layout)
    shape = _subject(rows, f"{len(seeds)} instances of the")
    return Legend(rows).finish(figure, [f"{shape}, one colour each", "The horizontal scales differ"])


def entries(rows: pd.DataFrame) -> Figure:
    rows = rows[rows["seed"] == rows["seed"].min()]
    methods, width = _by_method(rows), rows["variant"].nunique() + 1
    figure, every = panels(len(methods) * width, width)
    end = max(trace["iteration"][-1] for trace in rows["trace"])
    names, legend = [], {}
    for place, (method, own) in enumerate(methods.items()):
        axes, layout = every[place * width : (place + 1) * width], _by_schedule(own)
        for index, (ax, (name, runs)) in enumerate(zip(axes, layout.items(), strict=False)):
            trace, color = runs["trace"].iloc[0], SHADES[index % len(SHADES)]
            ax.plot(trace["iteration"], _errors(trace).T, color=color, linewidth=0.5, alpha=0.35)
            ax.set(xscale="log", yscale="log", xlim=(1, end), ylim=(1e-8, 1e3), xlabel="iteration")
            ax.set_ylabel("relative error in x − z")
            settled = sorted(iteration for iteration in trace["settled"] if iteration)
            counts = [*range(len(settled) + 1), len(settled)]
            (legend[text(name)],) = axes[-1].step([1, *settled, end], counts, where="post", color=color)
        axes[-1].set(xscale="log", xlim=(1, end), xlabel="iteration", ylabel="entries that stay within 10%")
        names += [
            method + name for name in (*layout, *[""] * (width - 1 - len(layout)), "how the entries settle")
        ]
    titles(every, names)
    figure.legend(legend.values(), legend.keys(), loc="outside upper center", ncols=3)
    shape = f"{_subject(rows, 'one')} (seed {rows['seed'].iloc[0]})"
    return Legend(rows).finish(figure, [f"{shape}, one thin line an entry"])


def _by_method(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """By the start of its panels' titles, which names whatever tells it from the others."""
    telling = [column for column in ("label", "family_label", "columns") if rows[column].nunique() > 1]
    if not telling:
        return {"": rows}
    named = rows.assign(columns="n = " + rows["columns"].astype(str))
    return {", ".join(key) + ": ": runs for key, runs in groups(named, telling)}


def _subject(rows: pd.DataFrame, count: str) -> str:
    """The solver and the family, as far as all the panels share them."""
    first, one = rows.iloc[0], rows[["label", "family_label", "columns"]].nunique() == 1
    family = first["family_label"] if one["family_label"] else first["family_label"].partition(" [")[0]
    shape = f"{first['rows']}×{first['columns']} " * bool(one["columns"])
    return f"{first['label'] if one['label'] else 'Each method'} on {count} {shape}{family}"


def _by_schedule(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    layout = sorted(groups(rows, ["variant"]), key=lambda panel: [*SCHEDULES, panel[0][0]].index(panel[0][0]))
    return {SCHEDULES.get(variant, variant): runs for (variant,), runs in layout}


def _errors(trace: dict[str, list[float]]) -> np.ndarray:
    return np.asarray(10 ** np.array(trace["log_error"], dtype=float))
