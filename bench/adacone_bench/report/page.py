"""One HTML page that needs no other file. Every value is escaped, and the page holds no script."""

import base64
import json
from collections.abc import Mapping, Sequence

import jinja2
import pandas as pd

from adacone_bench.config import public_sets
from adacone_bench.figures.gallery import Drawing
from adacone_bench.jobs import Row
from adacone_bench.report import tables
from adacone_bench.report.claims import claims
from adacone_bench.report.performance import Table
from adacone_bench.statistics import SHIFT, groups, measured


def render(
    name: str,
    table: pd.DataFrame,
    drawings: Sequence[Drawing],
    sessions: Sequence[Row],
    summaries: Mapping[str, Table],
    warnings: Sequence[str],
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("adacone_bench.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.filters["json"] = lambda data: json.dumps(data, indent=2, ensure_ascii=False)
    timed = measured(table[table["trace"].isna()])
    versions = timed[["machine", "label", "version"]].drop_duplicates().sort_values(["machine", "label"])
    used = {
        session["session"]: session for session in sessions if session["session"] in set(table["session"])
    }
    return environment.get_template("page.html").render(
        name=name,
        count=len(table),
        statuses=table["status"].value_counts().to_dict(),
        machines=dict(zip(table["machine"], table["hardware"], strict=True)),
        cautions=warnings,
        claims=list(claims(table)),
        drawings=drawings,
        performance=summaries.values(),
        races=tables.races(table, largest_only=False),
        shift=SHIFT,
        credits={
            entry["label"]: entry["credit"]
            for entry in public_sets().values()
            if entry["label"] in set(table["family_label"])
        },
        files=tables.runs(table[table["size"].isna()]),
        failures=tables.runs(timed[~timed["passed"] | timed["wrong"]]),
        skips=tables.skips(table),
        versions=tables.Cells(["machine", "solver", "version"], versions.to_numpy().tolist()),
        sessions=list(used.values()),
    )


def cautions(table: pd.DataFrame) -> list[str]:
    """What a reader must know before trusting or passing on the times."""
    timed, found = measured(table[table["trace"].isna()]), []
    if shared := int(timed["shared_cores"].sum()):
        found.append(f"{shared} of {len(timed)} timed runs shared their cores, so their times are too high.")
    mixed = {key[1] for key, runs in groups(timed, ["machine", "label"]) if runs["version"].nunique() > 1}
    if mixed:
        found.append(f"The table mixes several versions of {', '.join(sorted(mixed))} on one machine.")
    if earlier := int((timed["verifier"] == "").sum()):
        found.append(
            f"{earlier} timed runs were verified by release 0.1.0, in the 2-norm and not row by row."
        )
    if timed["solver"].str.startswith("gurobi").any():
        found.append("These results hold Gurobi timings, which its evaluation licence forbids publishing.")
    return found
