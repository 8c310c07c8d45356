"""What a reader must know before trusting or passing on the times."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from adacone_bench.presentation import unpaired
from adacone_bench.statistics import groups, measured
from adacone_bench.store import Store
from adacone_bench.table import hidden_rows


def of_folders(folders: Sequence[Path], table: pd.DataFrame) -> list[str]:
    """What is missing from the table."""
    found, waiting = [], {folder: len(Store(folder).not_started()) for folder in folders}
    counts = {
        "interrupted": (table["status"] == "interrupted").sum(),
        "never finished": sum(waiting.values()),
    }
    if any(counts.values()):
        what = " and ".join(f"{count} {words}" for words, count in counts.items() if count)
        plans = [f"{folder.name}/planned" for folder, count in waiting.items() if count]
        found.append(
            f"This run is incomplete: of {len(table) + sum(waiting.values())} runs, {what}. They are in "
            "no mean and no figure. The same command finishes them"
            + (f"; to give them up, delete the folder {plans[0]}." if plans else ".")
        )
    if count := int(unpaired(table).sum()):
        found.append(
            f"{count} finished runs are in no mean and no figure, as another solver of the same contest "
            "has no finished run on their problems."
        )
    return found + [
        f"{count} runs of {folder} are left out, as another folder has later runs of the same jobs. "
        f"To see both, use compare={folder} in place of include."
        for folder, count in hidden_rows(folders).items()
    ]


def of_runs(table: pd.DataFrame) -> list[str]:
    timed, found = measured(table[table["trace"].isna()]), []
    if shared := int(timed["shared_cores"].sum()):
        found.append(f"{shared} of {len(timed)} timed runs shared their cores, so their times are too high.")
    for (blas,), runs in groups(timed[timed["slow_blas"] != ""], ["slow_blas"]):
        remedy = (
            "set OPENBLAS_CORETYPE=Haswell" if "OpenBLAS" in blas else "install OpenBLAS, take a new name"
        )
        found.append(
            f"{', '.join(sorted(set(runs['label'])))} had {blas}, far below this processor's speed, so its "
            f"times may be too high; {remedy} and run again."
        )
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
