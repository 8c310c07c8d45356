"""Summaries of the table. None of them pools machines, thread counts or devices."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from adacone_bench.config import public_sets
from adacone_bench.jobs import base_name as base_name

SHIFT = 0.01
POGS_LEAST_SIZE = 500
SUITE = ["machine", "experiment", "family", "threads", "accuracy"]
CLASS = ["machine", "experiment", "family"]
COMPARISON = [*CLASS, "size", "threads", "accuracy"]
DEFAULT = "auto"
#: A set is split by size only if each part has this many files, and its winner leads by this factor.
LEAST_PART, LEAST_LEAD = 3, 1.1


#: The experiments that the harness has. A user's own is shown like the one that it resembles.
KINDS = (
    *("example", "schedules", "entries", "lp", "pogs", "threads", "socp", "accuracy", "convergence", "dense"),
    *("suite", "sequences", "batches", "ablation", "wide", "kernels", "footprint", "startup", "overhead"),
    "largest",
)
#: A key of a trace that tells which experiment records it. The first that is present decides.
_TRACES = {
    "condition_number": "example",
    "settled": "entries",
    "log_error": "schedules",
    "lu_seconds": "footprint",
    "import_seconds": "startup",
    "compile_seconds": "startup",
}


def groups(table: pd.DataFrame, by: Sequence[str], sort: bool = True) -> Iterator[tuple[Any, pd.DataFrame]]:
    """Each distinct tuple of values, missing ones included, with its rows."""
    yield from table.groupby(list(by), dropna=False, sort=sort)


def measured(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["status"] != "skipped"]


def kinds(table: pd.DataFrame) -> "pd.Series[str]":
    """For each row, its experiment, or for a user's own the one of `KINDS` that it resembles."""
    own = groups(table[~table["experiment"].isin(KINDS)], ["experiment"])
    resembled = {name: _resembled(rows) for (name,), rows in own}
    return table["experiment"].map(lambda name: resembled.get(name, name)).astype(object)


def _resembled(rows: pd.DataFrame) -> str:
    keys = {key for trace in rows["trace"].dropna() for key in trace}
    if traced := [kind for key, kind in _TRACES.items() if key in keys]:
        return traced[0]
    signs = {
        "sequences": rows["sequence"].any(),
        "convergence": rows["curve"].notna().any(),
        "suite": rows["size"].isna().any(),
        "lp": rows["accuracy"].isna().any(),
    }
    return next((kind for kind, shown in signs.items() if shown), "dense")


def effort(runs: pd.DataFrame) -> dict[str, Any]:
    """One solver's medians over seeds, files and repeats, in which a failure is infinite.

    The least and the most are over the problems that it solved.
    """
    good = runs["passed"] & ~runs["wrong"]
    found: dict[str, Any] = {"runs": len(runs), "passed": int(good.sum())}
    for name in ("seconds", "iterations", "factorisations"):
        values = runs[name].astype(float).where(good, np.inf).dropna()
        values = values.groupby(runs["instance"]).median() if runs["instance"].duplicated().any() else values
        solved = values[values < np.inf]
        median = solved.max() if 2 * len(solved) == len(values) else values.median()  # and not half of ∞
        found |= {name: median, f"least_{name}": solved.min(), f"most_{name}": solved.max()}
    return found


def unlike_pogs(races: pd.DataFrame, column: str = "rival") -> "pd.Series[bool]":
    """The races against our POGS reimplementation at sizes where Python's overhead decides its time."""
    return races[column].str.startswith("pogs_reimplementation") & (races["size"].fillna(0) < POGS_LEAST_SIZE)


