"""A problem family of your own: recover a sparse signal u from few measurements, by minimising ‖u‖₁."""

import numpy as np

from adacone import Problem


def generate(size: int, seed: int, measured: float, nonzero: float) -> Problem:
    """The variables are the positive and the negative part of u, so u has size / 2 entries."""
    rng = np.random.default_rng(seed)
    length = size // 2
    sensing = rng.standard_normal((max(1, round(measured * length)), length))
    signal = rng.standard_normal(length) * (rng.random(length) < nonzero)
    return Problem(np.hstack([sensing, -sensing]), sensing @ signal, np.ones(size))
