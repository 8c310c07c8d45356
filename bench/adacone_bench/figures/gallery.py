"""Which figure each experiment gets, and drawing them all."""

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import matplotlib
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from adacone_bench.figures import convergence, curves, headline, race, speedups, steps, sweep, timing
from adacone_bench.figures.style import STYLE, seed_note
from adacone_bench.statistics import CLASS, compared, groups, headline_leads, kinds, leads
from adacone_bench.sweep_statistics import outcomes

RACE = (
    "Each rival runs on its default settings. Each of our methods then runs until its residual and gap are "
    "both below the rival's."
)
PROFILE = (
    "The fraction of the files that each solver solves within a given multiple of the fastest solver's time."
)
# experiment: the file's name, the function, the title and the caption
FIGURES: dict[str, tuple[str, Callable[[pd.DataFrame], Figure], str, str]] = {
    "example": (
        *("fig1_example", convergence.example, "Figure 1. The condition number and the speed of convergence"),
        "The 3×5 example under the paper's three scalings. With μ = 1 the three methods are one "
        "iteration in different variables, so their panels differ only through the start.",
    ),
    "schedules": (
        *("fig2_schedules", convergence.schedules, "Figure 2. The choice of conditioning steps"),
        "The largest of the primal, dual, cone and gap errors of Algorithm 2 under each schedule L.",
    ),
    "entries": (
        *("fig3_entries", convergence.entries, "Figure 3. The convergence of single entries"),
        "Each entry's relative distance from its optimal value, without and with conditioning.",
    ),
    "lp": ("fig4_lp", timing.race, "Figure 4. Linear programs", RACE),
    "pogs": (
        *("fig5_pogs", partial(timing.race, iterations=True), "Figure 5. Linear programs against POGS"),
        "The same race at three tolerances. The reimplementation is our own NumPy code of the published "
        "method, and takes the iterations of POGS. From n = 500 up, one of them costs about as much too.",
    ),
    "threads": (
        *("fig6_threads", timing.threads, "Figure 6. One core and several"),
        "The time to a verified error at each thread count.",
    ),
    "socp": ("fig7_socp", timing.race, "Figure 7. Second-order cone programs", RACE),
    "accuracy": (
        *("accuracy", timing.fixed_accuracy, "Fixed accuracy"),
        "Each solver's own tolerance is tightened until its answer passes, and that run is timed.",
    ),
    "convergence": (
        *("convergence", curves.curves, "Convergence"),
        "The harness's own error of each solver's iterates. Verifying them is off the clock, and the dotted "
        "line is the accuracy that was asked for.",
    ),
    "dense": (
        *("dense", timing.fixed_accuracy, "Dense problems"),
        "Each family of dense problems, with every solver run to the same verified error.",
    ),
    "suite": ("suite", timing.profiles, "Performance profiles", PROFILE),
    "sequences": (
        *("sequences", steps.steps, "Sequences of related problems"),
        "Each solver is updated in place and warm-started where it can be, in the quickest set-up at which "
        "every step passes. The first solve is left out.",
    ),
    "batches": (
        *("batches", steps.steps, "Batches of problems"),
        "A step is one problem: the time of the whole batch, with its set-up, over the number of problems. A "
        "solver that takes no batch is updated in a loop.",
    ),
    "ablation": (
        "ablation",
        timing.profiles,
        "The conditioning policies",
        f"{PROFILE} Algorithm 1 has no conditioning, Algorithm 2 the paper's, and auto the default, "
        "which is shown with and without central-path steps.",
    ),
}


HEADLINE = (
    "Every answer is verified to the same accuracy. The best rival is the solver, or the method of a solver, "
    "with the least mean time on that class."
)
SPEEDUPS = (
    "Each point is a file, at the time of that set's best rival and at our speed-up over it. A failure is "
    "charged the time limit."
)
SWEEP = "Time and iterations at each value of the swept settings. A dashed line is a solver without them."
TABLES_ONLY = ("wide", "kernels", "footprint", "startup", "overhead", "largest")


@dataclass(frozen=True)
class Drawing:
    name: str
    title: str
    caption: str
    png: bytes
    pdf: bytes


def draw(table: pd.DataFrame) -> list[Drawing]:
    drawings = []
    classes = compared(table)
    if len(headline_leads(classes).drop_duplicates(CLASS)) > 1:
        drawings.append(_render(classes, "headline", headline.headline, "At a glance", HEADLINE))
    if len(leads(files := classes[classes["size"].isna()])):
        drawings.append(_render(files, "speedups", speedups.speedups, "File by file", SPEEDUPS))
    if len(races := race.raced(table)):
        drawings.append(_render(races, "race", race.race, "The paper's race", RACE))
    if len(outcomes(table)):
        drawings.append(_render(table, "sweep", sweep.sweep, "The sweep", SWEEP))
    table = table.assign(kind=kinds(table))
    experiments = sorted(
        groups(table[~table["kind"].isin(TABLES_ONLY)], ["experiment", "kind"]),
        key=lambda item: [*FIGURES, item[0][0]].index(item[0][0]),
    )
    for (experiment, kind), rows in experiments:
        name, function, title, caption = FIGURES[kind]
        if experiment != kind:
            name, title = re.sub(r"[^\w-]", "_", experiment) or "runs", experiment
        if kind in ("lp", "pogs", "socp") and (seeds := seed_note(rows)):
            caption += f" {seeds}."
        if function.__module__ != convergence.__name__ or not (rows := convergence.traced(rows)).empty:
            drawings.append(_render(rows, name, function, title, caption))
        if kind != "convergence" and rows["curve"].notna().any():
            caption = FIGURES["convergence"][3]
            drawings.append(_render(rows, f"{name}_curves", curves.curves, f"{title}: convergence", caption))
    return drawings


def _render(
    rows: pd.DataFrame, name: str, function: Callable[[pd.DataFrame], Figure], title: str, caption: str
) -> Drawing:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure, png, pdf = function(rows), io.BytesIO(), io.BytesIO()
        for ax in figure.axes:
            ax.minorticks_off()
        ConstrainedLayoutEngine().execute(figure)  # once, for both files
        figure.set_layout_engine(None)
        figure.savefig(png, format="png", dpi=150)
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return Drawing(name, title, caption, png.getvalue(), pdf.getvalue())
