"""The matrix P of an objective ½xᵀPx + cᵀx, from the sections QUADOBJ, QSECTION and QMATRIX."""

import numpy as np
from scipy import sparse

from adacone._files.errors import Fault, quote
from adacone._files.mps.columns import Columns
from adacone._files.mps.entries import Entries
from adacone._files.mps.lines import Lines, enrol
from adacone._files.numerals import ASYMMETRY


class Quadratic:
    """Collects lines that name a column, and then one or two pairs of column and value."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._entries = Entries()
        self._column = ""
        self.squared: set[int] = set()  # the columns with an entry on the diagonal

    def add_triangle(self, lines: Lines) -> None:
        """Lines that give each entry off the diagonal once, in either triangle."""
        self._add(lines, mirror=True)

    def add_whole(self, lines: Lines) -> None:
        """Lines that give both triangles."""
        self._add(lines, mirror=False)

    def _add(self, lines: Lines, *, mirror: bool) -> None:
        lines.refuse(
            (lines.counts != 3) & (lines.counts != 5),
            lambda k: (
                "a line of quadratic terms has a column and one or two pairs of column and value, but this "
                f"has {lines.counts[k]} fields"
            ),
        )
        given: dict[str, int] = {}
        positions, last = enrol(given, lines.field(0), self._column)
        names = np.array(list(given), object)[positions]
        pairs = lines.pairs(1)
        both = np.column_stack([np.repeat(names, lines.counts // 2), pairs.field(0)])
        i, j = self._columns.positions(both.ravel(), np.repeat(pairs.numbers, 2)).reshape(-1, 2).T
        values = pairs.values(1)

        self._column = last
        self.squared.update(i[i == j].tolist())
        self._entries.add(i, j, values, pairs.numbers)
        if mirror:
            self._entries.add(j[i != j], i[i != j], values[i != j], pairs.numbers[i != j])

    def matrix(self) -> sparse.csr_array | None:
        names = list(self._columns)

        def entry(i: int, j: int) -> str:
            return f"quadratic entry for the columns {quote(names[i])} and {quote(names[j])}"

        remark = " (QUADOBJ and QSECTION take one triangle, and QMATRIX both)"
        P = self._entries.matrix((len(names), len(names)), entry, remark)
        P.eliminate_zeros()
        if not P.nnz:
            return None
        half, mirrored = P / 2, P.T / 2
        rows, columns = (abs(half - mirrored) > ASYMMETRY * abs(half)).nonzero()
        if rows.size:
            i, j = int(rows[0]), int(columns[0])
            raise Fault(
                f"the {entry(i, j)} is {P[i, j]:g}, but its mirror image is {P[j, i]:g}; QMATRIX takes the "
                "whole symmetric matrix, and QUADOBJ one triangle",
                max(self._entries.line(i, j), self._entries.line(j, i)),
            )
        return half + mirrored
