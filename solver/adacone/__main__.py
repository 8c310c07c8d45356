"""The start of the `adacone` command, and of `python -m adacone`."""

import signal
import sys


def main() -> int:
    """Load the solver and run the command. Ctrl-C is held back while the libraries load.

    A library that is interrupted halfway through its import can fail with a traceback of its own.
    """
    pressed = []
    guarded = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if guarded:
        signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        from adacone._interfaces import cli
    except ImportError as error:
        if error.name != "adacone._engine":
            raise
        print(f"adacone: {error}", file=sys.stderr)
        return 1

    try:
        if guarded:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        code: int = cli.main(interrupted=bool(pressed))
    except KeyboardInterrupt:
        code = cli.Exit.INTERRUPTED
    return code


if __name__ == "__main__":
    sys.exit(main())
