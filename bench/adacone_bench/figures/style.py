"""What the figures share: type, panels, the line for a series, and the note that names the hardware."""

import textwrap
from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator

from adacone_bench.statistics import groups, measured, past_a_limit

STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.5,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
}
DASHES: list[Any] = ["-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2))]
GREY = "#555555"
PLAIN_NUMBER = "{x:g}"


def text(name: object) -> str:
    """A name as matplotlib must be given it to draw it literally."""
    return "".join(
        letter if letter.isprintable() or letter == "\xa0" else "?" for letter in str(name)
    ).replace("$", r"\$")


def panels(count: int, columns: int, **shared: Any) -> tuple[Figure, list[Axes]]:
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure(figsize=(max(3.1 * columns, 5.5), 2.7 * rows + 0.3), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    for ax in axes[:count]:
        ax.tick_params(labelbottom=True, labelleft=True)
    return figure, axes[:count]


def titles(axes: Sequence[Axes], names: Iterable[str], width: int = 32) -> None:
    for ax, letter, name in zip(axes, cycle("abcdefghijklmnopqrstuvwxyz"), names):
        ax.set_title(textwrap.fill(f"({letter}) {text(name)}", width, break_on_hyphens=False))


def size_axis(ax: Axes, sizes: "pd.Series[int]") -> None:
    low, high = sizes.min(), sizes.max()
    ax.set(xscale="log", xlim=(low / 1.25, high * 1.25), xlabel="variables n")
    if high < 3 * low:
        ax.set_xticks(sorted(set(sizes)))
    else:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 50 * low else (1, 3)))
    ax.xaxis.set_major_formatter(PLAIN_NUMBER)


