"""What the user gives and gets, and the two forms that a problem takes on its way to the loop.

Problem        the user's data, validated, in its own order, units and sense
Model          a minimisation over one domain; each preparing step turns one model into another
StandardForm   the scaled form with equality rows that the loop solves
"""

from adacone._cones import Cone, ExpCone, PowerCone, PsdCone
from adacone._engine.terms import NO_BOUND
from adacone._problem.problem import Cones, Problem

__all__ = ["NO_BOUND", "Cone", "Cones", "ExpCone", "PowerCone", "Problem", "PsdCone"]
