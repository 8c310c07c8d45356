"""Regular expressions whose possessive groups also work on Python 3.11.0 to 3.11.4, such as Debian 12's.

There, a repetition of such a group that fails halfway keeps what it had consumed. A last alternative that
never matches makes the engine go back.
"""

import re


def compiled(pattern: str, flags: int = 0) -> re.Pattern[str]:
    """`re.compile`, for a pattern in which every `)` before a possessive repeat closes a group."""
    return re.compile(re.sub(r"\)(?=[*+?]\+)", "|(?!))", pattern), flags)
