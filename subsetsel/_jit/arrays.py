"""Casts and copies for code that may not allocate."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic, overload

from subsetsel._jit.functions import LEAN, inline

# An index that is known not to be negative needs no wrap-around check.
widen: Callable[[Any], int] = np.int64  # type: ignore[assignment]
unsigned: Callable[[Any], int] = np.uint32  # type: ignore[assignment]


def move(array: np.ndarray, source: int, target: int, count: int) -> None:
    """Copy `count` entries within a contiguous array. The two ranges may overlap."""
    flat = array.reshape(-1)
    flat[target : target + count] = flat[source : source + count]


@intrinsic
def _memmove(typing_context: Any, array: Any, source: Any, target: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        view = context.make_array(signature.args[0])(context, builder, args[0])
        start, goal = (builder.gep(view.data, [offset]) for offset in args[1:3])
        cgutils.raw_memmove(builder, goal, start, args[3], view.itemsize)

    index = numba.types.intp
    return numba.types.void(array, index, index, index), generate


@overload(move, strict=False, jit_options={**LEAN, "forceinline": True})
def _compiled_move(array: Any, source: Any, target: Any, count: Any) -> Any:
    return lambda array, source, target, count: _memmove(array, source, target, count)


@inline
def copy_row(matrix: np.ndarray, source: int, target: int) -> None:
    """Copy one row of a C-contiguous matrix over another."""
    width = matrix.shape[1]
    move(matrix, source * width, target * width, width)
