"""The linear solvers, and the choice among them by predicted cost."""
