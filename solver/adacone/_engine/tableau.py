"""The KKT factor for one active set, updated to other sets through a Schur complement.

Of each variable's pair (x, z), an active set prescribes one and leaves the other to the KKT equations. For
the set that was factored, we call the first the variable's *input* and the second its *output*. A column of
the tableau is the response of all outputs, and of y, to one input. It costs one solve, and is then kept.

A variable that has become active or inactive since is *exchanged*: its output is prescribed, and its input is
unknown. The tableau's block for those variables is the Schur complement. It is symmetric and quasi-definite
once the rows of the multipliers are negated.
"""

import cython

from adacone._engine.terms import NONE, WORD

if not cython.compiled:
    from adacone._engine.arrays import add, assign, flags, integers, inverse, reals
    from adacone._engine.complement import Complement
    from adacone._engine.kkt import Direction, SparseKkt
    from adacone._engine.model import PrimalDual
    from adacone._engine.native import Data, Flag, Index, Indices, Vector

#: This entry of H holds a variable at its bound, and its inverse leaves a slack wholly free.
ACTIVE_DIAGONAL = 1e20
#: The most exchanged variables, and about the most entries of all the kept columns.
ROOM, KEPT_ENTRIES = 64, 2**19
#: A response to a unit input counts from the first size on, and a change of an input from the second share.
NEGLIGIBLE, SLIGHT = 1e-15, 1e-10


