"""Learning through a solver: find generators' prices from how they were dispatched, by gradient descent.

For each demand, a QP shares the load among the generators at least cost. `Solver.gradient` tells how the
misfit of that dispatch changes with the prices.
"""

import numpy as np

import adacone

true_prices, demands = np.array([1.0, 1.4, 1.9, 2.5]), np.linspace(0.5, 3.5, 7)
problem = adacone.Problem.general(
    np.ones((1, 4)), true_prices, P=np.eye(4), row_lower=1, row_upper=1, lower=0, upper=1.2
)
solver = adacone.Solver(problem)
observed = solver.solve_many(b=demands[:, None]).x

prices, result = np.full(4, true_prices.mean()), None  # the dispatch shows only differences between prices
for epoch in range(41):
    loss, slope = 0.0, np.zeros(4)
    for demand, seen in zip(demands, observed, strict=True):
        solver.update(b=[demand], c=prices)
        result = solver.solve(warm_start=result)
        misfit = result.x - seen
        loss += misfit @ misfit / 2 / len(demands)
        slope += solver.gradient(misfit).c / len(demands)
    if epoch % 10 == 0:
        print(f"epoch {epoch:2}  loss {loss:.1e}  prices {prices.round(3)}")
    prices = prices - 1.5 * slope
print(f"the true prices are {true_prices}")
