"""A user's conditioning policy on the device."""

import numpy as np
import pytest
from gpu.problems import SOLVABLE

import adacone

pytestmark = pytest.mark.usefixtures("cuda")
SETTINGS = {"method": "paper", "schedule": range(4, 99, 4), "max_iter": 30}


@pytest.mark.parametrize("name", SOLVABLE)
def test_a_policy_gets_the_devices_vectors_and_gives_the_iterates_of_the_cpu(name):
    rule, kinds = adacone.paper_policy(t=2), set()

    def policy(state):
        kinds.update(map(type, (state.x, state.z, state.o, state.log_ratio)))
        return state.xp.sqrt(state.o * rule(state)) if state.iteration % 8 else None

    ours = adacone.solve(SOLVABLE[name][0], device="cuda", policy=policy, **SETTINGS)
    assert len(kinds) == 1
    assert np.ndarray not in kinds
    theirs = adacone.solve(SOLVABLE[name][0], policy=policy, **SETTINGS)
    assert ours.conditionings == theirs.conditionings > 0
    assert ours.x == pytest.approx(theirs.x, abs=1e-5)


def test_a_diagonal_from_the_host_is_uploaded():
    settings = SETTINGS | {"policy": lambda state: np.arange(1, len(state.o) + 1)}
    ours, theirs = (adacone.solve(SOLVABLE["lp"][0], device=device, **settings) for device in ("cuda", "cpu"))
    assert ours.x == pytest.approx(theirs.x, abs=1e-5)


@pytest.mark.parametrize(
    ("policy", "cause"),
    [(lambda state: -state.o, "positive"), (lambda state: 1 + abs(state.x), "even within each cone")],
)
def test_a_bad_diagonal_is_named(policy, cause):
    with pytest.raises(ValueError, match=cause):
        adacone.solve(SOLVABLE["socp"][0], device="cuda", policy=policy, **SETTINGS)