def log_axis(ax: Axes, which: str) -> None:
    """A logarithmic scale with plain numbers, which has several of them however short it is."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    if axis.get_scale() != "log" and not 0 < axis.get_data_interval()[1] < float("inf"):
        return
    ax.set(**{f"{which}scale": "log"})
    low, high = axis.get_view_interval()
    steps = LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,))
    axis.set_major_locator(MaxNLocator(5) if high < 5 * low else steps)
    axis.set_major_formatter(PLAIN_NUMBER)


def seed_note(rows: pd.DataFrame) -> str:
    """Which seeds a figure rests on. It is empty for model files."""
    runs = measured(rows).dropna(subset="seed")
    if not (seeds := sorted(set(runs["seed"]))):
        return ""
    if len(seeds) == 1:
        return f"Only one {'chosen ' * bool(seeds[0])}seed is shown, seed {seeds[0]}"
    listed = f"the seeds {', '.join(map(str, seeds))}" if len(seeds) <= 5 else f"{len(seeds)} seeds"
    lone = (runs[runs["passed"]].groupby(["family", "solver", "size"])["seed"].nunique() == 1).any()
    return f"Medians over {listed}, with the range shaded" + "; some points have only one seed" * bool(lone)


def skip_notes(rows: pd.DataFrame) -> list[str]:
    """A sentence for each reason to skip, naming the solvers. A cross already shows where a limit was hit."""
    skipped = rows[(rows["status"] == "skipped") & ~past_a_limit(rows)]
    notes = []
    for (message,), runs in groups(skipped.sort_values("size"), ["message"], sort=False):
        who = ", ".join(dict.fromkeys(runs["label"].where(runs["device"] == "cpu", "GPU runs")))
        ran = measured(rows).merge(runs[["label", "device", "family"]].drop_duplicates())
        first = runs["size"].min()
        since = f" from n = {first}" if len(ran) and not pd.isna(first) and str(first) not in message else ""
        notes.append(f"{who} skipped{since}: {textwrap.shorten(message, 130, placeholder='…')}")
    return notes


def note(ax: Axes, lines: Sequence[str]) -> None:
    content = "\n".join(textwrap.fill(text(line), 44) for line in lines[:3])
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 1}
    ax.text(
        0.02,
        0.99,
        content,
        transform=ax.transAxes,
        va="top",
        fontsize=7,
        color=GREY,
        bbox=box,
        in_layout=False,
    )


class Legend:
    """Colour tells the solver, dashes the machine and thread count, and the marker the device."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.rows = rows
        self.machines = dict(zip(rows["machine"], rows["hardware"], strict=True))
        setups = sorted(set(zip(rows["machine"], rows["threads"], strict=True)), key=lambda s: (s[0], -s[1]))
        self.dashes = dict(zip(setups, cycle(DASHES)))
        self.entries: dict[str, dict[str, Any]] = {}

    def machine(self, machine: str) -> str:
        return machine if len(self.machines) > 1 else ""

    def setup(self, machine: str, threads: int) -> str:
        return ", ".join(filter(None, [self.machine(machine), f"{threads} thread{'s' * int(threads > 1)}"]))

    def line(self, machine: str, threads: int) -> dict[str, Any]:
        """One thread beside several has hollow markers, because a lone point shows no dashes."""
        hollow = threads == 1 and self.rows["threads"].max() > 1
        return {
            "linestyle": self.dashes[machine, threads],
            **({"markerfacecolor": "white"} if hollow else {}),
        }

    def series(
        self, ax: Axes, rows: pd.DataFrame, value: str = "seconds", suffix: str = "", aside: bool = False
    ) -> None:
        """The median against n, in a band from the least to the most. A cross marks a run that failed."""
        for (_, device, machine, threads), runs in groups(
            measured(rows), ["solver", "device", "machine", "threads"]
        ):
            last = runs.sort_values("stored").iloc[-1]
            look = {"color": last["color"], "marker": "o"}
            look |= (
                {"marker": "s", "markersize": 3.5, "markerfacecolor": "white", "linewidth": 0.8}
                if aside
                else {}
            )
            look |= {} if device == "cpu" else {"marker": "^", "markersize": 7, "markerfacecolor": "white"}
            self.entries.setdefault(last["label"] + (", GPU" if device != "cpu" else "") + suffix, look)
            if runs["passed"].any():
                passed = runs[runs["passed"]].astype({value: float})
                spread = passed.groupby("size")[value].agg(["min", "median", "max"])
                sizes = spread.index.to_numpy(dtype=float)
                ax.plot(sizes, spread["median"], **look | self.line(machine, threads))
                ax.fill_between(
                    sizes, spread["min"], spread["max"], color=last["color"], alpha=0.18, linewidth=0
                )
            if len(failed := runs[~runs["passed"]]):
                heights = failed[value].astype(float)
                heights = heights.fillna(failed["time_limit"]) if value == "seconds" else heights
                ax.plot(failed["size"].astype(float), heights, "x", color=last["color"], markersize=7)

    def finish(self, figure: Figure, notes: Sequence[str] = (), beside: bool = False) -> Figure:
        """Add the legend above the panels or beside them, and the hardware and the notes below."""
        entries = dict(self.entries)
        if entries and len(self.dashes) > 1:
            entries |= {
                self.setup(*key): {"color": GREY, "marker": "o", **self.line(*key)} for key in self.dashes
            }
        if any(line.get_marker() == "x" for ax in figure.axes for line in ax.lines):
            entries["failed, or hit a limit"] = {
                "color": GREY,
                "marker": "x",
                "linestyle": "none",
                "markersize": 7,
            }
        width, height = figure.get_size_inches()
        handles = [Line2D([], [], **look) for look in entries.values()]
        if beside:
            figure.legend(handles, list(map(text, entries)), loc="outside right upper", handlelength=2.6)
        elif entries:
            columns = max(1, int(width / (0.7 + 0.055 * max(map(len, entries)))))
            figure.legend(
                handles, list(map(text, entries)), loc="outside upper center", ncols=columns, handlelength=2.6
            )
            height += 0.2 * -(-len(entries) // columns)
        hardware = list(self.machines.values())
        if len(self.dashes) == 1 and self.entries:
            hardware[0] += "; " + self.setup(*next(iter(self.dashes)))
        shared = (
            ["Some runs shared their cores with others"]
            if self.rows["shared_cores"].any() and self.entries
            else []
        )
        footer = textwrap.fill(
            text(". ".join(filter(None, [*hardware, *notes, *shared])) + "."), int(width * 18)
        )
        figure.supxlabel(footer, fontsize=7, color=GREY, x=0.01, ha="left")
        figure.set_size_inches(width, height + 0.12 * footer.count("\n"))
        return figure
