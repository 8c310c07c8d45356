"""A layer that uses our solver, against finite differences."""

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")
torch = pytest.importorskip("torch")
CvxpyLayer = pytest.importorskip("cvxpylayers.torch").CvxpyLayer

from adacone.cvxpylayers import AdaCone  # noqa: E402


@pytest.mark.parametrize("batch", [(), (3,)], ids=["single", "batch"])
@pytest.mark.parametrize("cone", ["none", "lorentz", "exponential", "semidefinite"])
def test_a_layers_gradients_agree_with_finite_differences(cone, batch):
    rng, x = np.random.default_rng(0), cp.Variable(4)
    A, b, c, weight = cp.Parameter((2, 4)), cp.Parameter(2), cp.Parameter(4), cp.Parameter(nonneg=True)
    rows, square = A @ x == b, cp.reshape(x, (2, 2), order="F")
    extra = {
        "none": x >= -0.3,
        "lorentz": cp.norm(x) <= 0.8,
        "exponential": cp.log_sum_exp(x) <= 1.3,
        "semidefinite": square + square.T + np.eye(2) / 2 >> 0,
    }[cone]
    problem = cp.Problem(cp.Minimize(weight * cp.sum_squares(x) + c @ x), [rows, extra])
    layer = CvxpyLayer(problem, [A, b, c, weight], [x, rows.dual_variables[0]], solver=AdaCone(tol=1e-10))
    values = [rng.standard_normal((2, 4)), np.array([0.1, -0.2]), 3 * rng.standard_normal((*batch, 4)), 0.7]
    values[0][0, 1] = 0.0

    def loss(*given):
        answer, duals = layer(*given)
        assert answer.shape == (*batch, 4)
        return (answer @ torch.arange(1.0, 5).double() + duals @ torch.tensor([0.5, -1]).double()).sum()

    values = [torch.tensor(value, dtype=torch.float64, requires_grad=True) for value in values]
    for at, found in enumerate(torch.autograd.grad(loss(*values), values)):
        change = torch.tensor(1e-3 * rng.standard_normal(values[at].shape))
        up, down = (loss(*values[:at], values[at] + sign * change, *values[at + 1 :]) for sign in (1, -1))
        assert (found * change).sum().item() == pytest.approx((up - down).item() / 2, rel=1e-2, abs=1e-6)
