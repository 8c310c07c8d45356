"""The linear solvers, and the choice among them by predicted cost."""

from adacone._linear.choose import Needs, Succession, dense_plans

__all__ = ["Needs", "Succession", "dense_plans"]
