"""Noticing that a rival's BLAS runs far below the speed of this processor."""

import importlib.metadata
import re
from functools import cache
from pathlib import Path

from threadpoolctl import threadpool_info

#: OpenBLAS's kernels for x86 processors without AVX2. An old release takes them on any unknown CPU.
_OLD_KERNELS = {
    *("katmai", "northwood", "prescott", "core2", "penryn", "dunnington", "nehalem", "sandybridge"),
    *("atom", "opteron", "barcelona", "bobcat"),
}


@cache
def fallen_back(package: str) -> str:
    """The OpenBLAS in a package's wheel, if it is on old kernels where another in this process is not."""
    pools = [pool for pool in threadpool_info() if pool["internal_api"] == "openblas"]
    old = [pool for pool in pools if str(pool.get("architecture")).lower() in _OLD_KERNELS]
    if len(old) in (0, len(pools)):
        return ""
    wheels = importlib.metadata.packages_distributions().get(package, [])
    folders = {package, *(re.sub(r"[-.]", "_", wheel).lower() + ".libs" for wheel in wheels)}
    own = (pool for pool in old if folders & {part.lower() for part in Path(pool["filepath"]).parts[-3:-1]})
    return next((f"OpenBLAS {pool['version']} on its {pool['architecture']} kernels" for pool in own), "")
