"""The worker process: reads tasks from standard input and reports on standard output, one JSON line each."""

import json
import math
import os
import sys
from typing import Any

import numpy as np

from adacone_bench.errors import refuses_the_build


def _plain(value: Any) -> Any:
    """The value as strict JSON holds it, with null for what is not finite."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def main() -> None:
    # Solvers print and some read, so the pipes move to descriptors that no solver knows.
    with open(os.dup(0), "rb") as tasks, open(os.dup(1), "wb") as events:
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)

        def report(**event: Any) -> None:
            events.write(json.dumps(_plain(event)).encode() + b"\n")
            events.flush()

        try:
            from adacone_bench.records import Task
            from adacone_bench.running.measurement import Bench
        except ImportError as error:
            if not refuses_the_build(error):
                raise
            report(refused=str(error))
            return
        bench = Bench(int(sys.argv[1]), report)
        for line in tasks:
            report(outcome=vars(bench.run(Task.from_json(json.loads(line)))))


if __name__ == "__main__":
    main()
