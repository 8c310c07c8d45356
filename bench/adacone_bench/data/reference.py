"""The answers on record for a folder of model files, from its reference.csv as a spreadsheet saves it."""

import codecs
import csv
import logging
import math
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from adacone_bench.data.manifest import STATUSES, known_answer
from adacone_bench.errors import UsageError

_COLUMNS = ("file", "status", "objective", "tolerance")
log = logging.getLogger(__name__)


def known_answers(folder: Path) -> dict[Path, dict[str, Any]]:
    """For the models that the folder's file lists. A line that cannot be used is named."""
    path = next((each for each in sorted(folder.iterdir()) if each.name.lower() == "reference.csv"), None)
    if path is None or not path.is_file():
        return {}
    answers: dict[Path, dict[str, Any]] = {}
    unused = []
    try:
        for line, row in _rows(path):
            # An accent has two encodings, and macOS and a spreadsheet may not agree on one.
            names = (unicodedata.normalize(form, row["file"].replace("\\", "/")) for form in ("NFC", "NFD"))
            model, answer = (
                next((folder / name for name in names if (folder / name).is_file()), None),
                known_answer(row),
            )
            if model is None:
                unused.append(f"line {line} names {row['file']!r}, which is not in the folder")
            elif answer is None:
                unused.append(f"line {line} has the status {row['status']!r}, not {' or '.join(STATUSES)}")
            elif answers.setdefault(model, answer) != answer:
                raise ValueError(f"line {line} gives a second, different answer for {row['file']}")
    except (ValueError, csv.Error) as error:
        raise UsageError(f"{path} cannot be read: {error}") from error
    if unused:
        log.warning("%s: %d of its lines check no answer; %s", path, len(unused), unused[0])
    elif not answers:
        log.warning("%s has no line below its header, so it checks no answer", path)
    return answers


def _rows(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """Each line that is not empty, by its number. The status is in lower case, and a number has a point."""
    content = path.read_bytes()
    encoding = "utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    lines = re.split(r"(?<=\n)|(?<=\r)(?!\n)", content.decode(encoding, errors="replace"))
    start, delimiter, header = _header(lines)
    if "objective" not in header and (near := [name for name in header if "obj" in name or "value" in name]):
        log.warning("%s has no column objective, so its column %r checks no answer", path, near[0])
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        line, cells = start + reader.line_num, [cell.strip() for cell in cells]
        if not any(cells) or cells[0].startswith("#"):
            continue
        if any(cells[len(header) :]):
            raise ValueError(
                f"line {line} has more cells than the header; a number with a comma needs quotes"
            )
        row = dict.fromkeys(_COLUMNS, "") | dict(zip(header, cells, strict=False))
        numbers = {name: _number(row[name], delimiter, f"line {line}: the {name}") for name in _COLUMNS[2:]}
        yield line, row | numbers | {"status": row["status"].lower()}


def _header(lines: list[str]) -> tuple[int, str, list[str]]:
    """The number of the header's line, its delimiter and its names. A title may stand above it."""
    for number, line in enumerate(lines, start=1):
        for delimiter in ",;\t|":
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            names = [cell.strip().lower() for cell in cells]
            if {"file", "status"} <= set(names):
                if twice := [name for name in _COLUMNS if names.count(name) > 1]:
                    raise ValueError(f"line {number} names the column {twice[0]} twice")
                return number, delimiter, names
    raise ValueError(
        "no line names the columns file and status, with commas, semicolons or tabs between them"
    )


def _number(cell: str, delimiter: str, what: str) -> str:
    """Semicolons go with a decimal comma. Without them, 1,234 could mean either of two numbers."""
    text = cell.replace("\N{MINUS SIGN}", "-")
    if delimiter == ";" or not re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        text = text.replace(",", ".")
    try:
        if not text or math.isfinite(float(text)):
            return text
    except ValueError:
        pass
    raise ValueError(f"{what} {cell!r} is not a plain number; write it as 1234.5, or leave it empty")
