"""The lines that end a run: whether the paper reproduces, who won by how much, and what was skipped."""

import textwrap
from collections import Counter
from itertools import groupby
from typing import NamedTuple

import pandas as pd

from adacone_bench import statistics
from adacone_bench.report.claims import UNTRIED, claims
from adacone_bench.report.performance import Table
from adacone_bench.report.steps import batches, steps
from adacone_bench.report.tables import Cells, number, setting, shortened
from adacone_bench.running.verdict import MALFORMED
from adacone_bench.statistics import DEFAULT, groups, power

LINES, SKIP_LINES, WIDTH = 20, 4, 110
#: These have a short table of their own in place of a winner.
NO_CONTEST = ("threads", "footprint", "startup", "overhead", "largest")


_NOT_IN_THE_TERMINAL = ("limit (s)", "relative time", "defaults tuned on it", "range over seeds (s)")


class _Line(NamedTuple):
    problems: str
    size: int | None
    setting: str
    winner: str
    time: str
    other: str
    margin: str


def on_the_paper(table: pd.DataFrame) -> str:
    """The claims whose experiments were run, under a count of their verdicts."""
    every = list(claims(table))
    if not (tried := [claim for claim in every if claim.tried]):
        return UNTRIED
    counts = Counter(claim.verdict for claim in tried)
    rest = len({claim.statement for claim in every} - {claim.statement for claim in tried})
    totals = [*(f"{word}: {count}" for word, count in counts.items()), *[f"not run: {rest}"] * bool(rest)]
    lines, width = [f"The verdict on the paper's claims ({'; '.join(totals)})"], max(map(len, counts)) + 2
    for claim in tried:
        machine = f"{claim.machine}: " * (table["machine"].nunique() > 1)
        for start, words in ((claim.verdict, claim.statement), ("", f"  {machine}{claim.evidence}")):
            words = "".join(letter if letter.isprintable() else "?" for letter in words)
            lines.append(
                textwrap.fill(start.ljust(width) + words, WIDTH, subsequent_indent=" " * (width + 2))
            )
    return "\n".join(lines)


