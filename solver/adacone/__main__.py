"""The start of the `adacone` command, and of `python -m adacone`."""

import os
import signal
import sys
from contextlib import suppress


def main() -> int:
    """Load the solver and run the command. Ctrl-C is held back while the libraries load.

    A library that is interrupted halfway through its import can fail with a traceback of its own.
    """
    pressed = []
    guarded = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if guarded:
        signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    from adacone._devices.waiting import still_running
    from adacone._interfaces import cli

    try:
        if guarded:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        code: int = cli.main(interrupted=bool(pressed))
    except KeyboardInterrupt:
        code = cli.Exit.INTERRUPTED
    if still_running():  # Python would wait for the factorisation that was given up.
        for stream in filter(None, (sys.stdout, sys.stderr)):
            with suppress(OSError, ValueError):
                stream.flush()
        os._exit(code)
    return code


if __name__ == "__main__":
    sys.exit(main())
