"""A conditioning policy from the options of a solver's YAML file."""

import inspect
import math
import pkgutil
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from adacone import PolicyState


class FreshPolicy:
    """Builds the policy anew for each solve, so that none inherits the memory of another.

    The option is a function's dotted name, or a mapping with a `_target_` and its keyword arguments.
    """

    def __init__(self, option: Any) -> None:
        self._option = {"_target_": option} if isinstance(option, str) else option
        self._policy, self._iteration = self._built(), -math.inf

    def __call__(self, state: PolicyState) -> Any:
        if state.iteration <= self._iteration:  # a `Solver` has begun its next solve
            self._policy = self._built()
        self._iteration = state.iteration
        return self._policy(state)

    def _built(self) -> Callable[[PolicyState], Any]:
        policy = _instantiate(self._option)
        if not callable(policy):
            raise TypeError(f"the policy needs a _target_ that gives a function of the state, not {policy!r}")
        return policy  # type: ignore[no-any-return]


def _instantiate(option: Any) -> Any:
    """As Hydra does, except that a function with one argument left over is itself the policy."""
    if not isinstance(option, Mapping) or "_target_" not in option:
        return option
    target = pkgutil.resolve_name(option["_target_"])
    arguments = {key: _instantiate(value) for key, value in option.items() if not key.startswith("_")}
    if option.get("_partial_") or (inspect.isfunction(target) and not _takes(target, **arguments)):
        inspect.signature(target).bind(None, **arguments)
        return partial(target, **arguments)
    return target(**arguments)


def _takes(function: Callable[..., Any], /, **arguments: Any) -> bool:
    try:
        inspect.signature(function).bind(**arguments)
    except TypeError:
        return False
    return True
