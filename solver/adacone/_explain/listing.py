"""The members of a conflict as lines of text. A long list becomes a summary by constraint group."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

#: A conflict is listed in full up to this many members, and a summary has at most this many groups.
LONGEST = 40
#: A group of up to this many is listed in full.
FEW = 3
#: A group's names have a common stem. It is what precedes the indices, as in flow[3, north], flow(3) or
#: flow_3; or if that leaves too many groups, the first word, as in flow_north.
_STEMS = re.compile(r".+?[\[(]|\D*(?=\d)|.*"), re.compile(r"[\W_]*[^\W\d_]*[\W_]?")


class Member(NamedTuple):
    """A row or a variable with its bounds, or a cone under its first name."""

    kind: str
    name: str
    text: str


def listing(members: Sequence[Member]) -> list[str]:
    """One line for each member, or for each group of them."""
    if len(members) <= LONGEST:
        return [_line(member.kind, member.text) for member in members]
    for pattern in _STEMS:
        groups = _grouped(members, pattern)
        if len(groups) <= LONGEST:
            break
    lines, shown = [], list(groups.items())[:LONGEST]
    for (kind, stem), texts in shown:
        if len(texts) <= FEW:
            lines += [_line(kind, text) for text in texts]
        else:
            name = stem + "*" + {"[": "]", "(": ")"}.get(stem[-1:], "")
            lines.append(_line(f"{kind}s", f"{len(texts):,} of {name}, from {texts[0]} to {texts[-1]}"))
    if rest := len(members) - sum(len(texts) for _, texts in shown):
        lines.append(f"and {rest:,} more")
    return lines


def _grouped(members: Sequence[Member], stem: re.Pattern[str]) -> dict[tuple[str, str], list[str]]:
    groups = defaultdict(list)
    for kind, name, text in members:
        groups[kind, stem.findall(name)[0]].append(text)
    return groups


def _line(kind: str, text: str) -> str:
    return f"{kind:10}{text}"
