"""The benchmark harness. `run` does what the command `adacone-bench` does, and `load` opens its results."""

from typing import TYPE_CHECKING

__all__ = ["load", "run"]

# These imports are relative, which keeps the whole harness out of the hash of an adapter's sources.
if TYPE_CHECKING:
    from .api import load, run
else:
    # Hydra and pandas load at the first use, since a worker needs neither.

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from . import api

        return getattr(api, name)

    def __dir__():
        return sorted({*globals(), *__all__})
