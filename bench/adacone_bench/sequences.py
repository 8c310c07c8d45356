"""Sequences of related problems, as people solve them in a loop.

Each function gives, for each step, the arguments of `adacone.Problem.general`.
"""

from typing import Any

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.optimize import linprog

from adacone import Cone

Steps = list[dict[str, Any]]
INF = np.inf
FORCE, POSITION, EFFORT = 0.5, 8.0, 0.1
"""In the control problems: the limits on a force and on a state, and the weight of the forces in the cost."""


def _chain(masses: int) -> tuple[Any, Any]:
    """F and G of x⁺ = Fx + Gu for masses on springs, of which every other one can be pushed."""
    springs = np.eye(masses, k=1) + np.eye(masses, k=-1) - 2 * np.eye(masses)
    nx, nu = 2 * masses, masses // 2
    pushed = np.zeros((nx, nu))
    pushed[masses + 2 * np.arange(nu), np.arange(nu)] = 1
    motion = np.block([[0 * springs, np.eye(masses)], [springs, 0.25 * springs - 0.1 * np.eye(masses)]])
    return np.eye(nx) + 0.2 * motion, 0.2 * pushed


def _states(seed: int, F: Any, G: Any, steps: int) -> list[Any]:
    """The chain's path under noise and a clipped linear controller, so that no solver's answer shapes it."""
    rng, (nx, nu) = np.random.default_rng(seed), G.shape
    cost = la.solve_discrete_are(F, G, np.eye(nx), EFFORT * np.eye(nu))
    gain = la.solve(EFFORT * np.eye(nu) + G.T @ cost @ G, G.T @ cost @ F)
    states = [rng.uniform(-1, 1, nx)]
    while len(states) < steps:
        x = states[-1]
        states.append(F @ x + G @ np.clip(-gain @ x, -FORCE, FORCE) + 0.08 * rng.standard_normal(nx))
    return states


def control(seed: int, masses: int, horizon: int, steps: int = 100) -> Steps:
    """Model predictive control of the chain, with limits on forces and positions. The first state changes."""
    F, G = _chain(masses)
    nx, nu = G.shape
    dynamics = sp.eye(nx * (horizon + 1)) - sp.kron(sp.eye(horizon + 1, k=-1), F)
    A = sp.hstack([dynamics, -sp.kron(sp.eye(horizon + 1, horizon, k=-1), G)]).tocsr()
    P = sp.diags_array(np.r_[np.ones(nx * (horizon + 1)), np.full(nu * horizon, EFFORT)]).tocsr()
    upper = np.r_[np.full(nx, INF), np.full(nx * horizon, POSITION), np.full(nu * horizon, FORCE)]
    fixed = {"A": A, "P": P, "c": np.zeros(len(upper)), "lower": -upper, "upper": upper}
    sides = (np.r_[x, np.zeros(nx * horizon)] for x in _states(seed, F, G, steps))
    return [fixed | {"row_lower": b, "row_upper": b} for b in sides]


def control_dense(seed: int, masses: int = 6, horizon: int = 10, steps: int = 100) -> Steps:
    """The same control with the states eliminated, so P is dense. The rows limit how fast a force changes."""
    F, G = _chain(masses)
    nx, nu = G.shape
    powers = [np.linalg.matrix_power(F, k) for k in range(horizon + 1)]
    response = np.block(
        [
            [powers[i - j] @ G if j <= i else np.zeros((nx, nu)) for j in range(horizon)]
            for i in range(horizon)
        ]
    )
    drift, n = np.vstack(powers[1:]), nu * horizon
    fixed = {
        "A": np.eye(n - nu, n, k=nu) - np.eye(n - nu, n),
        "P": response.T @ response + EFFORT * np.eye(n),
        "row_lower": -0.4,
        "row_upper": 0.4,
        "lower": -FORCE,
        "upper": FORCE,
    }
    return [fixed | {"c": response.T @ (drift @ x)} for x in _states(seed, F, G, steps)]


