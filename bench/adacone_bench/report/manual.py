"""Writes a run's tables into Markdown pages, between `<!-- table: NAME -->` and `<!-- end of table -->`."""

import argparse
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from adacone_bench.errors import UsageError, unknown
from adacone_bench.presentation import presentable
from adacone_bench.report.claims import UNTRIED
from adacone_bench.report.performance import Table, performance
from adacone_bench.report.tables import DETAIL
from adacone_bench.store import write_atomically
from adacone_bench.table import current_table

_START, _END = r"<!-- table: (\S+) -->", "<!-- end of table -->"


def block(name: str, table: Table, run: str) -> str:
    """A table between its marks, with the rows of results.csv that it comes from."""
    experiments = ", ".join(f"`{experiment}`" for experiment in table.experiments)
    source = f"From the rows of `results/{run}/results.csv` whose experiment is {experiments}."
    return f"<!-- table: {name} -->\n{table.cells.as_markdown()}\n\n{source}\n{_END}"


def page(tables: Mapping[str, Table], run: str, cautions: Sequence[str] = ()) -> str:
    """A run's tables.md, which starts with the verdict on the paper."""
    parts = [f"## {table.title}\n\n{block(name, table, run)}\n" for name, table in tables.items()]
    if "claims" not in tables:
        parts.insert(0, f"## The verdict on the paper\n\n{UNTRIED}\n")
    return "\n".join([parts[0], *(f"> {caution}\n" for caution in cautions), *parts[1:]])


def fill(text: str, tables: Mapping[str, Table], run: str) -> str:
    marks = re.findall(f"{_START}|{_END}", text)
    if not marks or len(marks) % 2 or not all(marks[::2]) or any(marks[1::2]):
        raise UsageError(f"it needs pairs of lines <!-- table: NAME --> and {_END}")
    if missing := [name for name in marks[::2] if name not in tables]:
        raise unknown("table", missing[0], tables)
    brief = {name: table._replace(cells=table.cells.without(DETAIL)) for name, table in tables.items()}
    return re.sub(f"{_START}.*?{_END}", lambda found: block(found[1], brief[found[1]], run), text, flags=re.S)


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m adacone_bench.report.manual", description=__doc__)
    parser.add_argument("results", type=Path, help="a results folder")
    parser.add_argument("pages", type=Path, nargs="+")
    arguments = parser.parse_args(words)
    if not (arguments.results / "runs").is_dir():
        parser.error(f"{arguments.results} is not a results folder")
    filled = {}
    path = arguments.results
    try:
        tables = performance(presentable(current_table([path])))
        for path in arguments.pages:
            filled[path] = fill(path.read_text(encoding="utf-8"), tables, arguments.results.resolve().name)
    except (ValueError, OSError) as error:
        parser.error(f"{path}: {error}")
    for path, text in filled.items():
        write_atomically(path, text.encode())


if __name__ == "__main__":
    main()
