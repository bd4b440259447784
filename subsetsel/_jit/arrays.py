"""Casts and copies for code that may not allocate."""

from collections.abc import Callable
from typing import Any

import numpy as np

from subsetsel._jit.functions import compiler, inline

# An index that is known not to be negative needs no wrap-around check.
widen: Callable[[Any], int] = np.int64  # type: ignore[assignment]
unsigned: Callable[[Any], int] = np.uint32  # type: ignore[assignment]


def move(array: np.ndarray, source: int, target: int, count: int) -> None:
    """Copy `count` entries within a contiguous array. The two ranges may overlap."""
    flat = array.reshape(-1)
    flat[target : target + count] = flat[source : source + count]


compiler.add_move(move)


@inline
def copy_row(matrix: np.ndarray, source: int, target: int) -> None:
    """Copy one row of a C-contiguous matrix over another."""
    width = matrix.shape[1]
    move(matrix, source * width, target * width, width)
