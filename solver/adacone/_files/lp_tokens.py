"""The words of a file in the CPLEX LP format."""

import re
from collections.abc import Container, Iterator
from enum import Enum, auto
from typing import NamedTuple

from adacone._files.errors import Fault, quote
from adacone._files.text import lines


class Kind(Enum):
    SECTION = auto()  # the text is a key of _SECTIONS
    LABEL = auto()
    NUMBER = auto()
    NAME = auto()
    SIGN = auto()
    RELATION = auto()
    OTHER = auto()
    END_OF_FILE = auto()


class Token(NamedTuple):
    kind: Kind
    text: str
    line: int


_SECTIONS = {
    "minimize": r"minimi[sz]e|minimum|min",
    "maximize": r"maximi[sz]e|maximum|max",
    "constraints": r"subject\s++to|such\s++that|s\.t\.?|st\.?|lazy\s++constraints",
    "bounds": r"bounds?",
    "semi": r"semi-continuous|semi-integer|semis?",
    "other": r"general\s++constraints?|gencons|user\s++cuts|pwlobj",
    "general": r"generals?|gen|integers?|int",
    "binary": r"binary|binaries|bin",
    "sos": r"sos[12]?",
    "end": r"end",
}
_HEADING = re.compile(
    r"\s*+(?:" + "|".join(f"(?P<{name}>{words})" for name, words in _SECTIONS.items()) + r")(?![^\s:])",
    re.IGNORECASE,
)
_CONTINUES_A_LINE = re.compile(r"\s*+(?:[-+<>=*^]|free\s*+$)", re.IGNORECASE)
# At the start of a line a label may hold nearly anything, such as "2nd-stage:".
_LEADING_LABEL = re.compile(r"\s*+([^\s:<>=]++)\s*+:(?!:)")
# Typographic minus signs and relations are kept out of names, so that they are reported.
_IN_NAME = r"[^-\s+*^<>=:\[\]\u2010-\u2015\u2212\u2264\u2265]"
_TOKEN = re.compile(
    rf"""
    (?P<NUMBER>(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?+)
    | (?P<NAME>(?![,;]){_IN_NAME}(?:{_IN_NAME}++|\[[^\s\[\]]*+\])*+)(?P<LABEL>\s*+:(?!:))?
    | (?P<OTHER>->|<->|<-(?=\s)|::)
    | (?P<SIGN>[-+])
    | (?P<RELATION><=|=<|>=|=>|==|[<>=])
    | \S
    """,
    re.VERBOSE,
)
_KINDS = {kind.name: kind for kind in Kind}


def tokens(text: str, variables: Container[str]) -> Iterator[Token]:
    """The file's tokens. `variables` holds those seen so far, which may be named like sections."""
    section = ""
    at = 0
    for at, line in enumerate(lines(text), 1):
        line = line.partition("\\")[0]
        if (heading := _HEADING.match(line)) and _opens_section(heading, section, variables):
            if heading[0].strip() in variables and {section, heading.lastgroup} == {"general", "binary"}:
                raise Fault(
                    f"{quote(heading[0].strip())} could be a variable or a section; rename the variable", at
                )
            section = str(heading.lastgroup)
            yield Token(Kind.SECTION, section, at)
            line = line[heading.end() :].lstrip().removeprefix(":")
        if label := _LEADING_LABEL.match(line):
            yield Token(Kind.LABEL, label[1], at)
            line = line[label.end() :]
        for match in _TOKEN.finditer(line):
            yield Token(_KINDS[match.lastgroup or "OTHER"], match["NAME"] or match[0], at)
    while True:
        yield Token(Kind.END_OF_FILE, "", at)


def _opens_section(heading: re.Match[str], section: str, variables: Container[str]) -> bool:
    if not section:
        return True
    line, rest = heading.string, heading.string[heading.end() :].strip()
    if heading[0].strip() in variables:
        return not rest and not line[0].isspace()
    if heading.lastgroup in ("minimize", "maximize"):
        return not rest
    if heading.lastgroup == "constraints" and section in ("minimize", "maximize"):
        return True
    return rest == ":" or not (rest.startswith(":") or _CONTINUES_A_LINE.match(rest))
