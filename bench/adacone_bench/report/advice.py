"""Which solver to use on each class of problem, as far as a run shows. The README has this table."""

from collections.abc import Iterator
from statistics import geometric_mean
from typing import Any

import numpy as np
import pandas as pd

from adacone_bench import statistics
from adacone_bench.report.tables import Cells, number
from adacone_bench.statistics import DEFAULT, SUITE, groups, shifted_geometric_mean

_HEADER = [
    "your problem",
    "use",
    "best rival",
    "solved, we : it",
    "our speed-up",
    "against the quickest on each",
]


def advice(table: pd.DataFrame) -> Cells:
    """A line for each class on its fewest threads, and then the sequences."""
    compared, rows = statistics.compared(table), []
    leads = statistics.headline_leads(compared)
    for lead in leads.drop_duplicates(statistics.CLASS).to_dict("records") if len(leads) else []:
        size = "" if pd.isna(lead["size"]) else f", n = {lead['size']}"
        each = _against_the_quickest(statistics.contest(compared, lead), lead["label"], lead["time_limit"])
        counts, bound = f"{lead['solved']} : {lead['rival_solved']} of {lead['files']}", lead["rival_cut_off"]
        ratios = (
            f"{'over ' * bound}{number(ratio, '.2g' if ratio < 99 else '.0f')}×"
            for ratio in (lead["speedup"], each)
        )
        rows.append([lead["family_label"] + size, _use(lead), lead["rival_label"], counts, *ratios])
    return Cells(_HEADER, rows + list(_sequences(table)))


def _use(lead: Any) -> str:
    def winner(speedup: float) -> str:
        level = 1 / statistics.LEAST_LEAD <= speedup <= statistics.LEAST_LEAD
        return "either" if level else "adacone" if speedup > 1 else str(lead["rival_label"])

    if not lead["duel"].parts:
        return winner(lead["speedup"])
    small, large = (winner(part.plain) for part in lead["duel"].parts)
    return f"{small} if small, else {large}"


def _against_the_quickest(runs: pd.DataFrame, ours: str, limit: float) -> float:
    """Our speed-up if the rival were chosen anew for each problem."""
    runs = runs.assign(status=runs["status"].mask(statistics.past_a_limit(runs), "time_limit"))
    times = statistics.solve_times(runs).replace(np.inf, limit)
    rivals = statistics.solve_times(runs[~statistics.is_ours(runs)]).reindex(times.index).min(axis=1)
    return shifted_geometric_mean(rivals.replace(np.inf, limit).fillna(limit)) / shifted_geometric_mean(
        times[ours]
    )


def _sequences(table: pd.DataFrame) -> Iterator[list[str]]:
    """One line for the sequences on which our mean step is the quickest, and one for each other sequence."""
    won: list[tuple[str, float]] = []
    for _, runs in groups(statistics.sequence_summary(table), SUITE):
        ours, rivals = runs[runs["solver"] == DEFAULT], runs[~statistics.is_ours(runs) & runs["passed"]]
        if ours.empty or rivals.empty:
            continue
        own, best = ours.iloc[0], rivals.iloc[0]
        if (speedup := best["seconds"] / own["seconds"]) > 1:
            won.append((best["label"], speedup))
        else:
            counts, ratio = f"{int(own['passed'])} : 1 of 1", f"{speedup:.2g}×" * bool(own["passed"])
            yield [f"re-solves: {own['family_label']}", best["label"], best["label"], counts, "", ratio]
    if won:
        names, count = ", ".join(sorted({name for name, _ in won})), len(won)
        mean = f"{geometric_mean(speedup for _, speedup in won):.2g}×"
        yield ["re-solves: any other sequence", "adacone", names, f"{count} : {count} of {count}", "", mean]
