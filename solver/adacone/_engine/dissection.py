"""A nested dissection order, from METIS. This module is not compiled."""

from typing import Any

import numpy as np
import scipy.sparse as sp


def nested_dissection(starts: Any, neighbours: Any, dense_degree: float) -> Any:
    """The order of a graph's nodes, with the dense ones last; or None if the others have no edges."""
    starts, neighbours = np.asarray(starts), np.asarray(neighbours)
    dense = np.diff(starts) > dense_degree
    nodes = np.flatnonzero(~dense)
    if dense.any():
        links = sp.csr_array((np.ones(len(neighbours), bool), neighbours, starts), (len(dense),) * 2)
        links = links[nodes][:, nodes]
        starts, neighbours = links.indptr, links.indices
    if not len(neighbours):
        return None

    import pymetis  # few solves need it

    adjacency = pymetis.CSRAdjacency(*(v.astype(pymetis.zero_copy_dtype()) for v in (starts, neighbours)))
    order = np.asarray(pymetis.nested_dissection(adjacency)[0])
    return np.concatenate([nodes[order], np.flatnonzero(dense)])
