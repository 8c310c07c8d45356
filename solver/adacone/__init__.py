"""An LP and SOCP solver built on adaptive conditioning."""

from adacone._problem import Cone, Cones, Problem
from adacone._result import Progress, Result, Status

__version__ = "0.1.0"

__all__ = ["Cone", "Cones", "Problem", "Progress", "Result", "Status"]
