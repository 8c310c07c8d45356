"""Each claim of the paper beside what the table says, machine by machine."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import groupby, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from adacone_bench import statistics
from adacone_bench.report.tables import number
from adacone_bench.statistics import groups

HOLDS, FAILS, UNMEASURED, FEW_SEEDS = "holds", "does not hold", "not measurable here", "too few seeds"
SEEDS = 3
"""The fewest seeds on which a claim about random problems is judged."""
LARGE = 2000
"""The least n at which a claim about large instances is judged."""
APPROXIMATELY = 0.8
"""The fraction of a figure that the paper calls approximate which counts as reaching it."""
OPEN_INTERIOR_POINT = ("clarabel", "piqp", "highs_ipx", "highs_hipo", "qoco", "moreau")
INTERIOR_POINT = ("mosek", "gurobi", *OPEN_INTERIOR_POINT)
#: The open solvers that are most like each rival of the paper.
NEAREST = {
    "osqp": ("osqp",),
    "gurobi": OPEN_INTERIOR_POINT,
    "mosek": OPEN_INTERIOR_POINT,
    "pogs": ("pogs_reimplementation",),
}
#: The experiments that test the claims, and their families.
PAPERS = ("example", "schedules", "entries", "lp", "pogs", "threads", "socp")
FAMILIES = ("example", "normal_lp", "lp", "socp4", "socp10")
UNTRIED = "This run tests none of the paper's claims; experiment=all tests them all."

Finding = tuple[str, str]
Judge = Callable[[pd.DataFrame], Finding]


class Claim(NamedTuple):
    statement: str
    test: str
    verdict: str
    evidence: str
    machine: str
    tried: bool
    """Whether its experiment was run on this machine."""


def claims(table: pd.DataFrame) -> Iterator[Claim]:
    """Each is judged only on Algorithm 2, the paper's families and the paper's settings."""
    changed = table["modified"] | (table["solver"] + table["rival"]).str.contains("[", regex=False)
    others = table["ours"] & ~table["solver"].isin(("paper", "auto"))
    table = table.assign(fit=table["family"].isin(FAMILIES) & ~changed & ~others)
    for statement, test, experiment, judge in CLAIMS:
        for (machine,), own in groups(table, ["machine"]):
            rows = own[own["experiment"] == experiment]
            fit = rows[rows["fit"]]
            if rows.empty:
                finding = UNMEASURED, f"experiment={experiment} was not run"
            elif not rows["fit"].all() and not fit["solver"].isin(("paper", "plain")).any():
                finding = UNMEASURED, "no run of Algorithm 2 on the paper's problems, at the paper's settings"
            else:
                finding = judge(fit)
            yield Claim(statement, test, *finding, machine, not rows.empty)


def _on_seeds(seeds: int, holds: object, evidence: str) -> Finding:
    return (_verdict(holds), evidence) if seeds >= SEEDS else (FEW_SEEDS, f"needs {SEEDS} seeds; {evidence}")


def _verdict(holds: object) -> str:
    return HOLDS if holds else FAILS


def _traces(rows: pd.DataFrame, solver: str) -> pd.DataFrame:
    return rows[(rows["solver"] == solver) & rows["trace"].notna()]


def _condition_number(rows: pd.DataFrame) -> Finding:
    traces = sorted(_traces(rows, "plain")["trace"], key=lambda trace: trace["condition_number"])
    if len(traces) < 2:
        return UNMEASURED, "Algorithm 1 did not run under two scalings"
    counts = [trace["close_at"] or np.inf for trace in traces]
    evidence = [
        f"{count} at cond {t['condition_number']:.1f}" for count, t in zip(counts, traces, strict=True)
    ]
    return _verdict(counts != sorted(counts)), "iterations of Algorithm 1 to 1e-6: " + "; ".join(evidence)


def _against_none(rows: pd.DataFrame, variant: str) -> pd.DataFrame:
    """Each run under a schedule, beside the run without conditioning on the same LP."""
    rows = _traces(rows, "paper")
    plain = rows[rows["variant"] == "none"]
    return rows[rows["variant"] == variant].merge(plain, on="instance", suffixes=("", "_none"))


def _one_conditioning(rows: pd.DataFrame) -> Finding:
    if (pairs := _against_none(rows, "once")).empty:
        return UNMEASURED, "no runs with one conditioning and with none"
    sooner = pairs["passed"] & (2 * pairs["iterations"] <= pairs["iterations_none"])
    better = int((sooner | (10 * pairs["error"] <= pairs["error_none"])).sum())
    errors = f"median error {pairs['error'].median():.1e} against {pairs['error_none'].median():.1e}"
    return _on_seeds(len(pairs), 2 * better > len(pairs), f"on {better} of {len(pairs)} LPs; {errors}")


def _tens_of_iterations(rows: pd.DataFrame) -> Finding:
    if (rows := _traces(rows[rows["variant"] == "continuous"], "paper")).empty:
        return UNMEASURED, "no run with continuous conditioning"
    quick = int((rows["passed"] & (rows["iterations"] < 100)).sum())
    span = f"{rows['iterations'].min()} to {rows['iterations'].max()} iterations"
    evidence = f"{quick} of {len(rows)} LPs, to {rows['accuracy'].max():g}; {span}"
    return _on_seeds(len(rows), 2 * quick > len(rows), evidence)


def _even_entries(rows: pd.DataFrame) -> Finding:
    if (pairs := _against_none(rows, "continuous")).empty:
        return UNMEASURED, "no runs with continuous conditioning and with none"
    spans = [[_settling(trace) for trace in pairs[column]] for column in ("trace_none", "trace")]
    without, within = (
        np.array([last / first if first < np.inf else np.inf for first, last in each]) for each in spans
    )
    evener = int((within < without).sum())
    words = [
        f"from {first:g} to {last:g} {name}".replace("inf", "past the last")
        for ((first, last), *_), name in zip(spans, ("without conditioning", "with it"), strict=True)
    ]
    evidence = f"on {evener} of {len(pairs)} LPs; on the first, the middle 80% settle {', '.join(words)}"
    return _on_seeds(len(pairs), 2 * evener > len(pairs), evidence)


def _settling(trace: dict[str, Any]) -> list[float]:
    """The iterations at which a tenth, and nine tenths, of the entries have settled."""
    settled = [iteration or np.inf for iteration in trace["settled"]]
    return list(np.quantile(settled, [0.1, 0.9], method="nearest"))


def _gains(rows: pd.DataFrame, rivals: Sequence[str], device: str, least: float = np.inf) -> pd.DataFrame:
    """Algorithm 2's median speed-up over each rival at each size, on the most threads.

    Where a rival ran out of time, Algorithm 2's time to a fixed accuracy gives a lower bound. That counts
    only if it reaches `least`, as a lower one shows nothing.
    """
    ours = statistics.measured(rows[(rows["solver"] == "paper") & (rows["device"] == device)])
    races = ours[ours["rival"].isin(rivals)]
    races = races.assign(
        gain=(races["rival_seconds"] / races["seconds"]).where(races["passed"], 0.0), bound=False
    )
    late = rows.loc[rows["solver"].isin(rivals) & (rows["status"] == "time_limit")]
    late = late[["instance", "threads", "solver", "variant", "time_limit"]].rename(
        columns={"solver": "rival"}
    )
    fixed = ours[ours["accuracy"].notna() & ours["passed"]].drop(columns=["rival", "variant", "time_limit"])
    bounds = fixed.merge(late, on=["instance", "threads"])
    bounds = bounds.assign(gain=bounds["time_limit"] / bounds["seconds"], bound=True)
    runs = pd.concat([races, bounds[bounds["gain"] >= least]], ignore_index=True)
    runs = (
        runs[~statistics.unlike_pogs(runs) & (runs["threads"] == runs["threads"].max())]
        if len(runs)
        else runs
    )
    by_size = runs.groupby(["family", "variant", "rival", "size"], as_index=False)
    return by_size.agg(gain=("gain", "median"), bound=("bound", "any"), seeds=("seed", "nunique"))


def _at_best_size(gains: pd.DataFrame, size: int) -> pd.DataFrame:
    """For each family and variant, the largest n with enough seeds, and there the quickest rival."""
    ranked = gains.assign(fit=(gains["size"] >= size) & (gains["seeds"] >= SEEDS))
    ranked = ranked.sort_values(["fit", "size", "gain"], ascending=[False, False, True])
    return ranked.drop_duplicates(["family", "variant"]).sort_values(["family", "variant"])


def _in_words(row: Any) -> str:
    seeds = f"{row['seeds']} seed{'s' * (row['seeds'] != 1)}"
    gain = f"{'over ' * row['bound']}{number(row['gain'])}×"
    return f"{gain} at n = {row['size']} ({row['variant'] or row['family']}, {seeds})"


def _speedup(rows: pd.DataFrame, rival: str, device: str, least: float, size: int = LARGE) -> Finding:
    own, gains = rows[rows["solver"] == rival], _gains(rows, [rival], device, least)
    if gains.empty:
        return UNMEASURED, _why_no_race(rows, rival, device) + _nearest(rows, rival, device, least)
    gains = _at_best_size(gains, size)
    evidence = "; ".join(map(_in_words, gains.to_dict("records")))
    if len(gains) < len(own[["family", "variant"]].drop_duplicates()):
        return UNMEASURED, f"some of the rival's settings gave no answer to race; {evidence}"
    if gains["size"].min() < size:
        return UNMEASURED, f"no race at n ≥ {size}; {evidence}"
    return _on_seeds(gains["seeds"].min(), (gains["gain"] >= least).all(), evidence)


def _why_no_race(rows: pd.DataFrame, rival: str, device: str) -> str:
    own = rows[rows["solver"] == rival]
    ours = rows[(rows["rival"] == rival) & (rows["device"] == device)]
    if own.empty:
        return f"{rival} was not in this run"
    if statistics.unlike_pogs(ours).any():
        return f"below n = {statistics.POGS_LEAST_SIZE} its times are not those of POGS"
    if own["passed"].any() and ours.empty:
        return f"no run with devices=[{device}]"
    row = (ours if len(ours) else own).iloc[0]
    return f"{row['label']}: {row['message'] or row['status']}"


def _nearest(rows: pd.DataFrame, rival: str, device: str, least: float) -> str:
    """Our figure against the most similar open solver that ran, for a claim that was not measured."""
    if rival not in NEAREST:
        return ""
    labels = dict(zip(rows["solver"], rows["label"], strict=True))
    any_open = [name for name in labels if not name.startswith(("gurobi", "mosek"))]
    for rivals, place in product((NEAREST[rival], any_open), dict.fromkeys((device, "cpu"))):
        if len(gains := _gains(rows, rivals, place, least if rival == "pogs" else np.inf)):
            # The largest size shows the most, whatever its seeds.
            best = _at_best_size(gains, size=10**9).to_dict("records")
            by_rival = groupby(best, lambda row: labels[row["rival"]])
            figures = "; ".join(f"{name}: {', '.join(map(_in_words, each))}" for name, each in by_rival)
            start = "Against" if place == device else "On the CPU, against"
            return f". {start} the nearest open rival, {figures}"
    return ""


def _cores(rows: pd.DataFrame) -> Finding:
    gains = statistics.thread_gains(rows[rows["solver"] == "paper"])
    if gains.empty:
        return UNMEASURED, "no runs on both one thread and several"
    gains = gains[gains["threads"] == gains["threads"].max()]
    fit = (gains["size"] >= LARGE) & (gains.groupby("size")["seed"].transform("nunique") >= SEEDS)
    gains = gains[fit] if fit.any() else gains
    gains = gains[gains["size"] == gains["size"].max()]
    threads, size, gain = gains["threads"].iloc[0], gains["size"].iloc[0], gains["gain"].median()
    evidence = f"{gain:.3g}× on {threads} threads at n = {size}"
    if threads < 20 or size < LARGE or gains["shared_cores"].any():
        return UNMEASURED, f"needs 20 free cores and n ≥ {LARGE}; {evidence}"
    return _on_seeds(gains["seed"].nunique(), gain >= 10 * APPROXIMATELY, evidence)


def _accuracy(rows: pd.DataFrame) -> Finding:
    races = statistics.measured(rows[(rows["solver"] == "paper") & rows["rival"].isin(INTERIOR_POINT)])
    if races.empty:
        return UNMEASURED, "no race against an interior-point solver"
    matched, rivals = int(races["passed"].sum()), ", ".join(sorted(set(races["rival"])))
    errors = (
        f"median full error {races['error'].median():.1e} against their {races['rival_error'].median():.1e}"
    )
    evidence = f"matched in {matched} of {len(races)} races with {rivals}; {errors}"
    return _on_seeds(races["seed"].nunique(), matched >= 0.9 * len(races), evidence)


def _race_claim(statement: str, least: float, experiment: str, **race: Any) -> tuple[str, str, str, Judge]:
    size = race.get("size", LARGE)
    test = f"a median speed-up of {least:.3g}× or more at the largest n" + (
        f", from {size} up" if size else ""
    )
    return statement, test, experiment, partial(_speedup, least=least, **race)


CLAIMS: list[tuple[str, str, str, Judge]] = [
    (
        "A lower condition number need not mean faster convergence.",
        "some scaling with a higher condition number needs fewer iterations",
        "example",
        _condition_number,
    ),
    (
        "Even one conditioning speeds up convergence significantly.",
        "on most LPs, half the iterations or a tenth of the final error",
        "schedules",
        _one_conditioning,
    ),
    (
        "Continuous conditioning reaches high accuracy within tens of iterations.",
        "most LPs are solved in under 100 iterations",
        "schedules",
        _tens_of_iterations,
    ),
    (
        "Conditioning evens out the convergence of the entries.",
        "on most LPs, the slow entries take a smaller multiple of the quick ones' iterations",
        "entries",
        _even_entries,
    ),
    *(
        _race_claim(
            f"On large LPs, Algorithm 2 on the {place} is {words} faster than {name}.",
            least,
            experiment="lp",
            rival=name.lower(),
            device=device,
        )
        for name, place, device, words, least in (
            ("OSQP", "CPU", "cpu", "over 10×", 10),
            ("OSQP", "GPU", "cuda", "over 10×", 10),
            ("Gurobi", "CPU", "cpu", "about 3.3×", 3.3 * APPROXIMATELY),
            ("Gurobi", "GPU", "cuda", "about 19×", 19 * APPROXIMATELY),
            ("MOSEK", "CPU", "cpu", "over 10×", 10),
            ("MOSEK", "GPU", "cuda", "over 10×", 10),
        )
    ),
    *(
        _race_claim(
            f"Algorithm 2 outperforms POGS at all three tolerances{which}.",
            1,
            experiment="pogs",
            rival=rival,
            device="cpu",
            size=size,
        )
        for rival, size, which in (
            ("pogs", 0, ""),
            ("pogs_reimplementation", statistics.POGS_LEAST_SIZE, " (judged on our reimplementation)"),
        )
    ),
    (
        "Twenty cores are about 10× faster than one.",
        f"a median gain of {10 * APPROXIMATELY:g}× or more on 20 threads or more",
        "threads",
        _cores,
    ),
    _race_claim(
        "On large SOCPs, Algorithm 2 beats MOSEK by a wide margin.",
        2,
        experiment="socp",
        rival="mosek",
        device="cpu",
    ),
    *(
        (
            f"On {kind}, Algorithm 2 reaches the accuracy of interior-point methods.",
            "it matches them in at least 90% of the races",
            experiment,
            _accuracy,
        )
        for kind, experiment in (("LPs", "lp"), ("SOCPs", "socp"))
    ),
]
