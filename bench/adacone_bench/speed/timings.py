"""Medians and ratios that stay honest about runs that did not pass."""

import statistics
from collections.abc import Iterable
from typing import NamedTuple

from adacone_bench.jobs import Row


class Timing(NamedTuple):
    """A median time. If a run was cut off it is only a lower bound; if one failed there is none."""

    seconds: float | None
    cut_off: bool = False
    trouble: str = ""

    def __str__(self) -> str:
        if self.seconds is None:
            return f"no time ({self.trouble})"
        return f"{'over ' * self.cut_off}{self.seconds:.3g} s"


def median_time(rows: Iterable[Row]) -> Timing:
    rows = list(rows)
    failed = [row["status"] for row in rows if not row["passed"] and row["status"] != "time_limit"]
    if failed or not rows:
        return Timing(None, trouble=failed[0] if failed else "not run")
    times = [_seconds(row) if row["passed"] else row["time_limit"] for row in rows]
    return Timing(statistics.median(times), cut_off=not all(row["passed"] for row in rows))


def _seconds(row: Row) -> float:
    """Our time runs from the arrays to the answer. A rival is spared its input conversion."""
    return float(row["seconds"] + row["build_seconds"] * (row["solver"] in ("auto", "paper")))


def ratio(slow: Timing, fast: Timing) -> str:
    """How many times `fast` goes into `slow`, as far as the measurements tell."""
    if slow.seconds is None or fast.seconds is None or fast.cut_off:
        return "no ratio"
    return f"{'over ' * slow.cut_off}{slow.seconds / fast.seconds:.3g}×"
