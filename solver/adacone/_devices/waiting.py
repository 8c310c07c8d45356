"""Waiting for a long call into a library that cannot be cut into pieces, but that releases the GIL.

The call runs in a thread of its own, so Ctrl-C and the time limit take effect in the one that waits. A call
that is given up runs on to its end, and Python waits for that before it exits. A daemon thread would not do:
if it comes back from C++ while Python shuts down, the process aborts.
"""

import threading
from collections.abc import Callable
from typing import TypeVar

from adacone._devices.stopwatch import check_deadline

T = TypeVar("T")
#: The seconds between two looks at the time.
POLL = 0.02
_NAME = "adacone-call"


def wait_for(call: Callable[[], T]) -> T:
    """What the call returns or raises. If the wait is cut short, nothing that it uses may be used again."""
    values: list[T] = []
    errors: list[BaseException] = []
    done = threading.Event()

    def run() -> None:
        try:
            values.append(call())
        except BaseException as error:
            errors.append(error)
        finally:
            done.set()

    check_deadline()
    try:
        threading.Thread(target=run, name=_NAME, daemon=False).start()
    except RuntimeError:  # No thread is to be had.
        return call()
    while not done.wait(POLL):
        check_deadline()
    if errors:
        raise errors.pop()
    return values.pop()


def still_running() -> bool:
    """Whether a call is under way, so that Python would wait for it at its exit."""
    calls = [thread for thread in threading.enumerate() if thread.name == _NAME]
    for thread in calls:
        thread.join(POLL)  # One that has just returned is about to end.
    return any(thread.is_alive() for thread in calls)
