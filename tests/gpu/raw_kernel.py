"""The stand-in for CuPy's RawKernel. It compiles the CUDA source as C, and runs its threads one by one."""

import ctypes
import re
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from gpu.device_array import demand, inside, ndarray

COMPILER = shutil.which("cc")
TYPES = {"float": np.float32, "double": np.float64, "long long": np.int64}
#: The threads run backwards, so that a kernel that relies on their order goes wrong.
PROGRAM = """#include <math.h>
#define __global__ static
static struct {{ int x; }} blockIdx, blockDim, threadIdx;
{code}
void grid(int blocks, int threads, {parameters}) {{
    blockDim.x = threads;
    for (blockIdx.x = blocks - 1; blockIdx.x >= 0; blockIdx.x--)
        for (threadIdx.x = threads - 1; threadIdx.x >= 0; threadIdx.x--) {name}({names});
}}
"""


@cache
def compiled(code, name):
    """The function that runs a grid, and the C type of each of the kernel's parameters."""
    if not COMPILER:
        raise RuntimeError("the stand-in has no C compiler")
    parameters = re.search(rf'extern "C" __global__ void {name}\((.*?)\)', code)[1]
    kinds, names = zip(*(each.rsplit(" ", 1) for each in parameters.split(", ")), strict=True)
    text = PROGRAM.format(
        code=code.replace('extern "C"', ""), parameters=parameters, name=name, names=", ".join(names)
    )
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        library = str(Path(folder, "kernel.so"))
        command = [COMPILER, "-shared", "-fPIC", "-x", "c", "-", "-o", library, "-lm"]
        subprocess.run(command, input=text.encode(), check=True)
        return ctypes.CDLL(library).grid, kinds


class RawKernel:
    """CuPy passes each argument's bytes or address without a check, so every check is made here."""

    def __init__(self, code, name):
        self.code, self.name = code, name

    def __call__(self, grid, block, args):
        function, kinds = compiled(self.code, self.name)
        demand(type(grid) is type(block) is type(args) is tuple, "RawKernel takes tuples")
        demand(grid[0] > 0 and 0 < block[0] <= 1024, "CUDA refuses this grid")
        demand(len(args) == len(kinds), "the arguments do not match the kernel's parameters")
        values = []
        for kind, given in zip(kinds, args, strict=True):
            if kind.endswith("*"):
                data = inside(given)
                demand(
                    data.dtype == TYPES[kind[:-1]] and data.flags.c_contiguous, "a vector would be misread"
                )
                values.append(ctypes.c_void_p(data.ctypes.data))
            else:
                demand(type(given) is TYPES[kind], "a number would be misread")
                values.append(np.ctypeslib.as_ctypes_type(given.dtype)(given))
        ndarray.ledger.launches += 1
        function(*grid, *block, *values)
