"""The words of a file in the CPLEX LP format."""

import re
from collections.abc import Container, Iterator
from enum import Enum, auto
from typing import NamedTuple

from adacone._files.errors import Fault, quote
from adacone._files.patterns import compiled
from adacone._files.writers import Writer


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
    offset: int  # where the token starts in the file's text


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
#: A pattern for the first word of any heading, in lower case.
KEYWORD = "(?:" + re.sub(r"\\s\+\+[^|]+", "", "|".join(_SECTIONS.values())) + r")(?![^\s:])"
_NAMED_SECTIONS = "|".join(f"(?P<{name}>{words})" for name, words in _SECTIONS.items())
_HEADING = compiled(rf"\s*+(?:{_NAMED_SECTIONS})(?![^\s:])", re.IGNORECASE)
_CONTINUES_A_LINE = compiled(r"\s*+(?:[-+<>=*^]|free\s*+$)", re.IGNORECASE)
# At the start of a line a label may hold nearly anything, such as "2nd-stage:".
_LEADING_LABEL = compiled(r"\s*+([^\s:<>=]++)\s*+:(?!:)")
# Typographic minus signs and relations are kept out of names, so that they are reported.
_IN_NAME = r"[^-\s+*^<>=:\[\]\u2010-\u2015\u2212\u2264\u2265]"
_NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?+"
_TOKEN = compiled(
    rf"""
    (?P<NUMBER>{_NUMBER})
    | (?P<NAME>(?![,;]){_IN_NAME}(?:{_IN_NAME}++|\[[^\s\[\]]*+\])*+)(?P<LABEL>\s*+:(?!:))?
    | (?P<OTHER>->|<->|<-(?=\s)|::)
    | (?P<SIGN>[-+])
    | (?P<RELATION><=|=<|>=|=>|==|[<>=])
    | \S
    """,
    re.VERBOSE,
)
_KINDS = {kind.name: kind for kind in Kind}

# These programs put spaces around every name, and let it hold characters that the format does not allow.
_WHOLE_NAMES = {
    Writer.GUROBI: compiled(r"\S++"),
    Writer.PULP: compiled(r"[^-+\[\]>/]++"),
    Writer.OR_TOOLS: compiled(r"[^-+*/<>=:.0-9][^-+*/<>=:]*+"),
}
# A word of nothing but operators and at most one number, such as `<=`, `-1e-7` or `]/2`.
_NO_NAME = compiled(rf"[-+*^<>=:/\[\]]*+(?:{_NUMBER}|(?<=[-+])(?i:inf(?:inity)?+))?+")
_SPACED_LABEL = compiled(r"\s*+(\S+):(?!\S)")
_SPACED_COMMENT = compiled(r"(?<!\S)\\.*")
_WORD = compiled(r"\S++")
# What a person would see as one name. Between brackets it may hold spaces.
_APPARENT_NAME = compiled(r"(?:(?<=\w)\[[^\[\]^*]*+\]|[^\s+<>=\\])++")


def keeps_names_whole(writer: Writer) -> bool:
    return writer in _WHOLE_NAMES


def is_standard_name(name: str) -> bool:
    """Whether the format itself reads this as one name."""
    match = _TOKEN.match(name)  # fullmatch would go back from a number, and take all of 2nd as a name
    return bool(match and match["NAME"] == name and "\\" not in name)


def odd_name_around(text: str, offset: int) -> tuple[str, str] | None:
    """The would-be name at this offset of the text, and what in it the format does not allow."""
    line_end = text.find("\n", offset) % (len(text) + 1)
    for match in _APPARENT_NAME.finditer(text, text.rfind("\n", 0, offset) + 1, line_end):
        word = match[0]
        if match.start() <= offset < match.end() and not _NO_NAME.fullmatch(word):
            if ":" in word.rstrip(":"):
                return word, "colon"
            if re.search(r"[\[\]]", word) and not re.search(r"[*^]", word) and not is_standard_name(word):
                return word, "bracket"
            if word[0].isdigit() and any(map(str.isalpha, word)):
                return word, "leading digit"
    return None


class Tokens:
    """A cursor over the tokens. `variables` holds those seen so far, which may be named like sections."""

    def __init__(self, text: str, variables: Container[str], writer: Writer) -> None:
        self._text, self._variables, self._whole_name = text, variables, _WHOLE_NAMES.get(writer)
        self._section = ""
        self._stream = self._from(0, 1)
        self.last = Token(Kind.OTHER, "", 0, 0)
        self.next = next(self._stream)

    def take(self) -> Token:
        self.last, self.next = self.next, next(self._stream)
        return self.last

    def accept(self, kind: Kind) -> bool:
        """Take the next token if it is of this kind."""
        return self.next.kind is kind and bool(self.take())

    def is_name(self, word: str) -> bool:
        """Whether this word, between spaces, is one name wherever it cannot open a section."""
        if "\\" in word or word.endswith(":"):
            return False
        if self._whole_name and self._whole_name.fullmatch(word) and not _NO_NAME.fullmatch(word):
            return True
        token = _TOKEN.match(word)
        return bool(token and token["NAME"] == word and ":" not in word)

    def skip_to(self, offset: int) -> bool:
        """Go on from this end of a word, if it is ahead. The text up to it has been read in another way."""
        if further := offset > self.next.offset:
            line = self.next.line + self._text.count("\n", self.next.offset, offset - 1)
            self._stream = self._from(offset, line + (offset == len(self._text)))
            self.last, self.next = Token(Kind.OTHER, "", line, offset - 1), next(self._stream)
        return further

    def _from(self, offset: int, number: int) -> Iterator[Token]:
        text = self._text
        while offset < len(text):
            stop = text.find("\n", offset) % (len(text) + 1)
            yield from self._of_line(text[offset:stop], number, offset)
            offset, number = stop + 1, number + 1
        while True:
            yield Token(Kind.END_OF_FILE, "", number - 1, len(text))

    def _of_line(self, line: str, number: int, offset: int) -> Iterator[Token]:
        whole_name = self._whole_name
        if "\\" in line:
            line = _SPACED_COMMENT.sub("", line) if whole_name else line.partition("\\")[0]
        start = 0
        if offset == 0 or self._text[offset - 1] == "\n":
            if (heading := _HEADING.match(line)) and _opens_section(heading, self._section, self._variables):
                word, section = heading[0].strip(), str(heading.lastgroup)
                if word in self._variables and {self._section, section} == {"general", "binary"}:
                    cause = f"{quote(word)} could be a variable or a section; rename the variable"
                    raise Fault(cause, number)
                self._section = section
                yield Token(Kind.SECTION, section, number, offset)
                start = len(line) - len(line[heading.end() :].lstrip().removeprefix(":"))
            if label := (_SPACED_LABEL if whole_name else _LEADING_LABEL).match(line, start):
                yield Token(Kind.LABEL, label[1], number, offset + label.start(1))
                start = label.end()
        spans = map(re.Match.span, _WORD.finditer(line, start)) if whole_name else [(start, len(line))]
        for start, stop in spans:
            if whole_name and whole_name.fullmatch(word := line[start:stop]) and not _NO_NAME.fullmatch(word):
                yield Token(Kind.NAME, word, number, offset + start)
                continue
            for match in _TOKEN.finditer(line, start, stop):
                kind = _KINDS[match.lastgroup or "OTHER"]
                yield Token(kind, match["NAME"] or match[0], number, offset + match.start())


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
