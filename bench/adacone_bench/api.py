"""The Python twin of the command."""

import os
from pathlib import Path

import pandas as pd

from adacone_bench import cli, views
from adacone_bench.errors import UsageError
from adacone_bench.table import current_table, exported


def run(*arguments: str | os.PathLike[str]) -> pd.DataFrame:
    """Do what `adacone-bench` does with these arguments, and return the table of the run.

    Args:
        arguments: Overrides such as "experiment=lp", and flags such as "-m", each as a string of its own.

    Returns:
        What `load` gives for the run's folder. If a sweep has several names, their tables follow each other.

    Raises:
        ValueError: An argument or a configuration file is wrong. Nothing has been run.
        OSError: A file cannot be written or fetched, or a launcher fails. Finished runs are stored.
    """
    try:
        names = cli.execute([os.fspath(argument) for argument in arguments])
    except SystemExit as error:  # how argparse refuses a flag, after it has printed why
        if error.code:
            raise UsageError(f"cannot parse the flags in {arguments}") from None
        names = []
    tables = [load(Path("results", name)) for name in names]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def load(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """The table of a results folder, with one row a run and the columns of its results.csv.

    Args:
        folder: Such as "results/mine", or only the name "mine".

    Raises:
        ValueError: It is not a results folder, or a later release wrote it.
    """
    found = views.results_folder("load", os.fspath(folder))
    return exported(current_table([found, *views.recalled(found).include]))
