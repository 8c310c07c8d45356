"""What the user gives and gets, and the forms in which array code sees a problem."""

from adacone._engine.terms import NO_BOUND
from adacone._problem.cones import AnyCone, Cone, Cones, ExpCone, PowerCone, PsdCone
from adacone._problem.problem import Problem

__all__ = ["NO_BOUND", "AnyCone", "Cone", "Cones", "ExpCone", "PowerCone", "Problem", "PsdCone"]
