"""What a forked child must set right. Only the thread that forked lives on, so no other releases a lock."""

import os
import sys
import threading
from collections.abc import Callable
from functools import cached_property


def after_fork(repair: Callable[[], None]) -> None:
    """Have every forked child call `repair` first."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=repair)


def _unlock_cached_properties() -> None:
    """Before Python 3.12, each `cached_property` has one lock for all the instances of its class."""
    modules = [module for name, module in sys.modules.items() if name.partition(".")[0] == "adacone"]
    values = [value for module in modules if module for value in vars(module).values()]
    for attribute in (each for value in values if isinstance(value, type) for each in vars(value).values()):
        if isinstance(attribute, cached_property):
            vars(attribute)["lock"] = threading.RLock()


if sys.version_info < (3, 12):
    after_fork(_unlock_cached_properties)
