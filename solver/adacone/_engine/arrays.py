"""New arrays, and the loops over whole vectors.

A small solve needs hundreds of short arrays, and asking NumPy for each would take longer than the solve. So
short ones are cut from a larger block, which is freed when the last of them is.
"""

import cython
import numpy as np

if not cython.compiled:
    from math import inf, isnan, sqrt

    from adacone._engine.native import Data, Indices, Mask, Nodes, Vector

#: The entries of a block. An array of over a quarter of that gets memory of its own.
BLOCK = 4096


class Blocks:
    """What is left of the latest block of each type. The GIL guards it."""

    def __init__(self) -> None:
        self.reals: Vector = np.zeros(0)
        self.integers: Indices = np.zeros(0, np.intp)
        self.nodes: Nodes = np.zeros(0, np.int32)
        self.flags: Mask = np.zeros(0, np.uint8)
        self.real_count = self.integer_count = self.node_count = self.flag_count = BLOCK + 1


_blocks = Blocks()


def reals(size: int) -> Vector:
    """So many zeros."""
    blocks: Blocks = _blocks
    if 4 * size > BLOCK:
        return np.zeros(size)
    if blocks.real_count + size > BLOCK:
        blocks.reals, blocks.real_count = np.zeros(BLOCK), 0
    blocks.real_count += size
    return blocks.reals[blocks.real_count - size : blocks.real_count]


def integers(size: int, value: int = 0) -> Indices:
    """So many copies of a value."""
    blocks: Blocks = _blocks
    made: Indices
    if 4 * size > BLOCK:
        made = np.zeros(size, np.intp)
    else:
        if blocks.integer_count + size > BLOCK:
            blocks.integers, blocks.integer_count = np.zeros(BLOCK, np.intp), 0
        blocks.integer_count += size
        made = blocks.integers[blocks.integer_count - size : blocks.integer_count]
    for k in range(size if value else 0):
        made[k] = value
    return made


def nodes(size: int, value: int = 0) -> Nodes:
    """The same in 32 bits, for the numbers of rows, columns and a graph's nodes."""
    blocks: Blocks = _blocks
    made: Nodes
    if 4 * size > BLOCK:
        made = np.zeros(size, np.int32)
    else:
        if blocks.node_count + size > BLOCK:
            blocks.nodes, blocks.node_count = np.zeros(BLOCK, np.int32), 0
        blocks.node_count += size
        made = blocks.nodes[blocks.node_count - size : blocks.node_count]
    for k in range(size if value else 0):
        made[k] = value
    return made


def flags(size: int) -> Mask:
    """So many times False."""
    blocks: Blocks = _blocks
    if 4 * size > BLOCK:
        return np.zeros(size, np.uint8)
    if blocks.flag_count + size > BLOCK:
        blocks.flags, blocks.flag_count = np.zeros(BLOCK, np.uint8), 0
    blocks.flag_count += size
    return blocks.flags[blocks.flag_count - size : blocks.flag_count]


def fill(v: Vector, value: float) -> None:
    for k in range(len(v)):
        v[k] = value


def assign(out: Vector, factor: float, v: Data) -> None:
    """out = factor·v, on v's length."""
    for k in range(len(v)):
        out[k] = factor * v[k]


def add(out: Vector, factor: float, v: Data) -> None:
    """out += factor·v, on v's length."""
    for k in range(len(v)):
        out[k] += factor * v[k]


def inner(u: Data, v: Data) -> float:
    """uᵀv, on u's length."""
    total = 0.0
    for k in range(len(u)):
        total += u[k] * v[k]
    return total


def norm(v: Data) -> float:
    """The 2-norm. It neither overflows nor underflows."""
    square, largest = inner(v, v), 0.0
    if 1e-280 < square < 1e280 or isnan(square):
        return sqrt(square)
    for k in range(len(v)):
        largest = max(largest, abs(v[k]))
    square = 0.0
    for k in range(len(v) if 0 < largest < inf else 0):
        square += (v[k] / largest) ** 2
    return largest * sqrt(square) if square else largest


def stable_order(keys: Indices, count: int) -> Indices:
    """The order that sorts keys from 0 to count − 1, and keeps equal ones as they stand."""
    starts, order = integers(count + 1), integers(len(keys))
    for k in range(len(keys)):
        starts[keys[k] + 1] += 1
    for key in range(count):
        starts[key + 1] += starts[key]
    for k in range(len(keys)):
        order[starts[keys[k]]] = k
        starts[keys[k]] += 1
    return order


def inverse(order: Indices) -> Indices:
    """The place of each number in a permutation."""
    places = integers(len(order))
    for k in range(len(order)):
        places[order[k]] = k
    return places
