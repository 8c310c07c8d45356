"""The one rounding level of the solver."""

#: A sum below this share of its terms' magnitudes cannot be told from 0 in float64.
ROUNDING = 1e-14
#: An iterate that has outgrown the data by this factor is running away along a ray.
RUNAWAY = 1e8
