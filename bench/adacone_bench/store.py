"""A results folder: one JSON file a run, and one for each session's provenance.

A file appears whole or not at all, and is named by a hash, so jobs can share a folder without locks.
"""

import json
import logging
import os
import uuid
from datetime import UTC, datetime
from pathlib import Path

from adacone_bench.errors import UsageError
from adacone_bench.jobs import Row, digest

FORMAT = 1
# The table shows one row for each value of these: the one most recently asked for.
SLOT = (
    *("experiment", "family", "instance", "solver", "variant", "rival"),
    *("accuracy", "threads", "device", "repeat", "machine"),
)
log = logging.getLogger(__name__)


def write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def slot(row: Row) -> tuple[object, ...]:
    return tuple(row.get(column) for column in SLOT)


def latest(rows: list[Row]) -> dict[tuple[object, ...], Row]:
    return {slot(row): row for row in sorted(rows, key=lambda row: row["stored"])}


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._shown: dict[tuple[object, ...], Row] | None = None
        self._damaged: set[Path] = set()

    def get(self, key: str) -> Row | None:
        return self._read(self.folder / "runs" / f"{key}.json", "key")

    def put(self, row: Row) -> None:
        """Make this the row that the table shows in its slot. Nothing is written if it already is."""
        if self._shown is None:
            self._shown = latest(self.rows())
        shown = self._shown.get(slot(row), {})
        row = {"format": FORMAT, **row}
        if row | {"stored": None} != shown | {"stored": None} or self.get(row["key"]) is None:
            row["stored"] = datetime.now(UTC).isoformat(timespec="microseconds")
            self._write(self.folder / "runs" / f"{row['key']}.json", row)
            self._shown[slot(row)] = row

    def rows(self) -> list[Row]:
        return self._read_all("runs", "key")

    def put_session(self, session: Row) -> str:
        name = digest(session)
        path = self.folder / "sessions" / f"{name}.json"
        if self._read(path, "session") is None:
            self._write(path, {"format": FORMAT, "session": name, **session})
        return name

    def sessions(self) -> list[Row]:
        return self._read_all("sessions", "session")

    def _write(self, path: Path, record: Row) -> None:
        write_atomically(path, json.dumps(record, allow_nan=False, separators=(",", ":")).encode() + b"\n")

    def _read_all(self, kind: str, identifier: str) -> list[Row]:
        records = (self._read(path, identifier) for path in sorted((self.folder / kind).glob("*.json")))
        return [record for record in records if record is not None]

    def _read(self, path: Path, identifier: str) -> Row | None:
        try:
            record = json.loads(path.read_bytes())
        except FileNotFoundError:
            return None
        except ValueError:
            record = None
        version = record.get("format") if isinstance(record, dict) else None
        if isinstance(version, int) and version > FORMAT:
            raise UsageError(
                f"{path} has format {version}, and this release reads up to {FORMAT}; upgrade adacone"
            )
        if isinstance(version, int) and identifier in record:
            return dict(record)
        if path not in self._damaged:
            self._damaged.add(path)
            log.warning("%s is damaged, and is left out", path)
        return None
