"""From stored runs to results.csv, the figures, the report and the verdict. Nothing is solved here."""

from collections.abc import Sequence
from pathlib import Path

from adacone_bench.errors import UsageError
from adacone_bench.figures.gallery import draw
from adacone_bench.report import manual, page
from adacone_bench.report.changes import Changes, changes
from adacone_bench.report.performance import performance
from adacone_bench.report.verdict import left_out, verdict
from adacone_bench.store import Store, write_atomically
from adacone_bench.table import current_table, hidden_rows, write_csv

# Another job may store runs while this one draws. Drawing again keeps an older picture from replacing that
# job's newer one. If runs keep coming, that job is still at work and will draw last.
REDRAWS = 3


def publish(
    folders: Sequence[Path], plots: Path, before: Path | None = None, full_tables: bool = False
) -> str:
    """Write the table to the first folder and the rest to `plots`. Returns the verdict for the terminal."""
    table = write_csv(folders)
    if table.empty:
        names = ", ".join(sorted(path.parent.name for path in folders[0].parent.glob("*/runs"))) or "none"
        raise UsageError(f"{folders[0]} holds no runs; the names with runs are: {names}")
    hidden = [
        f"{count} runs of {folder} are left out, as another folder has later runs of the same jobs. "
        f"To see both, use compare={folder} in place of include."
        for folder, count in hidden_rows(folders).items()
    ]
    for _ in range(REDRAWS):
        drawings = draw(table)
        for drawing in drawings:
            write_atomically(plots / f"{drawing.name}.png", drawing.png)
            write_atomically(plots / f"{drawing.name}.pdf", drawing.pdf)
        change = changes(before.name, current_table([before]), table) if before else Changes({}, "")
        tables, cautions = change.tables | performance(table), [*hidden, *page.cautions(table)]
        sessions = [session for folder in folders for session in Store(folder).sessions()]
        report = page.render(plots.name, table, drawings, sessions, tables, cautions)
        write_atomically(plots / "report.html", report.encode())
        drawn, table = table, write_csv(folders)
        if table.equals(drawn):
            break

    write_atomically(plots / "tables.md", manual.page(tables, folders[0].name).encode())
    for stale in plots.glob("compare*.tex"):
        stale.unlink(missing_ok=True)
    for name, each in tables.items():
        write_atomically(plots / f"{name}.tex", each.cells.as_latex().encode())
    places = [
        f"report:  {plots / 'report.html'}, beside the figures, tables.md and the .tex tables",
        f"table:   {folders[0] / 'results.csv'} ({len(table)} runs)"
        + "; full_tables=true prints every table" * (not full_tables),
    ]
    parts = [
        *(f"{each.title}\n{each.cells.as_text()}" for each in tables.values() if full_tables),
        *verdict(table, {} if full_tables else tables),
        change.verdict,
        "\n".join([*left_out(table), *cautions]),
        "\n".join(places),
    ]
    return "\n" + "\n\n".join(filter(None, parts))