def relinearise(seed: int, steps: int = 40) -> Steps:
    """As in nonlinear control: the values of A drift too, and its pattern stays."""
    rng, problems = np.random.default_rng(seed), control(seed, 12, 25, steps)
    A = problems[0]["A"]
    drift = np.zeros(A.nnz)
    for problem in problems:
        drift = 0.9 * drift + 0.004 * rng.standard_normal(A.nnz)
        values = np.where(A.data == 1, 1, A.data * (1 + drift))
        problem["A"] = sp.csr_array((values, A.indices, A.indptr), shape=A.shape)
    return problems


def _factor_model(rng: np.random.Generator, assets: int, factors: int) -> tuple[Any, Any]:
    """The assets' exposures to the factors, and the variances of the assets and then of the factors."""
    exposures = rng.standard_normal((factors, assets)) * (rng.random((factors, assets)) < 0.4)
    return sp.csr_array(exposures), np.r_[rng.uniform(0.02, 0.2, assets), rng.uniform(0.005, 0.04, factors)]


def _forecasts(rng: np.random.Generator, assets: int, steps: int) -> list[Any]:
    forecasts = [0.03 * rng.standard_normal(assets)]
    for _ in range(steps):
        forecasts.append(0.99 * forecasts[-1] + 0.004 * rng.standard_normal(assets))
    return forecasts[1:]


def rebalance(seed: int, assets: int = 800, factors: int = 20, steps: int = 60) -> Steps:
    """A long-only factor portfolio whose forecasts drift from day to day."""
    rng = np.random.default_rng(seed)
    exposures, variances = _factor_model(rng, assets, factors)
    b = np.r_[np.zeros(factors), 1]
    fixed = {
        "A": sp.block_array([[exposures, -sp.eye(factors)], [np.ones((1, assets)), None]]).tocsr(),
        "P": sp.diags_array(8 * variances).tocsr(),
        "row_lower": b,
        "row_upper": b,
        "lower": np.r_[np.zeros(assets), np.full(factors, -INF)],
        "upper": np.r_[np.full(assets, 0.02), np.full(factors, INF)],
    }
    return [fixed | {"c": np.r_[-forecast, np.zeros(factors)]} for forecast in _forecasts(rng, assets, steps)]


def risk_limit(seed: int, assets: int = 300, factors: int = 10, steps: int = 40) -> Steps:
    """An SOCP: the best forecast return, with a cone for the factors' risk and one for each sector's."""
    rng, sector = np.random.default_rng(seed), 10
    exposures, variances = _factor_model(rng, assets, factors)
    own = sp.diags_array(np.sqrt(variances[:assets])).tocsr()
    tails = [sp.diags_array(np.sqrt(variances[assets:])) @ exposures]
    tails += [own[start : start + sector] for start in range(0, assets, sector)]
    rows, lower, cones = [sp.csr_array(np.ones((1, assets)))], [1.0], []
    for tail in tails:
        cones.append(Cone(len(lower), 1 + tail.shape[0]))
        rows += [sp.csr_array((1, assets)), tail]
        lower += [-0.01 if len(cones) > 1 else -0.03, *[0.0] * tail.shape[0]]
    fixed = {
        "A": sp.vstack(rows).tocsr(),
        "row_lower": lower,
        "row_upper": np.r_[1, np.full(len(lower) - 1, INF)],
        "row_cones": cones,
        "lower": 0,
    }
    return [fixed | {"c": -forecast} for forecast in _forecasts(rng, assets, steps)]


def rolling_covariance(seed: int, assets: int = 100, window: int = 250, steps: int = 40) -> Steps:
    """A long-only portfolio whose dense P is the covariance of a moving window of returns.

    P is singular if the window is shorter than the number of assets.
    """
    rng, days = np.random.default_rng(seed), window + steps
    returns = 0.1 * rng.standard_normal((days, 5)) @ rng.standard_normal((5, assets))
    returns += 0.2 * rng.standard_normal((days, assets))
    fixed = {"A": np.ones((1, assets)), "row_lower": 1, "row_upper": 1, "lower": 0, "upper": 10 / assets}
    return [
        fixed | {"P": 8 * np.cov(returns[day : day + window].T), "c": -forecast}
        for day, forecast in enumerate(_forecasts(rng, assets, steps))
    ]


