"""How this package uses numba: one source for compiled and interpreted runs, and a safe cache.

Search code is compiled without numba's reference counting. The price is that such code can neither
allocate nor return a slice, so helpers fill scratch arrays and return a count.
"""

from subsetsel._jit.arrays import copy_row, move, unsigned, widen
from subsetsel._jit.clock import compile_seconds, python_seconds
from subsetsel._jit.functions import (
    Class,
    compile_methods,
    inline,
    reordering,
    routine,
    with_methods,
)
from subsetsel._jit.kernels import (
    Interpreted,
    allocating_kernel,
    is_compiled,
    kernel,
    reordering_kernel,
)

__all__ = [
    "Class",
    "Interpreted",
    "allocating_kernel",
    "compile_methods",
    "compile_seconds",
    "copy_row",
    "inline",
    "is_compiled",
    "kernel",
    "move",
    "python_seconds",
    "reordering",
    "reordering_kernel",
    "routine",
    "unsigned",
    "widen",
    "with_methods",
]
