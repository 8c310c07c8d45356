"""The registered name, on every CVXPY that is supported."""

import pytest

cp = pytest.importorskip("cvxpy")
from adacone.cvxpy import AdaCone, register  # noqa: E402


@pytest.mark.parametrize("convex", [True, False])
def test_an_instances_options_stay_with_it(convex):
    register()
    x, calls = cp.Variable(2), []
    first = cp.Problem(cp.Minimize(cp.norm(x - 1) * (1 if convex else -1)), [cp.sum(x) <= 1])
    watched = AdaCone(callback=calls.append)
    if convex:
        first.solve(solver=watched)
        assert calls
    else:
        with pytest.raises(cp.DCPError):
            first.solve(solver=watched)
    calls.clear()
    assert cp.Problem(cp.Minimize(cp.norm(x)), [x >= [3, 4]]).solve(solver="ADACONE") == pytest.approx(5)
    assert not calls