def speedups(table: pd.DataFrame) -> pd.DataFrame:
    """One row for each rival and size of the paper's race. An unmatched race has a speed-up of 0."""
    races = measured(table[table["rival"] != ""])
    races = races[~unlike_pogs(races)]
    gains = (races["rival_seconds"] / races["seconds"]).where(races["passed"], 0.0)
    labels = dict(zip(table["solver"], table["label"], strict=True))
    by = ["machine", "experiment", "family", "rival", "variant", "solver", "threads", "device", "size"]
    rows = [
        {
            **dict(zip(by, key, strict=True)),
            "rival_label": labels[runs["rival"].iloc[0]],
            "label": runs["label"].iloc[-1],
            "seeds": runs["seed"].nunique(),
            "races": len(runs),
            "matched": int(runs["passed"].sum()),
            "at_floor": int((runs["passed"] & (runs["matched"] == "floor")).sum()),
            **{
                column: _median(runs[column])
                for column in (
                    "rival_seconds",
                    "seconds",
                    "rival_error",
                    "error",
                    "iterations",
                    "factorisations",
                )
            },
            "speedup": runs["speedup"].median(),
            "least_speedup": runs["speedup"].min(),
            "most_speedup": runs["speedup"].max(),
        }
        for key, runs in groups(races.assign(speedup=gains), by)
    ]
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=by)


def at_largest_size(ratios: pd.DataFrame) -> pd.DataFrame:
    """Of each series of `speedups`, the row with the largest n."""
    series = list(ratios.columns[: list(ratios.columns).index("size")])
    return ratios.sort_values([*series, "size"]).drop_duplicates(series, keep="last")


def thread_gains(table: pd.DataFrame) -> pd.DataFrame:
    """Each passing CPU run on several threads, with `gain`: its time on one thread over its own."""
    runs = table[table["passed"] & (table["device"] == "cpu")]
    same = ["machine", "experiment", "family", "instance", "solver", "accuracy", "repeat"]
    single = runs.loc[runs["threads"] == 1, [*same, "seconds"]].rename(columns={"seconds": "single_seconds"})
    pairs = runs[runs["threads"] > 1].merge(single, on=same)
    return pairs.assign(gain=pairs["single_seconds"] / pairs["seconds"])


def past_a_limit(table: pd.DataFrame) -> "pd.Series[bool]":
    return (table["status"] == "skipped") & table["message"].str.startswith("passed the ")


def series_names(runs: pd.DataFrame) -> "pd.Series[str]":
    return runs["label"].where(runs["device"] == "cpu", runs["label"] + ", GPU")


def solve_times(suite: pd.DataFrame) -> pd.DataFrame:
    """Instances by solvers: the median time over repeats, and infinity unless every repeat passed.

    A file that every solver skipped is left out, and so is a solver that skipped every file.
    """
    runs = measured(suite)
    solved = runs["passed"] & ~runs["wrong"]
    times = runs["seconds"].where(solved, np.inf).groupby([runs["instance"], series_names(runs)])
    return times.median().where(times.max() < np.inf).unstack().fillna(np.inf)


def shifted_geometric_mean(times: ArrayLike, shift: float = SHIFT) -> float:
    return float(np.exp(np.mean(np.log(np.asarray(times, dtype=float) + shift))) - shift)


def performance_ratios(times: pd.DataFrame) -> dict[str, NDArray[np.float64]]:
    """Dolan and Moré's ratios of each time to the best on that instance, sorted. A failure's is infinite."""
    ratios = times.div(times.min(axis=1), axis=0).fillna(np.inf)
    return {str(name): np.sort(ratios[name].to_numpy(dtype=float)) for name in times}


