"""The derivative of an answer with respect to the problem's data."""

from adacone._derivative.gradient import Gradient, gradient

__all__ = ["Gradient", "gradient"]
