"""Which constraints are active at the exact optimum.

An answer within the tolerance does not settle that: a slack and its multiplier may both be near √tol. A
Newton step on the optimality conditions does. It ends at the optimum for its own active set, so that set is
right if no inactive constraint is then broken, and no multiplier has the wrong sign.
"""

import math

import numpy as np

from adacone._derivative.linearisation import CONIC, Linearisation, ScaledModel
from adacone._problem import Problem
from adacone._problem.result import Result, Status
from adacone._problem.settings import Settings
from adacone._run.runner import Runner

NEWTON_STEPS = 4
#: An active set is confirmed if the point after its step misses the scaled conditions by at most this.
CONFIRMED = 1e-10
#: If the answer's own set is not, the problem is solved again with these settings.
CLOSER_TOL, CLOSER_ITERATIONS = 1e-13, 200
#: A slack and a multiplier that are then both below this, which is about √tol, are taken to be both 0. The
#: optimum has a kink there, and either side gives a one-sided derivative.
WEAKLY_ACTIVE = 1e-6


def linearise(problem: Problem, model: ScaledModel, result: Result, threads: int | None) -> Linearisation:
    """The optimality conditions on a checked active set."""
    linear, miss = _newton(model, result)
    allowed = CONFIRMED
    if miss > allowed:
        settings = Settings(tol=CLOSER_TOL, max_iter=CLOSER_ITERATIONS, steps="central_path", threads=threads)
        closer = Runner(settings).solve(problem, None, None)
        if closer.status is Status.interrupted:
            raise KeyboardInterrupt
        if closer.error <= max(result.error, CLOSER_TOL):
            linear, miss = min((linear, miss), _newton(model, closer), key=lambda each: each[1])
            allowed = WEAKLY_ACTIVE
    if linear is None or miss > allowed:
        raise ValueError(
            "no gradient passes the check, because the active constraints cannot be told from the others. "
            "The optimum is probably degenerate, and has no derivative; a small quadratic cost may help"
        )
    return linear


def _newton(model: ScaledModel, result: Result) -> tuple[Linearisation | None, float]:
    """The best active set that Newton steps find from an answer, and by how much its point misses."""
    (x, multipliers), domain = model.scaled(result), model.domain
    s = model.values(x) - model.offset - multipliers
    best: tuple[Linearisation | None, float] = None, math.inf
    for _ in range(NEWTON_STEPS):
        linear, nearest = Linearisation(model, s), domain.project(s)
        multipliers = nearest - s
        force, shift = -model.c - model.stationarity(x, multipliers), model.values(x) - model.offset - nearest
        if (step := linear.solve(force, shift, size=1.0)) is None:
            break
        x, multipliers = x + step[0], multipliers + step[1]
        values = model.values(x) - model.offset
        s = np.where(linear.active, nearest, values) - multipliers
        # In a cone the step is only of first order, and its linearisation is less accurate too.
        primal = np.abs(domain.project(s) - values) - CONIC * model.conic
        dual = np.abs(model.c + model.stationarity(x, multipliers)) / (1 + np.abs(multipliers).max())
        miss = float(np.concatenate([primal, dual]).max())
        if not miss < best[1]:
            break
        best = linear, miss
        if miss <= CONFIRMED:
            break
    return best
