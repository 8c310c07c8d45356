"""The terms ½xᵀPx of the objective or of a row, from QUADOBJ, QSECTION, QMATRIX and QCMATRIX."""

import numpy as np
from scipy import sparse

from adacone._files.errors import Fault, quote
from adacone._files.mps.columns import Columns
from adacone._files.mps.entries import MatrixEntries
from adacone._files.mps.lines import Lines, enrol
from adacone._files.numerals import ASYMMETRY
from adacone._problem.quadratic_rows import Products


class Quadratic:
    """Collects lines that name a column, and then one or two pairs of column and value."""

    def __init__(self, columns: Columns) -> None:
        self._columns, self._entries, self._column, self._factor = columns, MatrixEntries(), "", 0.5
        self.squared: set[int] = set()  # the columns with an entry on the diagonal

    def add(self, section: str, lines: Lines) -> None:
        """QUADOBJ and QSECTION give either triangle, and the others both. QCMATRIX has no factor ½."""
        mirror, self._factor = section in ("QUADOBJ", "QSECTION"), 1.0 if section == "QCMATRIX" else 0.5
        rule = "a line of quadratic terms has a column and one or two pairs of column and value"
        lines.refuse_counts((lines.counts != 3) & (lines.counts != 5), rule)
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

    def matrix(self, names: list[str]) -> sparse.csr_array | None:
        P = self._checked(self._entries, names)
        return P if P.nnz else None

    def products(self, names: list[str]) -> Products:
        """The terms of a row. The work is in proportion to their number, however many columns there are."""
        used, entries = self._entries.compact()
        P = sparse.coo_array(self._checked(entries, [names[j] for j in used]))
        return zip(used[P.row].tolist(), used[P.col].tolist(), (self._factor * P.data).tolist(), strict=True)

    @staticmethod
    def _checked(entries: MatrixEntries, names: list[str]) -> sparse.csr_array:
        def entry(i: int, j: int) -> str:
            return f"quadratic entry for the columns {quote(names[i])} and {quote(names[j])}"

        remark = " (QUADOBJ and QSECTION take one triangle, and QMATRIX and QCMATRIX both)"
        P = entries.matrix((len(names), len(names)), entry, remark)
        P.eliminate_zeros()
        half, mirrored = P / 2, P.T / 2
        rows, columns = (abs(half - mirrored) > ASYMMETRY * abs(half)).nonzero()
        if rows.size:
            i, j = int(rows[0]), int(columns[0])
            cause = f"the {entry(i, j)} is {P[i, j]:g}, but its mirror image is {P[j, i]:g}{remark}"
            raise Fault(cause, max(entries.line(i, j), entries.line(j, i)))
        return half + mirrored
