"""Ends a worker when the harness is gone, however it went. Run as a script, with the worker's process id.

A thread in the worker could not do this, since a solver may hold the interpreter's lock for hours.
"""

import contextlib
import os
import signal
import sys

if __name__ == "__main__":
    sys.stdin.buffer.read()  # returns when the harness closes the pipe or dies
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            os.kill(int(sys.argv[1]), signal.SIGTERM)
        else:
            os.killpg(int(sys.argv[1]), signal.SIGKILL)
