"""Conditioning policies, one for each method."""

from adacone._iterate.policies.auto import Auto
from adacone._iterate.policies.base import Policy, Restart
from adacone._iterate.policies.paper import Paper, paper_policy
from adacone._iterate.policies.plain import Plain
from adacone._iterate.policies.state import PolicyState

__all__ = ["Auto", "Paper", "Plain", "Policy", "PolicyState", "Restart", "paper_policy"]
