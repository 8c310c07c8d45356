"""Where the default method wins and loses, in a few rows. The README has this table."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import pandas as pd

from adacone_bench import statistics
from adacone_bench.report.tables import Cells, number
from adacone_bench.statistics import DEFAULT, SUITE, groups

_HEADER = ["problems", "best rival", "solved, we : it", "our speed-up"]
#: A public set that shares the row of a related one.
_BESIDE = {"netlib-infeasible": "netlib", "socp-relaxed": "socp", "power": "exponential", "sdp-large": "sdp"}


class _Matchup(NamedTuple):
    """The default method against the best rival, on one class of problem."""

    label: str
    rival: str
    solved: int
    rival_solved: int
    problems: int
    speedup: float
    """The plain geometric mean on the problems that both solve, and NaN if there are none."""
    is_bound: bool = False
    """The rival hit the time limit on every problem, so `speedup` is a lower bound."""

    @property
    def lost(self) -> bool:
        return self.speedup < 1 or self.solved < max(self.rival_solved, 1)


def advice(table: pd.DataFrame) -> Cells:
    """Generated families, sets of files and re-solves, each on its fewest threads."""
    rows = []
    for (machine,), runs in groups(table, ["machine"]):
        where = f", {machine}" * (table["machine"].nunique() > 1)
        leads = statistics.headline_leads(statistics.compared(runs))
        classes = leads.drop_duplicates(statistics.CLASS).to_dict("records") if len(leads) else []
        found = [
            *_generated([lead for lead in classes if pd.notna(lead["size"])]),
            *_sets([lead for lead in classes if pd.isna(lead["size"])]),
            *_resolves(runs),
        ]
        rows += [[name + where, *rest] for name, *rest in found]
    return Cells(_HEADER, rows)


def _generated(leads: list[Any]) -> Iterator[list[str]]:
    """One row for the families that we win, and one that names in full those that we lose."""
    won = [lead for lead in leads if not _of_lead(lead).lost]
    lost = [lead for lead in leads if _of_lead(lead).lost]
    if won:
        names = _listed(lead["family_label"].partition(",")[0] for lead in won)
        sizes = _span(map(str, sorted(lead["size"] for lead in won)))
        yield _merged(f"{names}, n = {sizes}", list(map(_of_lead, won)))
    if lost:
        yield _itemised([_of_lead(lead, f", n = {lead['size']}") for lead in lost])


def _sets(leads: list[Any]) -> Iterator[list[str]]:
    rows: dict[str, list[_Matchup]] = {}
    for lead in sorted(leads, key=lambda lead: lead["family"] in _BESIDE):
        rows.setdefault(_BESIDE.get(lead["family"], lead["family"]), []).append(_of_lead(lead))
    return map(_itemised, rows.values())


def _resolves(table: pd.DataFrame) -> Iterator[list[str]]:
    """One row for the sequences and batches that we win, and one that names those that we lose."""
    summary = statistics.sequence_summary(table)
    found: dict[tuple[str, str], _Matchup] = {}
    for _, runs in groups(summary, SUITE):  # the fewest threads and the tightest accuracy come first
        ours, rivals = runs[runs["solver"] == DEFAULT], runs[~statistics.is_ours(runs) & runs["passed"]]
        if len(ours) and len(rivals):
            own, best = ours.iloc[0], rivals.iloc[0]
            speedup = best["seconds"] / own["seconds"] if own["passed"] else float("nan")
            matchup = _Matchup(own["family_label"], best["label"], int(own["passed"]), 1, 1, speedup)
            found.setdefault((own["experiment"], own["family"]), matchup)
    won = {key: each for key, each in found.items() if not each.lost}
    if won:
        batches = sum(experiment == "batches" for experiment, _ in won)
        counts = (len(won) - batches, "sequence", "sequences"), (batches, "batch", "batches")
        names = " and ".join(f"{count} {one if count == 1 else more}" for count, one, more in counts if count)
        yield _merged(f"re-solves that we win: {names}", list(won.values()))
    if lost := [each for each in found.values() if each.lost]:
        names = _listed(each.label + " (failed)" * (not each.solved) for each in lost)
        yield _merged(f"re-solves that we lose: {names}", lost)


def _of_lead(lead: Any, suffix: str = "") -> _Matchup:
    is_bound = bool(lead["rival_cut_off"] and lead["solved"])
    return _Matchup(
        label=lead["family_label"] + suffix,
        rival=lead["rival_label"],
        solved=lead["solved"],
        rival_solved=lead["rival_solved"],
        problems=lead["files"],
        speedup=lead["speedup"] if is_bound else lead["duel"].plain,
        is_bound=is_bound,
    )


def _merged(name: str, matchups: list[_Matchup]) -> list[str]:
    """Total counts and the range of the speed-ups. The matchups are all wins or all losses."""
    timed = sorted((each for each in matchups if pd.notna(each.speedup)), key=lambda each: each.speedup)
    rivals = _listed(sorted(each.rival for each in matchups))
    return [name, rivals, _counts(*matchups), _span(map(_speedup, timed))]


def _itemised(matchups: list[_Matchup]) -> list[str]:
    """Each matchup keeps its own figures, so that a win cannot hide a loss beside it."""
    rivals = [each.rival for each in matchups]
    columns = (
        [each.label for each in matchups],
        rivals if len(set(rivals)) > 1 else rivals[:1],
        map(_counts, matchups),
        map(_speedup, matchups),
    )
    return ["; ".join(column) for column in columns]


def _counts(*matchups: _Matchup) -> str:
    ours, theirs = sum(each.solved for each in matchups), sum(each.rival_solved for each in matchups)
    return f"{ours} : {theirs} of {sum(each.problems for each in matchups)}"


def _speedup(matchup: _Matchup) -> str:
    if pd.isna(matchup.speedup):
        return "none"
    ratio = min(matchup.speedup, 0.99) if matchup.speedup < 1 else matchup.speedup  # no loss rounds to 1
    return f"{'over ' * matchup.is_bound}{number(ratio, '.2g' if ratio < 99 else '.0f')}×"


def _listed(names: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(names))


def _span(ordered: Iterable[str]) -> str:
    values = list(ordered) or ["none"]
    return " to ".join(dict.fromkeys([values[0], values[-1]]))
