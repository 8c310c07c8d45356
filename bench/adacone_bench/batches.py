"""Batches: many problems of one structure, which are all known at the start.

Each function gives, for each problem, the arguments of `adacone.Problem.general`.
"""

import numpy as np

from adacone_bench.sequences import Steps


def dense_qps(seed: int, variables: int = 20, rows: int = 10, steps: int = 2000) -> Steps:
    """Strictly convex QPs with a box and dense inequalities. Their costs are drawn independently."""
    rng = np.random.default_rng(seed)
    root = rng.standard_normal((variables, variables))
    fixed = {
        "A": rng.standard_normal((rows, variables)),
        "P": root.T @ root / variables + 0.1 * np.eye(variables),
        "row_lower": -np.inf,
        "row_upper": rng.uniform(0.5, 1.5, rows),
        "lower": -1,
        "upper": 1,
    }
    return [fixed | {"c": c} for c in rng.standard_normal((steps, variables))]