def summary(table: pd.DataFrame, with_effort: bool = False) -> pd.DataFrame:
    """Each solver's solved count and shifted geometric mean in each comparison at fixed accuracy.

    A failure is charged the time limit. `relative` is a mean over the default method's, or else the least.
    """
    rows, table = [], table[~table["sequence"]]
    # A solver that hit a limit at a smaller size was spared this one, and has not solved it.
    table = table.assign(status=table["status"].mask(past_a_limit(table), "time_limit"))
    for key, runs in groups(measured(table), COMPARISON):
        times, limit, names = solve_times(runs), runs["time_limit"].max(), series_names(runs)
        means = {name: shifted_geometric_mean(times[name].replace(np.inf, limit)) for name in times}
        default = names[(runs["solver"] == DEFAULT) & (runs["device"] == "cpu")]
        for name, mean in means.items():
            own = runs[names == name]
            rows.append(
                {
                    **dict(zip(COMPARISON, key, strict=True)),
                    **own.iloc[-1][["solver", "device", "color", "family_label", "tuned"]],
                    "label": name,
                    "ours": bool(own["ours"].any()),
                    "effort": effort(own) if with_effort else None,
                    "solved": int(np.isfinite(times[name]).sum()),
                    "wrong": own.loc[own["wrong"], "instance"].nunique() if any(own["known"]) else np.nan,
                    "files": len(times),
                    "time_limit": limit,
                    "cut_off": bool((own["status"] == "time_limit").all()),
                    "mean_seconds": mean,
                    "relative": mean / (means[default.iloc[0]] if len(default) else min(means.values())),
                }
            )
    if not rows:
        return pd.DataFrame(columns=[*COMPARISON, "solver", "ours", "device", "relative"])
    return pd.DataFrame(rows).astype({"size": "Int64"}).sort_values([*COMPARISON, "mean_seconds"])


def sequence_summary(table: pd.DataFrame) -> pd.DataFrame:
    """Each solver on each sequence, in its quickest set-up, the quickest solver first.

    `seconds` is the mean time of a step, as a median over seeds and repeats. It is infinite if one failed.
    """
    runs = measured(table[table["sequence"]])
    rows = []
    for _, each in groups(runs, [*SUITE, "solver", "variant"]):
        failed = each[~each["passed"]]
        times = each[["seconds", "first_seconds"]].median().to_dict() | {
            "worst_seconds": each["worst_seconds"].max()
        }
        shown = (
            failed.iloc[0].to_dict() | {"seconds": np.inf} if len(failed) else each.iloc[0].to_dict() | times
        )
        rows.append(shown)
    if not rows:
        return runs.assign(relative=np.nan)
    best = pd.DataFrame(rows).sort_values([*SUITE, "seconds"]).drop_duplicates([*SUITE, "solver"])
    ours = best["seconds"].where((best["solver"].map(base_name) == DEFAULT) & best["passed"])
    return best.assign(relative=best["seconds"] / ours.groupby([best[key] for key in SUITE]).transform("min"))


def suite_summary(table: pd.DataFrame) -> pd.DataFrame:
    return summary(table[table["size"].isna()], with_effort=True)


