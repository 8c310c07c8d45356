"""One HTML page that needs no other file. Every value is escaped, and only the page's own script may run."""

import base64
import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2
import pandas as pd

from adacone_bench.config import public_sets
from adacone_bench.figures.gallery import Drawing
from adacone_bench.report import tables
from adacone_bench.report.claims import SEEDS, UNTRIED, claims
from adacone_bench.report.performance import Table
from adacone_bench.statistics import SHIFT, measured
from adacone_bench.store import Json


def render(
    name: str,
    every: pd.DataFrame,
    table: pd.DataFrame,
    drawings: Sequence[Drawing],
    sessions: Sequence[Json],
    summaries: Mapping[str, Table],
    warnings: Sequence[str],
) -> str:
    """`every` has all the stored runs, and `table` those that are summarised and drawn."""
    script = Path(__file__).with_name("tables.js").read_text(encoding="utf-8")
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
        count=len(every),
        statuses=every["status"].value_counts().to_dict(),
        machines=dict(zip(table["machine"], table["hardware"], strict=True)),
        cautions=warnings,
        claims=list(claims(table)),
        untried=UNTRIED,
        seeds=SEEDS,
        script=script,
        script_hash=hashlib.sha256(script.encode()).digest(),
        interrupted=tables.runs(every[every["status"] == "interrupted"].drop(columns="machine")),
        drawings=drawings,
        performance=[each for name, each in summaries.items() if name != "claims"],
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
