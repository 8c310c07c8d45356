"""The command line of `make bench`."""

import argparse
import logging
from pathlib import Path

from adacone_bench import provenance
from adacone_bench.speed.sections import OPTIONAL, SECTIONS, Bench


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="make bench ARGS=", description="Measure the headline speed ratios."
    )
    parser.add_argument(
        "sections", nargs="*", help=f"of {', '.join(SECTIONS)}; by default all but {OPTIONAL}"
    )
    parser.add_argument("--data-dir", type=Path, help="a folder that holds the folders netlib and socp")
    parser.add_argument("--runs", type=int, default=3, help="seeds of each family, and repeats of each file")
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"there is no section {min(unknown)!r}; choose from {', '.join(SECTIONS)}")
    if min(arguments.runs, arguments.threads) < 1:
        parser.error("--runs and --threads must be at least 1")
    logging.basicConfig(format="adacone-bench: %(message)s")
    bench = Bench(arguments.runs, arguments.threads, arguments.data_dir)
    print(f"{provenance.machine()['hardware']}; {bench.threads} threads; medians of {bench.runs} runs")
    for name in arguments.sections or [name for name in SECTIONS if name != OPTIONAL]:
        print(f"\n{name}: {SECTIONS[name].__doc__}", flush=True)
        for line in SECTIONS[name](bench):
            print(f"  {line}", flush=True)


if __name__ == "__main__":
    main()
