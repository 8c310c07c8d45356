"""New arrays, and the loops over whole vectors.

A small solve needs hundreds of short arrays, and asking NumPy for each would take longer than the solve. So
short ones are cut from a larger block, which is freed when the last of them is.
"""

import cython
import numpy as np

if not cython.compiled:
    from adacone._engine.native import Data, Flag, Index, Indices, Mask, Nodes, Vector, inf, isnan, sqrt

#: The entries of a block, and of the largest array that is cut from one.
BLOCK, LARGEST = 4096, 1024

#: What is left of the latest block of each type. The GIL guards them.
_reals: Vector = np.zeros(0)
_integers: Indices = np.zeros(0, np.intp)
_nodes: Nodes = np.zeros(0, np.int32)
_flags: Mask = np.zeros(0, np.uint8)


def reals(size: Index, value: float = 0.0) -> Vector:
    """So many copies of a value."""
    global _reals
    if size > LARGEST:
        return np.full(size, value) if value else np.zeros(size)
    if size >= len(_reals):
        _reals = np.zeros(BLOCK)
    made: Vector = _reals[:size]
    _reals = _reals[size:]
    made[: size if value else 0] = value
    return made


def integers(size: Index, value: Index = 0) -> Indices:
    global _integers
    if size > LARGEST:
        return np.full(size, value, np.intp) if value else np.zeros(size, np.intp)
    if size >= len(_integers):
        _integers = np.zeros(BLOCK, np.intp)
    made: Indices = _integers[:size]
    _integers = _integers[size:]
    made[: size if value else 0] = value
    return made


def nodes(size: Index, value: Index = 0) -> Nodes:
    """The same in 32 bits, for the numbers of rows, columns and a graph's nodes."""
    global _nodes
    if size > LARGEST:
        return np.full(size, value, np.int32) if value else np.zeros(size, np.int32)
    if size >= len(_nodes):
        _nodes = np.zeros(BLOCK, np.int32)
    made: Nodes = _nodes[:size]
    _nodes = _nodes[size:]
    made[: size if value else 0] = value
    return made


def flags(size: Index, value: Flag = False) -> Mask:
    global _flags
    if size > LARGEST:
        return np.full(size, value, np.uint8) if value else np.zeros(size, np.uint8)
    if size >= len(_flags):
        _flags = np.zeros(BLOCK, np.uint8)
    made: Mask = _flags[:size]
    _flags = _flags[size:]
    made[: size if value else 0] = value
    return made


def fill(v: Vector, value: float) -> None:
    v[:] = value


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


def stable_order(keys: Indices, count: Index) -> Indices:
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
    """The place of each number in a permutation, which is the order that sorts it."""
    return stable_order(order, len(order))
