"""The best expected return within a limit on risk: an SOCP, through CVXPY.

The limit is a parameter, so each solve after the first starts from the last answer.
"""

import cvxpy as cp
import numpy as np

from adacone.cvxpy import AdaCone

rng = np.random.default_rng(0)
assets, factors = 50, 5
exposures = rng.normal(0.03, 0.05, (factors, assets))
own_risk = rng.uniform(0.05, 0.3, assets)
returns = 0.02 + 0.3 * own_risk + rng.normal(0, 0.01, assets)

weights = cp.Variable(assets, nonneg=True)
limit = cp.Parameter(nonneg=True)
risk = cp.norm(cp.hstack([exposures @ weights, cp.multiply(own_risk, weights)]))
within_limit = risk <= limit
problem = cp.Problem(cp.Maximize(returns @ weights), [cp.sum(weights) == 1, within_limit])

print("risk limit  status   return  return per unit of extra risk")
for value in (0.06, 0.09, 0.12, 0.15):
    limit.value = value
    problem.solve(solver=AdaCone())
    print(f"{value:10.0%}  {problem.status}  {problem.value:6.2%}  {within_limit.dual_value:.3f}")
