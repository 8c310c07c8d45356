"""Tell from a file's opening comments which program wrote it.

These programs mean something by their files that the formats do not say. The readers follow the writer, and
warn wherever that changes the model.
"""

from enum import StrEnum

import numpy as np

from adacone._files.patterns import compiled


class Writer(StrEnum):
    UNKNOWN = ""
    GLPK = "GLPK"
    GUROBI = "Gurobi"
    OR_TOOLS = "OR-Tools"
    PULP = "PuLP"


_OPENING_COMMENTS = compiled(r"(?:\s*+[*\\].*+)*+")
_MARKS = {
    Writer.GLPK: compiled(r"^\s*+(?:\\\*\s++Problem:.*\*\\|\*\s++Format:\s++(?:Free|Fixed)\s++MPS)\s*+$"),
    Writer.GUROBI: compiled(r"^\s*+\\\s++LP\s++format\s++-\s++for\s++model\s++browsing"),
    Writer.OR_TOOLS: compiled(r"^\s*+[*\\]\s++Generated\s++by\s++MPModelProtoExporter"),
    Writer.PULP: compiled(r"^\s*+\*SENSE:M(?:ax|in)imize"),
}
# PuLP opens an LP file with nothing but the model's name, as a person might, so its layout must match too.
_PULP_LP = compiled(
    r"\s*+\\\*\s.*\s\*\\\s++M(?:ax|in)imize\s*\n\S++(?<=:)(?:.*+\n)(?:\s.*+\n)*?"
    r"Subject\sTo\s*\n(?:\S++(?<=:)|Bounds|Generals|Binaries|End)"
)
# A search is many times quicker if its pattern opens with one fixed character.
_SIGNS_IN_WORDS = [compiled(rf"[{sign}](?:(?<=[^\seE].)|(?![\s0-9]|inf\s))") for sign in "-+"]
_NUMBER_THEN_NAME = compiled(r"\v[0-9.]++(?![eE][-+]?[0-9])(\S++)")


def writer_of(text: str) -> Writer:
    for comment in opening_comments(text):
        for writer, mark in _MARKS.items():
            if mark.match(comment):
                return writer
    if _PULP_LP.match(text) and not _is_unlike_pulp(text):
        return Writer.PULP
    return Writer.UNKNOWN


def opening_comments(text: str) -> list[str]:
    comments = _OPENING_COMMENTS.match(text)
    return comments[0].split("\n") if comments else []


def _is_unlike_pulp(text: str) -> bool:
    """Whether the text has `[`, `x+y`, or both `3x` and `x`. PuLP writes `x + y` and `3 x`."""
    # Blank out the signs between spaces, and put \v before each word that starts as a number does.
    codes = np.frombuffer(bytearray(text[text.index("*\\") :] + " ", "utf-8"), np.uint8)
    inner, blank = codes[1:-1], codes <= ord(" ")
    np.putmask(inner, blank[:-2] & blank[2:] & ((inner == ord("+")) | (inner == ord("-"))), ord(" "))
    np.putmask(codes[:-2], blank[:-2] & (inner >= ord(".")) & (inner <= ord("9")), ord("\v"))
    body = codes.tobytes().decode()
    if "[" in body or any(sign.search(body) for sign in _SIGNS_IN_WORDS):
        return True
    names = set(_NUMBER_THEN_NAME.findall(body))
    return bool(names) and not names.isdisjoint(body.split())
