"""The harness's own measures of an answer. They share no code with any solver, and never copy a dense A.

`own_scale_errors` decides whether an answer passes. `errors` gives the 2-norms that the paper plots.
"""

from adacone_bench.verify.certificates import infeasibility_error, ray_error, unboundedness_error
from adacone_bench.verify.matching import ROUNDING_FLOOR, Targets, match_quantities, match_targets
from adacone_bench.verify.norms import AnswerErrors, errors
from adacone_bench.verify.own_scale import own_scale_errors
from adacone_bench.verify.vectors import Vector

__all__ = [
    "ROUNDING_FLOOR",
    "AnswerErrors",
    "Targets",
    "Vector",
    "errors",
    "infeasibility_error",
    "match_quantities",
    "match_targets",
    "own_scale_errors",
    "ray_error",
    "unboundedness_error",
]
