"""Model-predictive control: a QP steers a cart to a moving target, and is solved again at every step.

Only the measured state and the target change, so one `Solver` takes them and starts from its last answer.
The picture is saved as control_loop.png, or under the name given on the command line.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp

import adacone

dt, horizon, steps, top_speed, top_force = 0.1, 20, 160, 0.8, 1.0
motion, push = np.array([[1, dt], [0, 1]]), np.array([[dt**2 / 2], [dt]])

# The variables are the next positions and speeds, in pairs, and then the forces.
dynamics = sp.eye_array(2 * horizon) - sp.kron(sp.eye_array(horizon, k=-1), motion)
A = sp.hstack([dynamics, -sp.kron(sp.eye_array(horizon), push)])
weights = np.concatenate([np.tile([10, 1], horizon), np.full(horizon, 0.1)])
limits = np.concatenate([np.tile([np.inf, top_speed], horizon), np.full(horizon, top_force)])
b, c = np.zeros(2 * horizon), np.zeros(3 * horizon)
problem = adacone.Problem.general(
    A, c, P=sp.diags_array(weights), row_lower=0, row_upper=0, lower=-limits, upper=limits
)

solver, result = adacone.Solver(problem), None
rng, state, history = np.random.default_rng(0), np.zeros(2), []
for step in range(steps):
    target = 2.0 if step < steps / 2 else -1.0
    b[:2], c[: 2 * horizon : 2] = motion @ state, -weights[0] * target
    solver.update(b=b, c=c)
    result = solver.solve(warm_start=result)
    if result.status != "optimal":
        sys.exit(f"step {step}: {result.message}")
    force = result.x[2 * horizon]
    history.append((step * dt, target, *state, force, result.iterations))
    state = motion @ state + push[:, 0] * (force + rng.normal(0, 0.05))  # with gusts that the model lacks

time, targets, positions, speeds, forces, iterations = np.transpose(history)
print(f"All {steps} solves are optimal. The cart ends at {state[0]:.2f}, and its target is {target:.2f}.")
print(
    f"Iterations: {iterations[0]:.0f} for the first solve, then a median of {np.median(iterations[1:]):.0f}."
)

figure, (top, middle, bottom) = plt.subplots(3, sharex=True, layout="constrained")
top.plot(time, positions, label="cart")
top.step(time, targets, "k--", where="post", linewidth=1, label="target")
top.set(ylabel="position (m)", title="Model-predictive control of a cart; dotted lines are limits")
top.legend()
middle.plot(time, speeds)
middle.hlines([-top_speed, top_speed], 0, time[-1], "grey", ":")
middle.set(ylabel="speed (m/s)")
bottom.step(time, forces, where="post")
bottom.hlines([-top_force, top_force], 0, time[-1], "grey", ":")
bottom.set(ylabel="force (N)", xlabel="time (s)")
path = sys.argv[1] if len(sys.argv) > 1 else "control_loop.png"
figure.savefig(path)
print(f"The picture is in {path}.")