def verdict(table: pd.DataFrame, tables: dict[str, Table]) -> list[str]:
    """The paragraphs of the verdict."""
    timed = table[table["trace"].isna() & ~table["experiment"].isin(NO_CONTEST)]
    raced = timed["experiment"].isin(timed.loc[timed["accuracy"].isna(), "experiment"])
    fixed, races = _at_equal_accuracy(timed[~raced]), _races(timed[raced])
    room = LINES - min(len(races), LINES // 5)
    if crowded := len(fixed) > room:
        fixed = _at_equal_accuracy(_main_contests(timed[~raced]))
        fixed = [line for line in fixed if len(fixed) <= room or not line.problems.startswith(" ")]
    parts = []
    if fixed:
        header = ["problems", "quickest, solved", "seconds", "against, solved", "ahead by"]
        title = "At equal verified accuracy" + " (the main contests; the report has all)" * crowded
        parts.append(f"{title}\n{_as_text(header, fixed, room)}")
        if timed.loc[~raced, "size"].isna().any():
            parts[-1] += "\nMeans have a shift of 10 ms and charge failures the limit; plain ones do neither."
    if races:
        header = ["problems", "quickest", "seconds", "against", "speed-up"]
        whose = "Algorithm 2's" if _only_algorithm_2(timed) else "each method's"
        title = f"The paper's race: {whose} speed-up over the quickest rival, at that one's accuracy\n"
        parts.append(title + _as_text(header, races, LINES - min(len(fixed), room)))
    in_batch = timed["experiment"] == "batches"
    if (sequences := steps(timed[~in_batch])).rows:
        parts.append(f"Milliseconds a step, with every step verified\n{shortened(sequences, LINES)}")
    if (batched := batches(timed[in_batch])).rows:
        parts.append(f"Milliseconds a problem in a batch, with each verified\n{shortened(batched, LINES)}")
    shown = ["sweep", "convergence", *(() if parts else NO_CONTEST)]
    return parts + [
        f"{each.title}\n{shortened(each.cells.without(_NOT_IN_THE_TERMINAL), LINES)}"
        for name, each in tables.items()
        if name in shown and not (name == "convergence" and "sweep" in tables)
    ]


def _only_algorithm_2(table: pd.DataFrame) -> bool:
    return set(table.loc[table["rival"] != "", "solver"]) <= {"paper"}


def left_out(table: pd.DataFrame) -> list[str]:
    """A line for each reason to skip, and one for the runs that failed."""
    lines = []
    skipped = table[table["status"] == "skipped"]
    # Reasons that differ only in a size, or in what is wrong with one file, share a line.
    kinds = skipped["message"].str.replace(r"\d+|(?<=^cannot be read).*", "", regex=True)
    for _, runs in groups(skipped.assign(kind=kinds), ["kind"]):
        who = ", ".join(
            dict.fromkeys(runs["label"].where(runs["device"] == "cpu", runs["label"] + " on the GPU"))
        )
        reason = runs["message"].iloc[0] + ", and the like" * (runs["message"].nunique() > 1)
        lines.append(f"Skipped {who} ({len(runs)} run{'s' * (len(runs) > 1)}): {reason}")
    lines.sort(key=lambda line: "the profile caps" in line or "does not take" in line)
    if len(lines) > SKIP_LINES + 1:
        lines[SKIP_LINES:] = [f"The report has {len(lines) - SKIP_LINES} more reasons to skip."]
    ran = statistics.measured(table[table["trace"].isna()])
    # A rival's other set-ups on a sequence do not matter once one has passed.
    settled = ran["sequence"] & ran.groupby(["instance", "solver"])["passed"].transform("any")
    ran = ran[~settled]
    if len(failed := ran[~ran["passed"] | ran["wrong"]]):
        words = failed["status"].str.replace("_", " ").mask(failed["wrong"], "wrong answer")
        lines.append(
            "Failed: " + ", ".join(f"{count} {word}" for word, count in words.value_counts().items())
        )
    if len(broken := ran[ran["status"].isin(("error", "crashed")) | ran["message"].str.contains(MALFORMED)]):
        lines.append(f"The first error, of {broken['label'].iloc[0]}: {broken['message'].iloc[0]}")
    shown = ("".join(letter if letter.isprintable() else "?" for letter in line) for line in lines)
    return [
        textwrap.fill(line, WIDTH, subsequent_indent="  ", max_lines=3, placeholder="…") for line in shown
    ]


def _main_contests(table: pd.DataFrame) -> pd.DataFrame:
    """The headline's experiments if there are any, at the tightest accuracy and on the fewest threads."""
    table = statistics.compared(table) if len(statistics.compared(table)) else table
    for column in ("accuracy", "threads"):
        table = table[table[column] == table.groupby(statistics.CLASS)[column].transform("min")]
    return table


def _at_equal_accuracy(table: pd.DataFrame) -> list[_Line]:
    lines = []
    summary, order = statistics.summary(table), [*statistics.CLASS, "threads", "accuracy", "size"]
    for _, solvers in groups(summary, order):
        first, rest = solvers.iloc[0], solvers.iloc[1:]
        ours = statistics.is_ours(rest)
        # A rival that wins is set against our default method, and one of ours against the best rival.
        preferred = rest[~ours] if statistics.is_ours(solvers).iloc[0] else rest[rest["solver"] == DEFAULT]
        size = None if pd.isna(first["size"]) else int(first["size"])
        name = first["family_label"] + ("" if size else f" ({statistics.share(first)})")
        line = _Line(
            name, size, f", to {power(first['accuracy'])}{setting(first, summary)}", "none", "", "", ""
        )
        if first["solved"]:
            line = line._replace(winner=_solved(first), time=number(first["mean_seconds"]))
        if rest.empty or not first["solved"]:
            lines.append(line)
            continue
        other = (preferred if len(preferred) else rest).iloc[0]
        ratio = other["mean_seconds"] / first["mean_seconds"]
        margin = (
            "over " * int(other["cut_off"])
            + f"{number(ratio)}×"
            + ", a near tie" * int(ratio < statistics.LEAST_LEAD)
        )
        duel = statistics.duel(statistics.contest(table, first), first["label"], other["label"])
        if size is None and duel.files:
            margin += f"; plain {number(duel.plain)}×"
        lines.append(line._replace(other=_solved(other), margin=margin))
        for part in duel.parts:
            quick, slow = (first, other) if part.plain > 1 else (other, first)
            margin = f"plain {number(max(part.plain, 1 / part.plain))}×"
            lines.append(_Line(f"  {part.words}", None, "", quick["label"], "", slow["label"], margin))
    return lines


def _solved(row: "pd.Series[str]") -> str:
    return f"{row['label']} {row['solved']}/{row['files']}"


def _behind(ratio: float) -> str:
    return f"{number(ratio)}× slower" if ratio >= statistics.LEAST_LEAD else "a near tie"


def _races(table: pd.DataFrame) -> list[_Line]:
    """The quickest rival on its defaults, beside our default method at its own, tighter accuracy."""
    lines, ratios = [], statistics.speedups(table)
    alone = table[(table["rival"] == "") & ~statistics.unlike_pogs(table, "solver")]
    same = ["machine", "experiment", "family", "threads", "size"]
    for key, runs in groups(statistics.measured(alone), same):
        timed = runs.assign(seconds=runs["seconds"].where(runs["passed"], float("inf")))
        medians = timed.groupby(["solver", "variant", "device"])["seconds"].transform("median")
        ranked = timed.assign(seconds=medians, label=statistics.series_names(timed)).sort_values("seconds")
        ranked = ranked[ranked["seconds"] < float("inf")]
        if ranked.empty:
            continue
        rival, ours = ranked[ranked["accuracy"].isna()].head(1), ranked[ranked["accuracy"].notna()].head(1)
        ours = ours.assign(
            label=[f"{label} to {power(to)}" for label, to in ours[["label", "accuracy"]].to_numpy()]
        )
        first, *others = (row for _, row in pd.concat([rival, ours]).sort_values("seconds").iterrows())
        against = "".join(f"{row['label']}, {_behind(row['seconds'] / first['seconds'])}" for row in others)
        race = ratios[(ratios[same] == list(key)).all(axis=1)].merge(
            rival[["solver", "variant"]].rename(columns={"solver": "rival"})
        )
        ranking = (
            race.sort_values("speedup", ascending=False).drop_duplicates("solver") if len(race) else race
        )
        gains = {row["label"]: row["speedup"] for row in ranking.to_dict("records")}
        named = [
            f"{label} {number(gain)}×" if gain else f"{label} unmatched" for label, gain in gains.items()
        ]
        margin = ", ".join(named[:3]) + ", …" * (len(named) > 3)
        if _only_algorithm_2(table):
            margin = "".join(f"{number(gain)}×" for gain in gains.values())
        shared = table.loc[table["family"] == first["family"], "experiment"].nunique() > 1
        name = first["family_label"] + f" ({first['experiment']})" * shared
        size = None if pd.isna(first["size"]) else int(first["size"])
        time = number(first["seconds"])
        lines.append(_Line(name, size, setting(first, table), first["label"], time, against, margin))
    return lines


def _as_text(header: list[str], lines: list[_Line], room: int) -> str:
    """Where room is short, neighbouring sizes with one winner share a line, with the largest's figures."""
    spans = [[line] for line in lines]
    if len(lines) > room:
        spans = [list(span) for _, span in groupby(lines, lambda line: (line[0], line.setting, line.winner))]
    rows = []
    for span in spans:
        while len(span) > 1 and not span[-1].other:  # no other solver got this far
            span.pop()
        last = span[-1]
        size = f", n = {last.size}" * bool(last.size) + f" (wins from {span[0].size})" * (len(span) > 1)
        rows.append([last.problems + size + last.setting, *last[3:]])
    short = [[cell.replace("adacone (auto)", "adacone") for cell in row] for row in rows]
    return shortened(Cells(header, short), room)
