"""SDPA, sparse or dense: minimise cᵀx with F₁x₁ + … + Fₘxₘ − F₀ semidefinite and block diagonal."""

import re
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy import sparse

from adacone._files import limits, sdpa_dense
from adacone._files.errors import Fault, Unsupported, integers_refused, quote
from adacone._files.matrices import MIRROR_REMARK, Matrices
from adacone._files.numerals import finite
from adacone._files.patterns import compiled
from adacone._files.sdpa_dense import INDICES
from adacone._files.tables import Cursor, unended_line, whole
from adacone._problem import Problem, PsdCone

_T = TypeVar("_T")

#: Comments, then two lines that each hold one whole number and perhaps a remark such as "= mDIM".
OPENING = compiled(r'(?:\s*+["*].*+)*+(?:\s*+[0-9]++[^\S\n]*+(?:[^0-9\s.,].*+)?+\n){2}')
_COMMENT = compiled(r'["*].*+')
_PUNCTUATION = str.maketrans(",(){}", "     ")
# SCIP-SDP adds these sections as comments, which the format's other readers pass over.
_INTEGERS = compiled(r"\*INTEGER\*?+((?:\s*+\*[^\S\n]*+[0-9]{1,18}+)++)")
_RANK_ONE = compiled(r"\*RANK1\s*+\*[^\S\n]*+[0-9]")
_PICOS = compiled(r'\s*+".*generated\s++by\s++picos', re.IGNORECASE)


def parse(text: str, *, relax_integers: bool, named_dense: bool) -> tuple[Problem, list[str]]:
    """The problem, and what its reader should be warned of. `named_dense` is what the file's name says."""
    if _RANK_ONE.search(text):
        raise Unsupported("rank constraints (*RANK1)")
    if not relax_integers and (section := _INTEGERS.search(text)):
        integers = set(map(int, section[1].replace("*", " ").split()))
        raise Fault(integers_refused(len(integers), f"variable {min(integers)}"))

    by_picos = bool(_PICOS.match(text))
    text = _COMMENT.sub(" ", text).translate(_PUNCTUATION)
    cursor = Cursor(text)
    try:
        (m,) = _numbers(cursor, 1, whole, "the number of variables")
        if not m:
            raise Fault("the model has no variables")
        (count,) = _numbers(cursor, 1, whole, "the number of blocks")
        blocks = Matrices(_numbers(cursor, count, _order, f"the {count} sizes of the blocks"))
        c = _numbers(cursor, m, finite, f"the {m} costs")
        limits.require_room(m + blocks.size)
        dense = sdpa_dense.is_dense(cursor, m, blocks, named_dense=named_dense)
        table = sdpa_dense.table(cursor, m, blocks) if dense else cursor.table("SDPA", cursor.left, INDICES)
    except Fault as fault:
        fault.line = fault.line or cursor.line
        raise
    matrix = table.within("matrix", m + 1)
    rows, values = blocks.locate(table, "block", first=1)
    table.refuse_repeats(rows, matrix, remark=MIRROR_REMARK)
    notes = [] if dense else _check_complete(int(matrix.max(initial=0)), c, by_picos=by_picos)

    constant = matrix == 0
    row_lower = np.zeros(blocks.size)
    row_lower[rows[constant]] = values[constant]
    A = sparse.csr_array((values[~constant], (rows[~constant], matrix[~constant] - 1)), (blocks.size, m))
    places = zip(blocks.starts.tolist(), blocks.orders.tolist(), strict=True)
    cones = [PsdCone(start, order) for start, order in places if order > 1]
    return Problem.general(A, c, row_lower=row_lower, row_cones=cones), notes + unended_line(text)


def _check_complete(last: int, c: list[float], *, by_picos: bool) -> list[str]:
    """A sparse file has no end mark, so one whose entries stop before the last matrix looks cut short.

    But PICOS declares every entry of a variable, even those that the model does not use.
    """
    if last == (m := len(c)):
        return []
    case = f"the entries stop at matrix {last} of {m}"
    if by_picos and not any(c[last:]):
        return [f"{case}, as PICOS writes variables that are not used; check that the file is not truncated"]
    remedy = f"if matrix {m} is meant to be empty, give it an entry of 0"
    raise Fault(f"{case}: the file looks truncated ({remedy})")


def _numbers(cursor: Cursor, count: int, parse: Callable[[str], _T], expected: str) -> list[_T]:
    """A list of the header. It may run over several lines, and be followed by a remark such as "= nBLOCK"."""
    numbers: list[_T] = []
    while len(numbers) < count:
        line = cursor.take(expected)
        fields, missing = line.replace("=", " =").split(), count - len(numbers)
        if len(fields) > missing and fields[missing][0] in "+-.0123456789":
            if numbers:
                raise Fault(f"expected {expected}, but found {len(numbers)} before the line {quote(line)}")
            raise Fault(f"expected {expected}, but there are more numbers than that in {quote(line)}")
        numbers += map(parse, fields[:missing])
    return numbers


def _order(token: str) -> int:
    """A block's order, which is negative if the block is diagonal."""
    order = -whole(token[1:]) if token.startswith("-") else whole(token)
    if not order:
        raise Fault("a block cannot have size 0")
    return order
