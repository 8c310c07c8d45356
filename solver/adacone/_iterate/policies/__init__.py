"""Conditioning policies, one for each method."""

from adacone._iterate.policies.auto import Auto
from adacone._iterate.policies.base import Policy, Restart
from adacone._iterate.policies.paper import Paper
from adacone._iterate.policies.plain import Plain

__all__ = ["Auto", "Paper", "Plain", "Policy", "Restart"]
