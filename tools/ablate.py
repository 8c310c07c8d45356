"""What each rule of splitting is worth: solve model files without each rule in turn.

    python tools/ablate.py FILE...

It counts work and takes no timings, so the table is the same on a busy machine.
"""

import argparse
import re
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import adacone
from adacone import _rules

#: A solve that takes more steps counts as lost.
MOST_STEPS = 2000


class Outcome(NamedTuple):
    """The work of one solve."""

    solved: bool
    steps: int
    factorisations: int


def rule_names() -> list[str]:
    """Every name that the solver's source passes to `on`."""
    sources = (path.read_text() for path in Path(adacone.__file__).parent.rglob("*.py"))
    return sorted({name for source in sources for name in re.findall(r'\bon\("(\w+)"\)', source)})


read = cache(partial(adacone.read, relax_integers=True))


def without(rule: str | None, files: list[Path]) -> list[Outcome]:
    """The outcome for each file, with one rule switched off."""
    _rules.OFF = {rule} if rule else set()
    outcomes = []
    for problem in map(read, files):
        tol = 1e-7 if problem.cones or problem.row_cones else 1e-8
        result = adacone.solve(problem, tol=tol, steps="splitting", max_iter=MOST_STEPS, threads=1)
        solved = result.status in ("optimal", "infeasible", "unbounded")
        outcomes.append(Outcome(solved, result.iterations + 1, result.conditionings + 1))
    return outcomes


def row(rule: str, usual: list[Outcome], ablated: list[Outcome]) -> str:
    """One line of the table. The ratios are geometric means over the files that the rule changes."""
    changed = [(a, b) for a, b in zip(usual, ablated, strict=True) if a != b]
    lost, won = (sum(a.solved == was != b.solved for a, b in changed) for was in (True, False))
    steps = geometric_mean([b.steps / a.steps for a, b in changed] or [1])
    factorisations = geometric_mean([b.factorisations / a.factorisations for a, b in changed] or [1])
    return f"| `{rule}` | {len(changed)} | {lost} | {won} | {steps:.2f} | {factorisations:.2f} |"


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--rules", nargs="+", choices=rule_names(), default=rule_names())
    given = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        outcomes = pool.map(partial(without, files=given.files), [None, *given.rules])
        usual = next(outcomes)
        print(f"With every rule, {sum(each.solved for each in usual)} of {len(usual)} files are solved.\n")
        print("| without | files changed | lost | won | steps | factorisations |\n" + "|---" * 6 + "|")
        for rule, ablated in zip(given.rules, outcomes, strict=True):
            print(row(rule, usual, ablated), flush=True)


if __name__ == "__main__":
    main()
