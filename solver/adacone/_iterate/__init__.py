"""The kinds of step, the policies that choose O, and what a step asks of a linear solver.

Nothing here knows whether a solve is getting anywhere. That is for `adacone._control` to decide.
"""
