"""Before and after: the change from an earlier run, problem by problem, and whether it is more than noise.

Changes in time are logarithms of after / before. Only problems that both runs solved have one.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from adacone_bench.statistics import base_name, groups, measured

SERIES = ["machine", "experiment", "family", "solver", "variant", "rival", "accuracy", "threads", "device"]
PROBLEM = [*SERIES, "instance"]
COUNTS = ("iterations", "factorisations")
#: Two runs of one program, some minutes apart, differ by this much on an ordinary machine.
LEAST_NOISE = math.log(1.1)
#: The standard deviation of a time's logarithm, where no repeats measure it.
ASSUMED_SPREAD = 0.12


def timed(table: pd.DataFrame) -> pd.DataFrame:
    return measured(table[table["trace"].isna() & (table["status"] != "interrupted")])


def problems(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """One row for each problem and solver that both runs have, with `change` and its `noise`."""
    before, after = map(timed, (before, after))
    if before.empty or after.empty:
        return pd.DataFrame()
    pairs = _medians(after).merge(_medians(_aligned(before, after)), on=PROBLEM, suffixes=("", "_before"))
    pairs["change"] = np.log(pairs["seconds"] / pairs["seconds_before"])
    pairs["noise"], pairs["repeated"] = np.nan, False
    for _, series in groups(pairs, SERIES):
        both = series[series["change"].notna()]
        freedom = int((both["repeats"] + both["repeats_before"] - 2).sum())
        spread, quantile = ASSUMED_SPREAD, 2.0
        if freedom >= 2:
            spread = math.sqrt((both["squares"] + both["squares_before"]).sum() / freedom)
            quantile = stdtrit(freedom, 0.975)
        width = quantile * spread * np.sqrt(1 / both["repeats"] + 1 / both["repeats_before"])
        pairs.loc[both.index, "noise"], pairs.loc[series.index, "repeated"] = width, freedom >= 2
    pairs["unchanged"] = (pairs["version"] == pairs["version_before"]) & (
        pairs["fingerprint"] == pairs["fingerprint_before"]
    )
    pairs["sampling"], pairs["drift"] = pairs["noise"], _drift(pairs)
    return pairs.assign(noise=(pairs["sampling"] + pairs["drift"]).clip(lower=LEAST_NOISE))


def _drift(pairs: pd.DataFrame) -> "pd.Series[float]":
    """For each row, how far the other, unchanged solvers on that set have moved. It counts as noise."""
    drift = pd.Series(0.0, pairs.index)
    for _, beside in groups(pairs, ["machine", "experiment", "family"]):
        for (solver,), own in groups(beside, ["solver"]):
            drift[own.index] = abs(
                beside.loc[beside["unchanged"] & (beside["solver"] != solver), "change"].mean()
            )
    return drift.fillna(0.0)


def means(pairs: pd.DataFrame) -> pd.DataFrame:
    """One row for each solver on each set. With one problem, its noise is that problem's."""
    rows = []
    for _, series in groups(pairs, SERIES):
        first, both = series.iloc[0], series[series["change"].notna()]
        sampling = math.sqrt((both["sampling"] ** 2).sum()) / max(len(both), 1)
        rows.append(
            {
                **first[[*SERIES, "label", "family_label", "repeated"]],
                "files": len(series),
                **{name: int(series[name].sum()) for name in ("solved", "solved_before")},
                "change": both["change"].mean(),
                "noise": max(LEAST_NOISE, sampling + first["drift"]),
                **{name: _ratio(both[name], both[f"{name}_before"]) for name in COUNTS},
                "unchanged": bool(series["unchanged"].all()),
            }
        )
    return pd.DataFrame(rows)


def _ratio(after: "pd.Series[float]", before: "pd.Series[float]") -> float:
    """The geometric mean of after / before. A count of 0 is taken as 1, so that it has a logarithm."""
    return float(np.exp(np.log(after.clip(lower=1) / before.clip(lower=1)).mean()))


def _aligned(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """The earlier rows under the later names, where a solver's options or the one machine have changed."""
    old, new = set(before["solver"]), set(after["solver"])
    parts = [before]
    for name in new - old:
        relatives = [each for each in old if base_name(each) == base_name(name)]
        if len(relatives) == 1 or base_name(name) in relatives:
            parts.append(before[before["solver"] == min(relatives, key=len)].assign(solver=name))
    before = pd.concat(parts)
    if before["machine"].nunique() == after["machine"].nunique() == 1:
        return before.assign(machine=after["machine"].iloc[0])
    return before


def _medians(table: pd.DataFrame) -> pd.DataFrame:
    """Over repeats. `squares` is the sum of the squared deviations of the times' logarithms."""
    good = table["passed"] & ~table["wrong"]
    numbers: dict[str, Any] = {name: table[name].astype(float) for name in COUNTS}
    runs = table.assign(solved=good, log=np.log(table["seconds"].where(good)), **numbers)
    found = runs.groupby(PROBLEM, dropna=False).agg(
        **{name: (name, "median") for name in ("seconds", *COUNTS)},
        **{name: (name, "last") for name in ("label", "family_label", "version", "fingerprint")},
        solved=("solved", "all"),
        repeats=("solved", "size"),
        variance=("log", "var"),
    )
    squares = found["variance"].fillna(0) * (found["repeats"] - 1)
    return found.assign(seconds=found["seconds"].where(found["solved"]), squares=squares).reset_index()
