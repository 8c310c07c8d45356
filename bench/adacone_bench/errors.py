"""The error that the command line shows as one line."""

from collections.abc import Iterable


class UsageError(ValueError):
    """A mistake in the command, the configuration or the results folder."""


class FetchError(OSError):
    """A public file could not be downloaded."""


def unknown(kind: str, name: object, choices: Iterable[str]) -> UsageError:
    return UsageError(f"unknown {kind} {name!r}; choose from {', '.join(sorted(choices))}")
