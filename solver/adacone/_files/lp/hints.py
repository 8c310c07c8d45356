"""The likely causes of slips in an LP file. A cause is named only where the text around the slip shows it."""

import re
from collections.abc import Collection

from adacone._files.errors import Fault, Unsupported, quote
from adacone._files.lp.tokens import Kind, Token, odd_name_around

RENAME = "rename it, or save the model as MPS"

_LP_SOLVE = re.compile(r"(?im)^[ \t]*+(?:max|min)(?:imi[sz]e|imum)?[ \t]*+:[^;\n\\]*+;")
_SUBJECT_TO = re.compile(r"(?im)^[ \t]*+(?:subject\s++to|such\s++that|s\.?t\.?)(?![^\s:])")
#: What follows the first variable of a square or a product.
_SECOND_FACTOR = re.compile(r"\^|\*\*|\*\s*+[^\W\d]")
_BETWEEN_DIGITS = re.compile(r"(?<=\d),\d")
_COMMENT = re.compile(r"#|//|/\*|(?<=/)\*|^\*", re.MULTILINE)
#: Superscripts, fractions, and signs of arithmetic beyond ASCII. A name may hold them all.
_FORMULA = re.compile("[²³¹⁰⁴-⁻¼-¾⅐-⅞×÷·⋅∙∗⁄∕√∛＋－＊／]")
_UNBALANCED = re.compile(r"^[^()\n]*+(?:\)|\([^)\n]*+$)|;$", re.MULTILINE)
_AROUND_A_NAME = re.compile(r"^(?:(.+)/[\d.]+|\|(.+)\||(?:abs|sqrt|exp|log|ln)?\((.+)\))$", re.MULTILINE)


def is_lp_solve(text: str) -> bool:
    """Whether the file is in lp_solve's format, with a semicolon after the objective and no Subject To."""
    return bool(_LP_SOLVE.search(text)) and not _SUBJECT_TO.search(text)


def unexpected(
    text: str, last: Token, found: Token, what: str, bracket: Token | None, around: Token
) -> Fault:
    """The fault where `what` should have followed `last`.

    `bracket` is the square bracket that is open, if any. The cause may be a name `around` some token.
    """
    kind, word, line, offset = found
    if kind is Kind.END_OF_FILE:
        if last.kind is Kind.NAME and last.text.lower().startswith("end"):
            return Fault(f"the file ends with {quote(last.text)}, where it should have End", last.line)
        return Fault("the file ends without End: it looks truncated", line)
    is_comment = _COMMENT.match(text, offset)
    if kind is Kind.OTHER and not is_comment and (feature := _feature(text, last, found, bracket)):
        return Unsupported(feature, line)
    named = {Kind.SECTION: f"the {word} section", Kind.LABEL: f"the label {quote(word)}"}.get(kind)
    hint = " (a comment starts with a backslash)" if is_comment else _hint(text, found, bracket)
    if not hint and (odd := odd_name_around(text, around.offset)):
        name, cause = odd
        if not (cause == "leading digit" and _is_right_side(text, last)):
            hint = f"; if {quote(name)} is a name, its {cause} is the cause: {RENAME}"
    return Fault(f"expected {what}, found {named or quote(word)}{hint}", line)


def _is_right_side(text: str, token: Token) -> bool:
    """Whether this is a number after a relation, as in `<= 3y`."""
    before = text[text.rfind("\n", 0, token.offset) + 1 : token.offset]
    return token.kind is Kind.NUMBER and before.rstrip("+- \t").endswith(("<", ">", "="))


def _feature(text: str, last: Token, found: Token, bracket: Token | None) -> str | None:
    """What the format means by this symbol at this place, if that is a feature which we lack."""
    if last.kind is Kind.NAME and bracket is None and _SECOND_FACTOR.match(text, found.offset):
        return "quadratic terms outside square brackets"
    if last.kind is Kind.NUMBER and found.text in ("->", "<->", "<-"):
        return "indicator constraints"
    return "SOS constraints" if found.text == "::" and last.text.upper() in ("S1", "S2") else None


def _hint(text: str, found: Token, bracket: Token | None) -> str:
    if _BETWEEN_DIGITS.match(text, found.offset):
        return " (write a decimal point, and no thousands separator)"
    if found.text in (",", ";"):
        return " (put each statement on a line of its own, with no mark at its end)"
    if found.kind is Kind.OTHER and found.text in ("*", "^") and bracket:
        return " (write a square as 3 x ^ 2, and a product as 3 x * y)"
    if found.text[:1] in ("*", "^", "/") or _FORMULA.match(found.text):
        return " (a coefficient or a bound is one plain number, and a coefficient comes before its variable)"
    return ""


def formulas_as_names(names: Collection[str]) -> list[str]:
    """A warning of names such as x², (x or x/2, which the format allows but which were hardly meant so."""
    text = "\n".join(names)
    starts = [match.start() for pattern in (_FORMULA, _UNBALANCED) if (match := pattern.search(text))]
    starts += [each.start() for each in _AROUND_A_NAME.finditer(text) if each[each.lastindex or 0] in names]
    if not starts:
        return []
    first = text[text.rfind("\n", 0, min(starts)) + 1 :].partition("\n")[0]
    return [
        f"{quote(first)} is read as the name of a variable. If it is a formula, write each term as a number "
        "before a name, with no parentheses, and a square as [ x ^ 2 ]"
    ]
