"""The splitting step: many iterations under each O. With `policies/paper.py` it is Algorithm 2."""

from adacone._iterate.iteration import Carried, Iterate
from adacone._iterate.linear import LinearSolver, Measurement
from adacone._iterate.policies import Policy, Restart
from adacone._problem.model import Triple


class Splitting:
    """The policy chooses each O. `linear` has loaded the form, and the loop keeps the iterate."""

    def __init__(self, linear: LinearSolver, policy: Policy) -> None:
        self.linear, self.policy = linear, policy

    def start(self, point: Triple | None) -> Iterate:
        y = point.y if point else self.linear.device.xp.zeros(len(self.linear.form.b))
        return self._restart(self.policy.start(point and (point.x, point.z)), self.linear.carry(y))

    def condition(self, state: Iterate) -> Iterate:
        restart = self.policy.condition(state, self.scaling)
        return state if restart is None else self._restart(restart, state.y)

    def _restart(self, restart: Restart, y: Carried) -> Iterate:
        """Factor the new O, and set s = O⁻¹x − Oz, so that x and z stay where they are."""
        scaling, x, z = restart
        self.linear.factor(scaling)
        self.scaling = scaling = self.linear.scaling  # the linear solver may have rounded O to a cheaper one
        return Iterate(scaling.apply(x, -1) - scaling.apply(z, 1), y, x, z, x, x)

    def advance(self, state: Iterate, count: int) -> Iterate:
        return self.linear.advance(state.s, state.y, count, self.policy.relaxation)

    def measure(self, state: Iterate) -> Measurement:
        return self.policy.reported(self.linear.measure(state))

    def refreshed(self, state: Iterate) -> Iterate:
        return state._replace(y=self.linear.refreshed(state.y))
