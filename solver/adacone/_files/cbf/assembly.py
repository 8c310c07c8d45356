"""The Problem that a CBF file states.

The variables are the file's scalars, then the entries of its matrix variables, then any that the rewriting
of a cone needs. The rows are laid out likewise.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from adacone._devices.arrays import Vector
from adacone._files import limits
from adacone._files.cbf.cones import LINEAR, Block, Rewriting, as_cone
from adacone._files.cbf.sections import Coefficients, Sections, scan
from adacone._files.errors import Fault, integers_refused
from adacone._files.matrices import Matrices
from adacone._problem import AnyCone, Problem


class _Side(NamedTuple):
    """What the cones of the variables, or of the rows, come to."""

    lower: Vector
    upper: Vector
    cones: list[AnyCone]
    to_rewrite: list[tuple[Block, int]]  # with their starts


def parse(text: str, *, relax_integers: bool) -> tuple[Problem, list[str]]:
    """The problem, and what its reader should be warned of."""
    sections = scan(text)
    if sections.integers.size and not relax_integers:
        raise Fault(integers_refused(sections.integers.size, f"variable {sections.integers[0]}"))
    _check_long_cones(sections)
    return _problem(sections), sections.notes


def _check_long_cones(sections: Sections) -> None:
    blocks = sections.blocks["VAR"] + sections.blocks["CON"]
    if not (long := sum(block.size for block in blocks if block.weights and block.size > 3)):
        return
    if long > limits.MAX_LONG_POWER_ENTRIES:
        cause = f"the power cones of more than three entries have {long:,} in all"
        raise Fault(f"{cause}, past the size limit of {limits.MAX_LONG_POWER_ENTRIES:,}")
    # Each entry becomes a small cone of three rows, with a new variable.
    limits.require_room(sections.dimensions + 4 * long)


def _problem(sections: Sections) -> Problem:
    m, n = sections.size("CON"), sections.size("VAR")
    b = _gathered(sections, (m + sections.size("PSDCON"), 1), BCOORD=(0, 0), DCOORD=(m, 0)).toarray()[:, 0]
    c = _gathered(sections, (1, n + sections.size("PSDVAR")), OBJACOORD=(0, 0), OBJFCOORD=(0, n)).toarray()[0]
    rows = _side(sections.blocks["CON"], sections.matrices["PSDCON"], 0.0 - b, of_rows=True)
    columns = _side(sections.blocks["VAR"], sections.matrices["PSDVAR"], np.zeros(c.size), of_rows=False)

    rewriting, added = Rewriting(b.size, c.size), []
    for block, start in columns.to_rewrite:
        rewriting.constrain(block, start)
    for block, start in rows.to_rewrite:
        # The rows become Ax + b − s = 0 with s in the cone, which leaves their multipliers as they were.
        s = rewriting.new_columns(block.size)
        added += [(start + k, s + k, -1.0) for k in range(block.size)]
        rewriting.constrain(block, s)
    added += [(i, j, value) for i, row in enumerate(rewriting.rows, b.size) for j, value in row.items()]

    shape = b.size + len(rewriting.rows), rewriting.columns
    A = _gathered(sections, shape, ACOORD=(0, 0), FCOORD=(0, n), HCOORD=(m, 0))
    if added:
        i, j, values = zip(*added, strict=True)
        A = A + sparse.coo_array((values, (i, j)), shape, dtype=float)
    return Problem.general(
        A,
        _padded(c, shape[1], 0.0),
        row_lower=_padded(rows.lower, shape[0], 0.0),
        row_upper=_padded(rows.upper, shape[0], np.inf),
        lower=_padded(columns.lower, shape[1], -np.inf),
        upper=_padded(columns.upper, shape[1], np.inf),
        cones=columns.cones,
        row_cones=rows.cones + rewriting.cones,
        maximize=sections.maximize,
        offset=sections.offset,
    )


def _side(blocks: list[Block], matrices: Matrices, offset: Vector, *, of_rows: bool) -> _Side:
    """Bounds and cones that hold `v - offset` in the file's cones.

    A Problem takes the offset of a cone of rows as their lower bound, and no bound on variables in a cone.
    """
    of_matrices = [Block("SVECPSD" if k > 1 else "L+", k * (k + 1) // 2) for k in matrices.orders.tolist()]
    side, start = _Side(offset.copy(), np.full(offset.size, np.inf), [], []), 0
    for block in blocks + of_matrices:
        entries, kind = slice(start, start + block.size), block.kind
        if cone := as_cone(block, start):
            side.cones.append(cone)
            kind = "L+" if of_rows else "F"
        elif kind not in LINEAR:
            side.to_rewrite.append((block, start))
            kind = "L=" if of_rows else "F"
        if kind in ("F", "L-"):
            side.lower[entries] = -np.inf
        if kind in ("L=", "L-"):
            side.upper[entries] = offset[entries]
        start += block.size
    return side


def _gathered(sections: Sections, shape: tuple[int, int], **corners: tuple[int, int]) -> sparse.coo_array:
    """A matrix of the named sections' entries, each section moved to start at its row and column."""
    parts = [Coefficients(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
    for keyword, (row, column) in corners.items():
        if given := sections.entries.get(keyword):
            parts.append(Coefficients(given.rows + row, given.columns + column, given.values))
    i, j, values = map(np.concatenate, zip(*parts, strict=True))
    return sparse.coo_array((values, (i, j)), shape)


def _padded(vector: Vector, size: int, value: float) -> Vector:
    return np.concatenate([vector, np.full(size - vector.size, value)])
