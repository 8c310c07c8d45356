"""The address, checksum and reference answer of each public file. The package holds no problem file."""

import csv
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import quote

import platformdirs

STATUSES = ("optimal", "infeasible", "unbounded")


@dataclass(frozen=True, eq=False)
class PublicFile:
    collection: str
    name: str
    """Its name in the tables, whatever form it is published in."""
    address: str
    """OWNER/NAME/COMMIT/PATH, below the mirror."""
    sha256: str
    size: int
    known: Mapping[str, Any] | None

    @property
    def path(self) -> Path:
        """Its place in the cache, which holds the published bytes under an ending that says what they are."""
        ending, plain = PurePosixPath(self.address).suffix, self.name.removesuffix(".gz")
        if ending == ".mat":
            return cache_folder() / self.collection / Path(plain).with_suffix(ending)
        return cache_folder() / self.collection / (plain + ending * (ending in (".gz", ".bz2")))


def cache_folder() -> Path:
    chosen = os.environ.get("ADACONE_DATA")
    return Path(chosen).expanduser().absolute() if chosen else platformdirs.user_cache_path("adacone")


@cache
def collections() -> dict[str, list[PublicFile]]:
    found: dict[str, list[PublicFile]] = {}
    with Path(__file__).with_name("manifest.csv").open(newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            address = quote(f"{row['repository']}/{row['commit']}/{row['path']}")
            entry = row["collection"], row["file"], address, row["sha256"], int(row["bytes"])
            found.setdefault(row["collection"], []).append(PublicFile(*entry, known_answer(row)))
    return found


def known_answer(row: Mapping[str, str]) -> dict[str, Any] | None:
    """From the columns status, and optionally objective and tolerance."""
    if row.get("status") not in STATUSES:
        return None
    return {
        "status": row["status"],
        "objective": float(row["objective"]) if row.get("objective") else None,
        "tolerance": float(row.get("tolerance") or 1e-6),
    }
