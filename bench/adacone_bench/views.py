"""The other results folders that a run is drawn with. Its folder remembers them for a redraw."""

import logging
import os
from pathlib import Path
from typing import NamedTuple

from adacone_bench.errors import UsageError
from adacone_bench.store import Store

log = logging.getLogger(__name__)


class View(NamedTuple):
    include: list[Path]
    compare: Path | None


def results_folder(key: str, value: str) -> Path:
    """From a run's name or a path."""
    named, path = Path("results", value), Path(value).expanduser()
    for folder in (named, path) if key == "compare" else (path, named):
        if (folder / "runs").is_dir() or (key == "load" and Store(folder).view()):
            return folder
    present = ", ".join(sorted(path.parent.as_posix() for path in Path("results").glob("*/runs")))
    raise UsageError(f"{key}: {value} is not a results folder; here there are: {present or 'none'}")


def asked(folder: Path, include: object, compare: object) -> View:
    """From the values of the two overrides."""
    entries = include if isinstance(include, list) else [] if include is None else [include]
    others = [results_folder("include", str(entry)) for entry in entries]
    if compare is None:
        return View(others, None)
    if folder.resolve() in (
        Path("results", str(compare)).resolve(),
        Path(str(compare)).expanduser().resolve(),
    ):
        raise UsageError(f"compare={compare} is this run itself; give the new run another name")
    return View(others, results_folder("compare", str(compare)))


def remember(folder: Path, view: View) -> None:
    def relative(other: Path) -> str:
        try:
            return Path(os.path.relpath(other.resolve(), folder.resolve())).as_posix()
        except ValueError:  # it is on another drive
            return other.resolve().as_posix()

    store = Store(folder)
    if view != View([], None) or store.view():
        compare = view.compare and relative(view.compare)
        store.put_view({"include": list(map(relative, view.include)), "compare": compare})


def recalled(folder: Path) -> View:
    def present(entries: list[str]) -> list[Path]:
        others = [Path(os.path.normpath(folder.resolve() / entry)) for entry in entries]
        others = [
            each.relative_to(Path.cwd()) if each.is_relative_to(Path.cwd()) else each for each in others
        ]
        for gone in (other for other in others if not (other / "runs").is_dir()):
            log.warning("%s was last drawn with %s, which is gone and is left out", folder, gone)
        return [other for other in others if (other / "runs").is_dir()]

    stored = Store(folder).view()
    compare = present([stored["compare"]] if stored.get("compare") else [])
    return View(present(stored.get("include", [])), next(iter(compare), None))
