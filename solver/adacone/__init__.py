"""An LP and SOCP solver built on adaptive conditioning."""

from adacone._devices import DeviceError
from adacone._files import ReadError, read
from adacone._linprog import linprog
from adacone._problem import Cone, Cones, Problem
from adacone._result import Progress, Result, Status
from adacone._solver import Solver, solve

__version__ = "0.1.0"

__all__ = [
    "Cone",
    "Cones",
    "DeviceError",
    "Problem",
    "Progress",
    "ReadError",
    "Result",
    "Solver",
    "Status",
    "linprog",
    "read",
    "solve",
]
