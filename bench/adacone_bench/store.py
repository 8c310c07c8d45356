"""A results folder: one JSON file a run, and one for each session's provenance.

A file appears whole or not at all, and is named by a hash, so jobs can share a folder without locks.
"""

import json
import logging
import os
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from adacone_bench.errors import UsageError
from adacone_bench.jobs import Job, Slot, digest
from adacone_bench.records import Row

FORMAT = 1
Json = dict[str, Any]
#: The table shows one row for each slot on each machine: the one most recently asked for.
Shown = dict[tuple[Slot, str], Row]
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


def latest(rows: Iterable[Row]) -> Shown:
    return {(row.slot, row.machine): row for row in sorted(rows, key=lambda row: row.stored)}


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._shown: Shown | None = None
        self._damaged: set[Path] = set()

    def get(self, key: str) -> Row | None:
        record = self._read(self.folder / "runs" / f"{key}.json", "key")
        return Row.from_json(record) if record else None

    def put(self, row: Row) -> None:
        """Make this the row that the table shows in its slot. Nothing is written if it already is."""
        if self._shown is None:
            self._shown = latest(self.rows())
        shown = self._shown.get((row.slot, row.machine))
        if shown is None or replace(row, stored=shown.stored) != shown or self.get(row.key) is None:
            row = replace(row, stored=datetime.now(UTC).isoformat(timespec="microseconds"))
            self._write(self.folder / "runs" / f"{row.key}.json", row.to_json())
            self._shown[row.slot, row.machine] = row

    def rows(self) -> list[Row]:
        return list(map(Row.from_json, self._read_all("runs", "key")))

    def put_session(self, session: Json) -> str:
        name = digest(session)
        path = self.folder / "sessions" / f"{name}.json"
        if self._read(path, "session") is None:
            self._write(path, {"session": name, **session})
        return name

    def sessions(self) -> list[Json]:
        return self._read_all("sessions", "session")

    def begin(self, command: str, jobs: Iterable[Job]) -> None:
        """Note what a command is to run, so that it shows if the command never gets to `finish`."""
        planned = [[job.slot, *(earlier.slot for earlier in job.prerequisites)] for job in jobs]
        self._write(self.folder / "planned" / f"{command}.json", {"planned": planned})

    def finish(self, command: str) -> None:
        (self.folder / "planned" / f"{command}.json").unlink(missing_ok=True)

    def not_started(self) -> set[Slot]:
        """The runs that an unfinished command has yet to store, on whichever machine."""
        plans = self._read_all("planned", "planned")
        rows = {row.slot: row for row in latest(self.rows()).values()} if plans else {}
        failed = {slot for slot, row in rows.items() if not row.passed and row.status != "interrupted"}
        chains = ([Slot(*slot) for slot in chain] for plan in plans for chain in plan["planned"])
        return {slot for slot, *earlier in chains if slot not in rows and failed.isdisjoint(earlier)}

    def put_view(self, view: Mapping[str, Any]) -> None:
        self._write(self.folder / "view.json", view)

    def view(self) -> Json:
        """The `include` and `compare` that the folder was last drawn with."""
        return self._read(self.folder / "view.json", "include") or {}

    def _write(self, path: Path, record: Mapping[str, Any]) -> None:
        text = json.dumps({"format": FORMAT, **record}, allow_nan=False, separators=(",", ":"))
        write_atomically(path, text.encode() + b"\n")

    def _read_all(self, kind: str, identifier: str) -> list[Json]:
        records = (self._read(path, identifier) for path in sorted((self.folder / kind).glob("*.json")))
        return [record for record in records if record is not None]

    def _read(self, path: Path, identifier: str) -> Json | None:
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
