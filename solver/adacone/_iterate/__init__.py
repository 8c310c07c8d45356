"""The iteration of splitting, the policies that choose O, and what those ask of a linear solver.

Nothing here knows whether a solve is getting anywhere. That is for `adacone._splitting` to find out.
"""
