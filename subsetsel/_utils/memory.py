"""Refusing a table that cannot fit, before the memory is spent."""

import contextlib
import math
import os
from pathlib import Path

CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"
ALWAYS_FITS = 100_000_000  # Bytes.


def memory_limit() -> float:
    """Return the bytes that this process can have at most; infinity where that is unknown."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for path in CONTAINER_LIMITS:
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)


def check_fits(what: str, shape: tuple[int, ...], copies: float, way_out: str) -> None:
    """`copies` is how many tables of that shape, in 64-bit numbers, are alive at once."""
    needed = 8 * copies * math.prod(map(int, shape))
    if needed > ALWAYS_FITS and needed > (limit := memory_limit()):
        raise MemoryError(
            f"{what} needs a full table of {shape[0]:,} by {shape[1]:,} numbers, about "
            f"{needed / 1e9:,.1f} GB with its working copies, but there are {limit / 1e9:,.1f} GB. "
            f"{way_out}"
        )
