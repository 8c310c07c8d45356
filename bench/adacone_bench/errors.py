"""The errors that the command line shows as one line, and the signal that ends a run as Ctrl-C does."""

import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class UsageError(ValueError):
    """A mistake in the command, the configuration or the results folder."""


class FetchError(OSError):
    """A public file could not be downloaded."""


class BuildError(OSError):
    """A worker could not load our engine, as when its sources are edited during a run."""


def refuses_the_build(error: ImportError) -> bool:
    """Whether this is the engine's own sentence on a build that is stale or absent."""
    return error.name == "adacone._engine" and not isinstance(error, ModuleNotFoundError)


class Terminated(KeyboardInterrupt):
    """The process got SIGTERM, as from `kill` or from a scheduler that cancels or requeues its job."""


def unknown(kind: str, name: object, choices: Iterable[str]) -> UsageError:
    return UsageError(f"unknown {kind} {name!r}; choose from {', '.join(sorted(choices))}")


@contextmanager
def terminable() -> Iterator[None]:
    """Raise `Terminated` at the first SIGTERM, so that workers, scratch files and records are seen to."""

    def terminate(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        raise Terminated

    if threading.current_thread() is not threading.main_thread():  # which alone gets signals
        yield
        return
    before = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
