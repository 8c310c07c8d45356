"""Presolve: reductions of a sparse model, and the way back from each.

`step.py` turns a model into the tables of `tables.py`, and `rounds.py` applies the reductions of `rows.py`,
`columns.py`, `pivots.py` and `parallel.py` to them. Each leaves a record, which `replay.py` uses to carry
points back and forth. A reduction that would expose infeasibility or unboundedness is left out, so that every
such verdict comes from the loop, with a certificate.

The same code runs compiled and interpreted.
"""

from adacone._prepare.presolve.step import presolve
from adacone._prepare.presolve.tables import ACCUMULATED

__all__ = ["ACCUMULATED", "presolve"]
