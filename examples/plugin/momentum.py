"""A conditioning policy of your own: the paper's rule, with a memory of the last diagonal."""

import adacone


class Momentum:
    def __init__(self, beta):
        self.beta, self.rule = beta, adacone.paper_policy()

    def __call__(self, state):
        if max(state.primal_residual, state.dual_residual, state.gap) < 1e-6:
            return None  # nearly there: keep O, and save a factorisation
        return state.o**self.beta * self.rule(state) ** (1 - self.beta)