def compared(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the experiments that set the default method against rivals at equal accuracy."""
    return table[
        kinds(table).isin(("dense", "wide", "suite")) & table["accuracy"].notna() & table["trace"].isna()
    ]


def is_ours(rows: pd.DataFrame) -> "pd.Series[bool]":
    """Our own methods, and whatever an experiment lists under `ours`."""
    return rows["solver"].map(base_name).isin((DEFAULT, "paper", "plain", "cold")) | rows["ours"].astype(bool)


def share(row: Any) -> str:
    """How much of its collection a set of files is, from a row with `family`, `family_label` and `files`."""
    entry = public_sets().get(row["family"], {})
    if entry.get("label") != row["family_label"]:
        return f"{row['files']} file{'s' * int(row['files'] != 1)}"
    whole = entry.get("whole", 0)
    return f"{row['files']} of {whole}" if row["files"] <= whole else f"{row['files']} selected"


class Part(NamedTuple):
    words: str
    plain: float


class Duel(NamedTuple):
    """One solver against another, on the problems that both solve."""

    files: int
    plain: float
    """The geometric mean of the first one's speed-ups, with no shift."""
    parts: tuple[Part, ...]
    """The smaller and the larger files, if they have different winners."""


def contest(table: pd.DataFrame, row: Any) -> pd.DataFrame:
    """The runs behind a row of `summary`."""
    return table.merge(
        pd.DataFrame([{key: row[key] for key in COMPARISON}]).astype(table.dtypes[COMPARISON].to_dict())
    )


def duel(runs: pd.DataFrame, first: str, second: str) -> Duel:
    """A file's size is its rows plus its columns. The cut is the one that leaves the two largest leads."""
    times = solve_times(runs).reindex(columns=[first, second], fill_value=np.inf)
    times = times[(times < np.inf).all(axis=1)]
    if times.empty:
        return Duel(0, np.nan, ())
    sizes = (runs["rows"] + runs["columns"]).astype(float).groupby(runs["instance"]).max()
    sizes = sizes[times.index].sort_values()
    gains = np.log(times[second] / times[first])[sizes.index].to_numpy()
    cuts = [
        cut
        for cut in range(LEAST_PART, len(gains) - LEAST_PART + 1)
        if sizes.iloc[cut - 1] < sizes.iloc[cut]
        and min(gains[:cut].mean(), gains[cut:].mean()) < -np.log(LEAST_LEAD)
        and max(gains[:cut].mean(), gains[cut:].mean()) > np.log(LEAST_LEAD)
    ]
    parts: tuple[Part, ...] = ()
    if cuts:
        cut = max(cuts, key=lambda cut: abs(gains[:cut].sum() - gains[cut:].sum()))
        parts = (
            Part(f"the {cut} with m + n ≤ {sizes.iloc[cut - 1]:.0f}", float(np.exp(gains[:cut].mean()))),
            Part(f"the {len(gains) - cut} larger", float(np.exp(gains[cut:].mean()))),
        )
    return Duel(len(gains), float(np.exp(gains.mean())), parts)


def against_the_quickest(runs: pd.DataFrame, ours: str, limit: float) -> float:
    """Our speed-up in the shifted geometric mean, if the rival were chosen anew for each problem."""
    runs = runs.assign(status=runs["status"].mask(past_a_limit(runs), "time_limit"))
    times = solve_times(runs).replace(np.inf, limit)
    rivals = solve_times(runs[~is_ours(runs)]).reindex(times.index).min(axis=1)
    quickest = rivals.replace(np.inf, limit).fillna(limit)
    return shifted_geometric_mean(quickest) / shifted_geometric_mean(times[ours])


def leads(table: pd.DataFrame) -> pd.DataFrame:
    """The default method on the CPU beside the rival, or the rival's method, with the least mean time."""
    every = summary(table)
    ours = every[(every["solver"] == DEFAULT) & (every["device"] == "cpu")]
    if ours.empty:
        return ours
    best = every[~is_ours(every)].drop_duplicates(COMPARISON)
    names = {"relative": "speedup", **{name: f"rival_{name}" for name in ("label", "solved", "cut_off")}}
    found = ours.merge(best[[*COMPARISON, *names]].rename(columns=names), on=COMPARISON)
    duels = [duel(contest(table, row), row["label"], row["rival_label"]) for row in found.to_dict("records")]
    return found.assign(duel=pd.Series(duels, dtype=object))


def headline_leads(table: pd.DataFrame) -> pd.DataFrame:
    """The `leads` of each class, at its tightest accuracy and at the largest size that a rival solved."""
    found = leads(table)
    if found.empty:
        return found
    ranked = found.assign(answered=found["rival_solved"] > 0).sort_values(
        ["accuracy", "answered", "size"], ascending=[True, False, False]
    )
    chosen = ranked.drop_duplicates(CLASS)[[*CLASS, "accuracy", "size"]]
    return found.merge(chosen, on=[*CLASS, "accuracy", "size"]).sort_values(
        ["size", "family_label", "machine", "threads"], key=_generated_first
    )


def _generated_first(column: "pd.Series[Any]") -> "pd.Series[Any]":
    if column.name == "family_label":
        return column.str.casefold()
    return column.isna() if column.name == "size" else column


def power(accuracy: float) -> str:
    """1e-4, as people write it."""
    return np.format_float_scientific(accuracy, trim="-", exp_digits=1)


def _median(values: "pd.Series[float]") -> float:
    return float(values.astype(float).dropna().median())