def unmixing(seed: int, samples: int = 40, sources: int = 120, steps: int = 60) -> Steps:
    """Least squares over the simplex, for a drifting signal. With few samples, the dense P is singular."""
    rng = np.random.default_rng(seed)
    library = rng.standard_normal((samples, sources))
    fixed = {"A": np.ones((1, sources)), "P": library.T @ library, "row_lower": 1, "row_upper": 1, "lower": 0}
    signal, problems = 0.5 * rng.standard_normal(samples), []
    for _ in range(steps):
        signal = 0.995 * signal + 0.05 * rng.standard_normal(samples)
        problems.append(fixed | {"c": -library.T @ signal})
    return problems


def corridor(seed: int, points: int = 400, steps: int = 60) -> Steps:
    """The smoothest path of limited slope between two moving walls. Only the variables' bounds change."""
    rng, place = np.random.default_rng(seed), np.linspace(0, 1, points)
    slope = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(points - 1, points)).tocsr()
    bend = slope[:-1, :-1] @ slope
    P = 100 * bend.T @ bend + slope.T @ slope + 1e-3 * sp.eye_array(points)
    fixed = {"A": slope, "P": P, "c": np.zeros(points), "row_lower": -60 / points, "row_upper": 60 / points}
    waves, phases, speeds = np.array([2, 5, 11]), rng.uniform(0, 2 * np.pi, 3), rng.uniform(-0.05, 0.05, 3)
    problems = []
    for step in range(steps):
        middle = np.sin(2 * np.pi * np.outer(place, waves) + phases + step * speeds) @ (2 / waves)
        problems.append(fixed | {"lower": middle - 0.2, "upper": middle + 0.2})
    return problems


def lasso_path(seed: int, samples: int = 300, features: int = 600, steps: int = 50) -> Steps:
    """The lasso for falling penalties. The variables are w⁺, w⁻ and the residuals."""
    rng = np.random.default_rng(seed)
    X = sp.random_array((samples, features), density=0.05, rng=rng, data_sampler=rng.standard_normal).tocsr()
    y = X @ (rng.standard_normal(features) * (rng.random(features) < 0.1)) + 0.3 * rng.standard_normal(
        samples
    )
    fixed = {
        "A": sp.hstack([X, -X, sp.eye(samples)]).tocsr(),
        "P": sp.diags_array(np.r_[np.zeros(2 * features), np.ones(samples)]).tocsr(),
        "row_lower": y,
        "row_upper": y,
        "lower": np.r_[np.zeros(2 * features), np.full(samples, -INF)],
    }
    penalties = abs(X.T @ y).max() * np.geomspace(0.9, 0.01, steps)
    return [fixed | {"c": np.r_[np.full(2 * features, penalty), np.zeros(samples)]} for penalty in penalties]


def dispatch(seed: int, plants: int = 25, hours: int = 72, steps: int = 40) -> Steps:
    """An LP: plants with ramp limits and a battery meet a demand whose forecast is revised."""
    rng = np.random.default_rng(seed)
    size, price = rng.uniform(50, 400, plants), rng.uniform(10, 120, plants)
    each, change = sp.eye(hours), sp.eye(hours) - sp.eye(hours, k=-1)
    balance = [sp.kron(np.ones((1, plants)), each), -each, each, None]
    battery = [None, -0.95 * each, each / 0.95, change]
    ramps = [sp.kron(sp.eye(plants), change.tocsr()[1:]), None, None, None]
    fixed = {
        "A": sp.block_array([balance, battery, ramps]).tocsr(),
        "c": np.r_[np.repeat(price, hours), np.zeros(3 * hours)],
        "lower": 0,
        "upper": np.r_[np.repeat(size, hours), np.full(2 * hours, 300.0), np.full(hours, 1200.0)],
    }
    ramp, usual = np.repeat(0.15 * size, hours - 1), 0.6 + 0.2 * np.sin(np.arange(hours) * np.pi / 12)
    error, problems = np.zeros(hours), []
    for _ in range(steps):
        error = 0.9 * error + 0.005 * rng.standard_normal(hours)
        b = np.r_[size.sum() * usual * (1 + error), np.zeros(hours)]
        problems.append(fixed | {"row_lower": np.r_[b, -ramp], "row_upper": np.r_[b, ramp]})
    return problems


