"""Colour refinement of an LP's variables and rows, which are its *lines*, in time O(entries · log lines).

A class is *due* until the others have been split by their entries in it. When a class that is not due is
split, its largest part need not be, as in Hopcroft's algorithm. Lines are told apart by a 64-bit hash of
those entries. A collision would only cost a solve, since every answer is checked on the whole model.
"""

import cython

from adacone._engine.terms import NONE

if not cython.compiled:
    from adacone._engine.arrays import flags, integers
    from adacone._engine.matrix import Matrix
    from adacone._engine.model import Model
    from adacone._engine.native import Flag, Index, hashed, wrapped_sum


class Colours:
    """The class with colour c has the lines order[starts[c] : ends[c]]."""

    def __init__(self, model: Model) -> None:
        self.model, self.by_rows, size = model, model.A, model.size
        self.by_columns: Matrix = model.A.transposed()
        self.colours, self.order, self.places = integers(size), integers(size), integers(size)
        self.starts, self.ends, self.count = integers(size + 1), integers(size + 1), 1
        self.due, self.due_count, self.is_due = integers(size + 1), 0, flags(size + 1)
        #: Each line's hash. The lines that have one stand last in their class, and `marked` counts them.
        self.keys, self.marked = integers(size), integers(size + 1)
        #: The classes that have such lines, and the lines of the class that they are being split by.
        self.touched, self.touched_count, self.splitter = integers(size), 0, integers(size)
        #: An open hash table from keys to parts. Each part's size or next place, and each line's part.
        self.table, self.table_keys = integers(4 * size + 4, NONE), integers(size)
        self.sizes, self.parts, self.moved = integers(size + 1), integers(size), integers(size)

    def refine(self, most: float) -> Flag:
        """Split the classes until they are stable. False as soon as there are more than so many."""
        n, size = self.model.n, self.model.size
        for k in range(size):
            self.order[k] = self.places[k] = k
        self.ends[0] = size
        self._make_due(0)
        for k in range(size):
            key = hashed(self.model.c[k], 1) if k < n else 0
            self._mark(k, hashed(self.model.lower[k], hashed(self.model.upper[k], key)))
        self._split_touched()
        while self.due_count and self.count <= most:
            self.due_count -= 1
            colour = self.due[self.due_count]
            self.is_due[colour], length = False, self.ends[colour] - self.starts[colour]
            for at in range(length):
                self.splitter[at] = self.order[self.starts[colour] + at]
            for at in range(length):
                k = self.splitter[at]
                if k < n:
                    for entry in range(self.by_columns.starts[k], self.by_columns.starts[k + 1]):
                        self._mark(
                            n + self.by_columns.indices[entry], hashed(self.by_columns.values[entry], 0)
                        )
                else:
                    for entry in range(self.by_rows.starts[k - n], self.by_rows.starts[k - n + 1]):
                        self._mark(self.by_rows.indices[entry], hashed(self.by_rows.values[entry], 0))
            self._split_touched()
        return self.count <= most

    def _make_due(self, colour: Index) -> None:
        self.due[self.due_count], self.is_due[colour] = colour, True
        self.due_count += 1

    def _mark(self, k: Index, key: Index) -> None:
        """Add to a line's hash. A class of one line cannot be split."""
        colour = self.colours[k]
        last = self.ends[colour] - 1 - self.marked[colour]
        if self.places[k] > last:
            self.keys[k] = wrapped_sum(self.keys[k], key)
        elif self.ends[colour] - self.starts[colour] > 1:
            if not self.marked[colour]:
                self.touched[self.touched_count] = colour
                self.touched_count += 1
            other, self.keys[k] = self.order[last], key
            self.order[self.places[k]], self.places[other] = other, self.places[k]
            self.order[last], self.places[k] = k, last
            self.marked[colour] += 1

    def _split_touched(self) -> None:
        for at in range(self.touched_count):
            colour = self.touched[at]
            first, end = self.ends[colour] - self.marked[colour], self.ends[colour]
            self.marked[colour], count = 0, self._group(first, end)
            if count > 1 or first > self.starts[colour]:
                self._split(colour, first, count)
        self.touched_count = 0

    def _group(self, first: Index, end: Index) -> Index:
        """Put the lines of one hash together, and return the number of parts. `sizes` gets their ends."""
        mask, count = 1, 0
        while mask < 2 * (end - first) - 1:
            mask = 2 * mask + 1
        for at in range(first, end):
            key = self.keys[self.order[at]]
            slot = key & mask
            while self.table[slot] != NONE and self.table_keys[self.table[slot]] != key:
                slot = (slot + 1) & mask
            if self.table[slot] == NONE:
                self.table[slot], self.table_keys[count], self.sizes[count] = count, key, 0
                count += 1
            self.parts[at], self.moved[at] = self.table[slot], self.order[at]
            self.sizes[self.parts[at]] += 1
        for slot in range(mask + 1):
            self.table[slot] = NONE
        place = first
        for part in range(count):
            place, self.sizes[part] = place + self.sizes[part], place
        for at in range(first, end):
            place = self.sizes[self.parts[at]]
            self.order[place], self.places[self.moved[at]] = self.moved[at], place
            self.sizes[self.parts[at]] += 1
        return count

    def _split(self, colour: Index, first: Index, count: Index) -> None:
        """The lines without a hash keep the colour, or if there are none, the first part does."""
        keeps: Flag = first == self.starts[colour]
        self.ends[colour], was_due = self.sizes[0] if keeps else first, self.is_due[colour]
        largest, begin, first_new = colour, self.ends[colour], self.count
        for part in range(keeps, count):
            self.starts[self.count], self.ends[self.count] = begin, self.sizes[part]
            for at in range(begin, self.sizes[part]):
                self.colours[self.order[at]] = self.count
            if self.sizes[part] - begin > self.ends[largest] - self.starts[largest]:
                largest = self.count
            begin, self.count = self.sizes[part], self.count + 1
        if not was_due and largest != colour:
            self._make_due(colour)
        for new in range(first_new, self.count):
            if was_due or new != largest:
                self._make_due(new)
