"""Recover a sparse signal from few measurements: minimise ‖x‖₁ subject to Φx = b.

With x = u − v and u, v ≥ 0 this is a dense LP. A second signal reuses the factorisation.
"""

import numpy as np

import adacone

rng = np.random.default_rng(0)
length, measurements, spikes = 400, 120, 15
sensing = rng.standard_normal((measurements, length))
signals = np.zeros((2, length))
for signal in signals:
    signal[rng.choice(length, spikes, replace=False)] = rng.standard_normal(spikes)

problem = adacone.Problem(np.hstack([sensing, -sensing]), sensing @ signals[0], np.ones(2 * length))
solver = adacone.Solver(problem)
for signal in signals:
    solver.update(b=sensing @ signal)
    result = solver.solve()
    recovered = result.x[:length] - result.x[length:]
    print(f"{result.status} in {result.iterations} iterations, off by {abs(recovered - signal).max():.1e}")