def robot(seed: int, horizon: int = 16, steps: int = 200, push_every: int = 0) -> Steps:
    """A walking robot's centre of mass, steered by its jerk. The rows keep the centre of pressure on a foot.

    Each limit is a row of its own, as qpsolvers has it. Once in `push_every` steps a push leaves the robot
    too fast to stay on its feet, so three steps are infeasible.
    """
    rng, period, height, stride, sole = np.random.default_rng(seed), 0.1, 0.85, 8, 0.06
    F = np.array([[1, period, period**2 / 2], [0, 1, period], [0, 0, 1]])
    G, pressure = np.array([period**3 / 6, period**2 / 2, period]), np.array([1, 0, -height / 9.81])
    powers = [np.linalg.matrix_power(F, k) for k in range(horizon + 1)]

    def prediction(output: Any) -> tuple[Any, Any]:
        """The output over the horizon as a linear function of the jerks, and of the first state."""
        response = [output @ power @ G for power in powers[:-1]]
        return la.toeplitz(response, np.zeros(horizon)), np.array([output @ power for power in powers[1:]])

    (of_jerk, of_state), (speed, drift) = prediction(pressure), prediction(np.array([0, 1, 0]))
    P = speed.T @ speed + 1e-3 * np.eye(horizon)
    fixed = {"A": np.vstack([of_jerk, -of_jerk]), "P": P, "lower": -15, "upper": 15}
    # The state follows the feet under a linear controller, so that no solver's answer shapes it.
    gain = la.solve(of_jerk.T @ of_jerk + 1e-4 * np.eye(horizon), of_jerk.T)[0]
    state, problems = np.zeros(3), []
    for step in range(-2 * stride, steps):  # it first takes two strides to get going
        feet = 0.08 * (-1.0) ** ((step + 1 + np.arange(horizon)) // stride)
        is_pushed = push_every > 0 and step % push_every >= push_every - 3
        seen = state + np.array([0, 2.0 * is_pushed, 0])
        room = feet - of_state @ seen
        problems.append(fixed | {"c": speed.T @ (drift @ seen), "row_upper": np.r_[sole + room, sole - room]})
        state = F @ state + G * (gain @ (feet - of_state @ state)) + 0.002 * rng.standard_normal(3)
    return problems[2 * stride :]


def cutting_stock(seed: int, orders: int = 60, length: int = 1000, steps: int = 80) -> Steps:
    """Column generation: each step adds the best way to cut a roll, at prices from SciPy's simplex method."""
    rng = np.random.default_rng(seed)
    widths, demand = rng.integers(60, 450, orders), rng.integers(10, 100, orders)
    patterns, problems = np.diag(length // widths).astype(float), []
    for _ in range(steps):
        rolls = np.ones(patterns.shape[1])
        problems.append({"A": sp.csr_array(patterns), "c": rolls, "row_lower": demand, "lower": 0})
        prices = -linprog(rolls, -patterns, -demand, method="highs-ds").ineqlin.marginals
        patterns = np.c_[patterns, _knapsack(widths, prices, length)]
    return problems


def _knapsack(widths: Any, prices: Any, length: int) -> Any:
    """How many pieces of each width make the most of a roll, by dynamic programming over the length."""
    worth, last = np.zeros(length + 1), np.zeros(length + 1, int)
    for room in range(widths.min(), length + 1):
        choices = np.where(widths <= room, worth[np.maximum(room - widths, 0)] + prices, -INF)
        last[room] = choices.argmax()
        worth[room] = choices[last[room]]
    counts, room = np.zeros(len(widths)), length
    while room >= widths.min():
        counts[last[room]] += 1
        room -= widths[last[room]]
    return counts
