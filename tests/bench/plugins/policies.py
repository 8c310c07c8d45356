"""Conditioning policies and methods, as users write them."""

import adacone
from adacone_bench.solvers.adacone import AdaCone


def ratio(state, power=0.1):
    """It suits only LPs."""
    return abs(state.x / state.z).clip(1e-9, 1e9) ** power


class Once:
    """Conditions only at its first call."""

    def __init__(self, rule):
        self.rules = iter([rule])

    def __call__(self, state):
        return next(self.rules, lambda state: None)(state)


def capped(t):
    return adacone.paper_policy(t)


class Method(AdaCone):
    pass
