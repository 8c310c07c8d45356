"""`make bench`: short names for the parts of the reference run that give the headline ratios.

Each name stands for overrides of `adacone-bench`, and its rows go to results/bench like any others.
"""

import argparse
import sys
from pathlib import Path

from adacone_bench import cli

SECTIONS = {
    "race": "experiment=lp sizes=[2000] rivals=[osqp,piqp]",
    "methods": "experiment=dense problems=[lp,socp4,socp10] sizes=[2000] rivals=[]",
    "dense": "experiment=dense problems=[lp,dense_qp] sizes=[2000,5000] rivals=[piqp,osqp] time_limit=120",
    "wide": "experiment=wide sizes=[4000] time_limit=120",
    "socp": "experiment=dense problems=[socp4,socp10] sizes=[2000] rivals=[clarabel,scs]",
    "threads": "experiment=threads sizes=[5000]",
    "memory": "experiment=footprint",
    "suites": "experiment=suite profile.suite.folders=[netlib,socp]",
    "kernels": "experiment=[kernels,startup]",
    "small": "experiment=overhead",
    "largest": "experiment=largest",
}
ON_REQUEST = "largest"
ON_FILES = ("suites", "kernels")
RUN_ONCE = ("memory", "kernels", "small", "largest")


def commands(words: list[str]) -> list[list[str]]:
    """The overrides of each run that the command line asks for."""
    parser = argparse.ArgumentParser(
        prog="make bench ARGS=", description="Measure the headline speed ratios."
    )
    parser.add_argument(
        "sections",
        nargs="*",
        help=f"of {', '.join(SECTIONS)}; by default all but {ON_REQUEST}. A key=value goes to adacone-bench",
    )
    parser.add_argument("--data-dir", type=Path, help="a folder that holds the folders netlib and socp")
    parser.add_argument("--runs", type=int, default=3, help="seeds of each family, and repeats of each file")
    parser.add_argument("--threads", type=int, default=2, help="dense problems also run on one thread")
    arguments = parser.parse_intermixed_args(words)
    overrides = [word for word in arguments.sections if "=" in word]
    sections = [word for word in arguments.sections if "=" not in word]
    if unknown := set(sections) - set(SECTIONS):
        parser.error(f"there is no section {min(unknown)!r}; choose from {', '.join(SECTIONS)}")
    if min(arguments.runs, arguments.threads) < 1:
        parser.error("--runs and --threads must be at least 1")

    found = []
    for name in sections or [name for name in SECTIONS if name != ON_REQUEST]:
        command = ["profile=reference", "name=bench", "full_tables=true", *SECTIONS[name].split()]
        if name in ON_FILES:
            if arguments.data_dir is None or not arguments.data_dir.is_dir():
                print(f"{name}: skipped, as --data-dir is not a folder", file=sys.stderr)
                continue
            command.append(f"data_dir={arguments.data_dir}")
        alone = name in (*ON_FILES, *RUN_ONCE)
        command.append(f"threads={arguments.threads}" if alone else f"threads=[1,{arguments.threads}]")
        if name not in RUN_ONCE:
            seeds = ",".join(map(str, range(arguments.runs)))
            command.append(f"repeats={arguments.runs}" if name in ON_FILES else f"seeds=[{seeds}]")
        found.append(command + overrides)
    return found


if __name__ == "__main__":
    sys.exit(cli.run_in_turn(commands(sys.argv[1:])))
