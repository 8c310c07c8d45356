"""Type aliases shared by the solver's modules."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
#: A float64 ndarray, or a SciPy CSR array with sorted and distinct indices.
Matrix: TypeAlias = Any
#: A NumPy or a CuPy array, according to the device.
Array: TypeAlias = Any
