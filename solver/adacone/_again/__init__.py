"""Solving a problem again from a nearby answer, in compiled code from the new data to the checked answer.

It takes problems whose only cones are plain Lorentz ones, and whose factor is quick. Presolve stands aside,
so new data never changes the structure. The kernels work in the user's units: a factor without pivoting does
not depend on a scaling, so the equilibration only tells them what counts as small.

A *line* is a variable or a row. Each has a value, which is x or Ax, and a multiplier, which is z or y.

    work.py        the arrays, and the linear algebra on them
    active_set.py  the active-set step
    path.py        the central-path step, from a point near its end
    check.py       the check that allows a claim
    kernels.py     the two kernels that Python calls
    kept.py        what builds the arrays and keeps them up to date
    resolver.py    one solve after another, through the kinds of step that `_control/repeats.py` picks
"""
