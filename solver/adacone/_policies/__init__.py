"""Conditioning policies, one for each method."""

import itertools

from adacone._linear import LinearSolver
from adacone._policies.auto import Auto
from adacone._policies.base import Policy
from adacone._policies.paper import Paper
from adacone._policies.plain import Plain
from adacone._settings import Settings
from adacone._standard import StandardForm
from adacone._types import Array

__all__ = ["Policy", "make_policy"]


def make_policy(
    settings: Settings, form: StandardForm, start: tuple[Array, Array] | None, linear: LinearSolver
) -> Policy:
    """The method's policy."""
    if settings.method == "plain":
        return Plain(form, start, settings.mu or 1.0)
    if settings.method == "paper":
        # The defaults are the paper's own, for its SOCPs and for its LPs.
        first, t = (200, 1.7) if form.domain.cones.count else (300, 9.2)
        schedule = itertools.count(first, 100) if settings.schedule is None else settings.schedule
        return Paper(form, start, schedule, settings.t or t, settings.mu or 1.0)
    return Auto(form, start, linear.cost.factor / linear.cost.step, linear.widest)
