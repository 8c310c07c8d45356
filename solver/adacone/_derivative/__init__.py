"""The derivative of an answer with respect to the problem's data."""
