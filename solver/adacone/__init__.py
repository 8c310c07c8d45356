"""A convex solver built on adaptive conditioning. Start with `help(adacone.solve)`."""
# ruff: noqa: F405

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.3.0"

__all__ = [
    "Cone",
    "Cones",
    "Conflict",
    "DeviceError",
    "ExpCone",
    "Gradient",
    "PolicyState",
    "PowerCone",
    "Problem",
    "Progress",
    "PsdCone",
    "ReadError",
    "Result",
    "Results",
    "Solver",
    "Status",
    "conflict",
    "linprog",
    "paper_policy",
    "read",
    "solve",
]

if TYPE_CHECKING:
    from adacone._interfaces.public import *  # noqa: F403
else:
    # NumPy and SciPy load at the first use of a name, so that the command can guard its start against Ctrl-C.

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        public = import_module("adacone._interfaces.public")
        globals().update({each: getattr(public, each) for each in __all__})
        return globals()[name]

    def __dir__():
        return sorted({*globals(), *__all__})