class Tableau:
    """`values` has each active variable's z, each other's x, and then y."""

    def __init__(self, kkt: SparseKkt) -> None:
        self.kkt, self.form = kkt, kkt.form
        n, m = self.form.n, self.form.m
        self.length, self.direction = n + m, Direction(kkt.form, kkt.size)
        #: The factor's version, or NONE if there is none to update; and the variables that are active in it.
        self.version, self.was_active = NONE, flags(n)
        #: For that factor: the size of z against that of x, a free variable's entry of H, and the factor
        #: between each variable's step in a solve and the change of its output.
        self.ratio, self.weight, self.to_output = 0.0, 0.0, reals(n)
        self.prescribed, self.inputs, self.outputs, self.values = (
            reals(n),
            reals(n),
            reals(n + m),
            reals(n + m),
        )
        #: Where each variable's column starts, or NONE. What columns need is made at their first use.
        self.homes, self.columns, self.filled = integers(n, NONE), reals(0), 0
        self.order_places, self.negligible = integers(0), reals(0)
        self.keeps_all: Flag = n * self.length <= KEPT_ENTRIES
        #: The exchanged variables in the complement's order, the place of each variable among them, and the
        #: change of its input that `values` holds.
        self.complement = Complement(min(ROOM, n))
        self.exchanged, self.places, self.applied = integers(ROOM), integers(n, NONE), reals(n)
        #: The columns that `values` has yet to get, and their multiples.
        self.due, self.multiples, self.due_count = integers(ROOM + 1), reals(ROOM + 1), 0
        #: The predicted seconds of a solve, of adding a multiple of a column, and of all work so far.
        self.solve_seconds, self.column_seconds = self.kkt.analysis.solve_seconds, (n + 16) * WORD / 2
        self.seconds, self.new_column_seconds = 0.0, self.solve_seconds

    def factor(self, sides: Indices, ratio: float, regularisation: float) -> None:
        """Factor for the set of the variables that have a side."""
        self.version, self.ratio, self.weight = NONE, ratio, ratio * regularisation
        for j in range(self.form.n):
            self.was_active[j], self.homes[j], self.places[j] = sides[j] != 0, NONE, NONE
            self.kkt.diagonal[j] = (
                ratio * ACTIVE_DIAGONAL
                if sides[j]
                else self.weight
                if j < self.form.width
                else ratio / ACTIVE_DIAGONAL
            )
            self.to_output[j] = -self.kkt.diagonal[j] if sides[j] else 1.0
        self.kkt.factor(0.0, regularisation / ratio)
        self.version, self.filled = self.kkt.version, 0
        self.complement.clear()
        self.seconds += self.kkt.seconds

    def rewind(self, sides: Indices, ratio: float, regularisation: float) -> Flag:
        """Undo all exchanges, if that leaves just what `factor` would make of these arguments."""
        is_same: Flag = self.version == self.kkt.version and self.ratio == ratio
        is_same &= self.weight == ratio * regularisation
        for j in range(self.form.n):
            is_same &= self.was_active[j] == (sides[j] != 0)
            self.places[j], self.homes[j] = NONE, self.homes[j] if self.keeps_all else NONE
        self.filled = self.filled if self.keeps_all else 0
        self.complement.clear()
        return is_same

    def expect_uses(self, uses: float) -> None:
        """If all columns can be kept, a new one's cost is shared among so many solves."""
        self.new_column_seconds = self.solve_seconds / (uses if self.keeps_all else 1.0)

    def exchange_seconds(self, j: Index) -> float:
        """What `exchange` and the next `evaluate` would cost."""
        of_column = self.new_column_seconds if self.homes[j] == NONE else 0.0
        return of_column + (self.complement.count / 2 + 8) * self.column_seconds

    def load(self, centre: PrimalDual, dual: Data, primal: Data) -> None:
        """Find the outputs for a point with its active variables at their bounds.

        The residuals are Aᵀy − c − Px and b − Ax. An exchanged variable's input starts as it is at the point,
        which keeps the right-hand side small.
        """
        n = self.form.n
        for j in range(n):
            is_exchanged: Flag = self.places[j] != NONE
            self.prescribed[j] = centre.x[j] if self.was_active[j] != is_exchanged else 0.0
            self.inputs[j] = centre.x[j] if self.was_active[j] else -dual[j] if is_exchanged else 0.0
            self.direction.x[j] = 0.0 if self.was_active[j] else self.inputs[j]
        self.kkt.solve(self.direction, dual, primal, 1.0, 1.0)
        for j in range(n):
            self.outputs[j] = self.to_output[j] * self.direction.x[j] + (
                0.0 if self.was_active[j] else centre.x[j]
            )
        for i in range(self.form.m):
            self.outputs[n + i] = centre.y[i] + self.direction.y[i]
        self.seconds += self.solve_seconds

    def exchange(self, j: Index, value: float) -> Flag:
        """Prescribe this value for the other of j's pair. False if that takes a new factor."""
        former, self.prescribed[j], self.due_count = self.prescribed[j], value, 0
        is_done: Flag = self._append(j) if self.places[j] == NONE else self._remove(j, former)
        self.version = self.version if is_done else NONE
        return is_done

    def _append(self, j: Index) -> Flag:
        last = self.complement.count
        if last == self.complement.capacity or (self.homes[j] == NONE and not self._find_column(j)):
            return False
        home, sign = self.homes[j], -1.0 if self.was_active[j] else 1.0
        for p in range(last):
            entry = self.columns[home + self.exchanged[p]]
            self.complement.work[p] = -entry if self.was_active[self.exchanged[p]] else entry
        self.exchanged[last], self.places[j], self.applied[j] = j, last, 0.0
        return self.complement.append(sign * self.columns[home + j], sign)

    def _remove(self, j: Index, output: float) -> Flag:
        """The variable's input is prescribed again, though perhaps at another value than before."""
        place, home, change = self.places[j], self.homes[j], self.prescribed[j] - self.inputs[j]
        for k in range(self.length if change else 0):
            self.outputs[k] += change * self.columns[home + k]
        self.inputs[j], self.values[j], self.places[j] = self.prescribed[j], output, NONE
        self._put_due(j, change - self.applied[j])
        for p in range(place, self.complement.count - 1):
            self.exchanged[p] = self.exchanged[p + 1]
            self.places[self.exchanged[p]] = p
        return self.complement.remove(place)

    def evaluate(self, is_afresh: Flag) -> None:
        """Find the values: afresh, or else after one exchange, without y and with a little rounding error.

        The second way is much quicker in a sparse problem, where an exchange moves few of the other inputs.
        """
        count = self.complement.count
        for p in range(count):
            j = self.exchanged[p]
            miss = self.prescribed[j] - self.outputs[j]
            self.complement.work[p] = -miss if self.was_active[j] else miss
        self.complement.solve()
        if is_afresh:
            assign(self.values, 1.0, self.outputs)
            self.due_count = 0
        for p in range(count):
            j, change = self.exchanged[p], self.complement.work[p]
            if is_afresh or abs(change - self.applied[j]) > SLIGHT * abs(change):
                self._put_due(j, change if is_afresh else change - self.applied[j])
                self.applied[j] = change
        self._add_due(self.length if is_afresh else self.form.n)
        for p in range(count):
            self.values[self.exchanged[p]] = self.inputs[self.exchanged[p]] + self.complement.work[p]

    def write_y(self, out: Vector) -> None:
        """The y that goes with the values, even after an exchange."""
        n = self.form.n
        assign(out, 1.0, self.outputs[n:])
        for p in range(self.complement.count):
            home = self.homes[self.exchanged[p]]
            add(out, self.applied[self.exchanged[p]], self.columns[home + n : home + self.length])

    def _put_due(self, j: Index, multiple: float) -> None:
        self.due[self.due_count], self.multiples[self.due_count] = self.homes[j], multiple
        self.due_count += 1

    def _add_due(self, length: Index) -> None:
        """Four columns at a time. The last four are filled up with multiples of 0."""
        count = self.due_count
        for p in range(0, count, 4):
            a, b = self.due[p], self.due[min(p + 1, count - 1)]
            c, d = self.due[min(p + 2, count - 1)], self.due[min(p + 3, count - 1)]
            of_a, of_b = self.multiples[p], self.multiples[p + 1] if p + 1 < count else 0.0
            of_c = self.multiples[p + 2] if p + 2 < count else 0.0
            of_d = self.multiples[p + 3] if p + 3 < count else 0.0
            for k in range(length):
                first_two = of_a * self.columns[a + k] + of_b * self.columns[b + k]
                self.values[k] += first_two + of_c * self.columns[c + k] + of_d * self.columns[d + k]
        self.seconds += (count + 8) * self.column_seconds

    def allocate(self) -> None:
        """Make what columns need, unless it is made."""
        if not len(self.columns):
            self.kkt.list_neighbours()
            self.order_places, self.negligible = inverse(self.kkt.ldl.layout.order), reals(self.length)
            self.columns = reals(min(max(KEPT_ENTRIES // self.length, ROOM // 4), self.form.n) * self.length)

    def _find_column(self, j: Index) -> Flag:
        """False if there is no room to keep it."""
        n, home = self.form.n, self.filled
        if not len(self.columns):
            with cython.gil:
                self.allocate()
        if home == len(self.columns):
            return False
        for k in range(0 if home else self.length):
            self.negligible[self.order_places[k]] = NEGLIGIBLE * (1.0 if k < n else self.ratio)
        # The right-hand side moves x by 1, or z by as much as goes with that.
        force, unit = (self.kkt.diagonal[j], 1.0) if self.was_active[j] else (self.ratio, 1 / self.ratio)
        self.kkt.substitution.solve_unit(
            self.order_places[j], force, self.negligible, self.direction.unknowns
        )
        for k in range(n):
            self.columns[home + k] = unit * self.direction.x[k] * self.to_output[k]
        for k in range(n, self.length):
            self.columns[home + k] = -unit * self.direction.unknowns[k]
        # Under an extreme weight the variable's own response has cancelled, so an equation gives it instead.
        if self.was_active[j]:
            own = self.kkt.hessian_diagonal[j] + (self.weight if j < self.form.width else 0.0)
            self.columns[home + j] = own + self.kkt.off_diagonal_product(j, self.direction.unknowns)
        elif j >= self.form.width:
            row, self.direction.x[j] = n + self.form.origins[j] - self.form.width, 0.0
            own = self.kkt.whole_diagonal[row] * self.direction.unknowns[row]
            self.columns[home + j] = unit * (
                own + self.kkt.off_diagonal_product(row, self.direction.unknowns)
            )
        self.homes[j], self.filled = home, home + self.length
        self.seconds += self.new_column_seconds
        return True
