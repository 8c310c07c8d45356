"""Where each public name comes from."""
# ruff: noqa: F401
# mypy: implicit-reexport

from adacone._derivative.gradient import Gradient
from adacone._devices import DeviceError
from adacone._explain.conflict import Conflict, conflict
from adacone._files.errors import ReadError
from adacone._files.formats import read
from adacone._interfaces.batch import Results
from adacone._interfaces.linprog import linprog
from adacone._interfaces.solver import Solver, solve
from adacone._iterate.policies.paper import paper_policy
from adacone._iterate.policies.state import PolicyState
from adacone._problem import Cone, Cones, ExpCone, PowerCone, Problem, PsdCone
from adacone._problem.result import Progress, Result, Status
