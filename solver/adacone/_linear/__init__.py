"""Linear solvers: each projects onto the affine constraints in the metric that O sets."""

from adacone._linear.base import Breakdown, LinearSolver, Reading, Unreliable
from adacone._linear.choose import candidates, dense_costs

__all__ = ["Breakdown", "LinearSolver", "Reading", "Unreliable", "candidates", "dense_costs"]
