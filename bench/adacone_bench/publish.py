"""From stored runs to results.csv, the figures, the report and the verdict. Nothing is solved here."""

from pathlib import Path

from adacone_bench import views
from adacone_bench.errors import UsageError
from adacone_bench.figures.gallery import draw
from adacone_bench.presentation import presentable
from adacone_bench.report import cautions, manual, page
from adacone_bench.report.changes import Changes, changes
from adacone_bench.report.performance import performance
from adacone_bench.report.verdict import left_out, on_the_paper, verdict
from adacone_bench.store import Store, write_atomically
from adacone_bench.table import current_table, write_csv

# Another job may store runs while this one draws. Drawing again keeps an older picture from replacing that
# job's newer one. If runs keep coming, that job is still at work and will draw last.
REDRAWS = 3


def publish(folder: Path, view: views.View, plots: Path, full_tables: bool = False) -> str:
    """Write the table to `folder` and the rest to `plots`. Returns the verdict for the terminal."""
    folders, before = [folder, *view.include], view.compare
    every = write_csv(folders)
    if every.empty:
        names = ", ".join(sorted(path.parent.name for path in folder.parent.glob("*/runs"))) or "none"
        raise UsageError(f"{folder} holds no runs; the names with runs are: {names}")
    views.remember(folder, view)
    for _ in range(REDRAWS):
        table, missing = presentable(every), cautions.of_folders(folders, every)
        drawings = draw(table)
        for drawing in drawings:
            write_atomically(plots / f"{drawing.name}.png", drawing.png)
            write_atomically(plots / f"{drawing.name}.pdf", drawing.pdf)
        change = changes(before.name, current_table([before]), every) if before else Changes({}, "")
        tables, warnings = performance(table), [*missing, *cautions.of_runs(table)]
        tables = {name: tables[name] for name in ["claims"] if name in tables} | change.tables | tables
        sessions = [session for each in folders for session in Store(each).sessions()]
        report = page.render(plots.name, every, table, drawings, sessions, tables, warnings)
        write_atomically(plots / "report.html", report.encode())
        drawn, every = every, write_csv(folders)
        if every.equals(drawn):
            break

    write_atomically(plots / "tables.md", manual.page(tables, folder.name, warnings).encode())
    if stale := [path for path in plots.glob("compare*.tex") if path.stem not in tables]:
        warnings.append("The earlier comparison is no longer drawn; give compare=NAME to have it back.")
    for path in stale:
        path.unlink(missing_ok=True)
    for name, each in tables.items():
        write_atomically(plots / f"{name}.tex", each.cells.as_latex().encode())
    places = [
        f"report:  {plots / 'report.html'}, beside the figures, tables.md and the .tex tables",
        f"table:   {folder / 'results.csv'} ({len(every)} runs)"
        + "; full_tables=true prints every table" * (not full_tables),
    ]
    printed = [each for name, each in tables.items() if full_tables and name != "claims"]
    parts = [
        on_the_paper(table),
        *(f"{each.title}\n{each.cells.as_text()}" for each in printed),
        *verdict(table, {} if full_tables else tables),
        change.verdict,
        "\n".join([*left_out(table), *warnings]),
        "\n".join(places),
    ]
    return "\n" + "\n\n".join(filter(None, parts))
