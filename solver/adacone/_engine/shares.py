"""How the threads share a solve: each takes whole subtrees, and they meet on the *top* that is left above."""

import heapq

import cython

from adacone._engine.terms import NONE

if not cython.compiled:
    from adacone._engine.arrays import integers, reals
    from adacone._engine.native import Indices, Vector

#: Subtrees are cut up until none has more than this share of one thread's work.
GRAIN = 0.25


def share_out(parent: Indices, work: Vector, loads: Vector) -> Indices:
    """The thread of each supernode, or NONE for the top. It adds each thread's work to `loads`."""
    count, total = len(parent), 0.0
    below, threads, roots = reals(count), integers(count, NONE), []
    for node in range(count):
        below[node], total = below[node] + work[node], total + work[node]
        if parent[node] != NONE:
            below[parent[node]] += below[node]
    limit = total
    for _ in range(2):  # the second limit leaves out the work of the top
        limit, total = GRAIN * total / len(loads), 0.0
        for node in range(count):
            total += work[node] if below[node] <= limit else 0.0
    # Neighbouring subtrees go together, so that threads seldom write to the same cache line.
    first, gathered = 0, 0.0
    for node in range(count):
        if below[node] > limit:
            first = node + 1
        elif parent[node] == NONE or below[parent[node]] > limit:
            gathered += below[node]
            if gathered > limit / 8 or node + 1 == count or below[node + 1] > limit:
                roots.append((gathered, first, node + 1))
                first, gathered = node + 1, 0.0
    queue = [(loads[thread], thread) for thread in range(len(loads))]
    for gathered, first, end in sorted(roots, reverse=True):
        thread = queue[0][1]
        threads[first:end], loads[thread] = thread, loads[thread] + gathered
        heapq.heapreplace(queue, (loads[thread], thread))
    return threads
