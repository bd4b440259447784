"""Amounts as whole numbers of ticks, so that sums are exact and never drift.

Amounts with few decimals, such as money, get a tick of their last decimal place: 0.1 + 0.2 is
then exactly 0.3. All others get a tick finer than a float's own precision at the largest sum.
"""

import math
from collections.abc import Iterator

import numpy as np

# Amounts this close, relatively, differ only by the rounding of the user's own arithmetic.
TOLERANCE = 1e-12
# The largest sum in ticks. It leaves room to add 90 such amounts in 64 bits.
MAX_TICKS = 10**17


def finest_scale(largest: float, n_ticks: float = MAX_TICKS) -> float:
    """Return the highest power of ten that keeps `largest` within `n_ticks` ticks."""
    if largest <= 0:
        return 1.0
    return 10.0 ** min(300, math.floor(math.log10(n_ticks) - math.log10(largest)))


def choose_scale(amounts: np.ndarray, largest: float) -> tuple[float, bool]:
    """Return the ticks per unit for sums up to `largest`, and whether all amounts are whole."""
    finest = finest_scale(largest)
    top = float(max(amounts.max(initial=0), -amounts.min(initial=0)))
    first = max(0, -math.ceil(math.log10(top))) if top else 0
    for decimals in range(first, min(first + 13, round(math.log10(finest)) + 1)):
        scale = 10.0**decimals
        if all(_are_whole(amounts[block] * scale) for block in _blocks(amounts)):
            return scale, True
    return finest, False


def as_ticks(amounts: np.ndarray, largest: float) -> tuple[np.ndarray, float]:
    """Return an objective's amounts in ticks, for sums up to `largest`, and the ticks per unit.

    Whole ticks make a value the same on every way to its subset, so that ties are exact.
    """
    amounts = np.asarray(amounts, dtype=np.float64)
    scale = choose_scale(amounts, float(largest) / 40)[0]  # Up to 4e18, of 9e18.
    ticks = np.empty(len(amounts), dtype=np.int64)
    for block in _blocks(amounts):
        ticks[block] = np.rint(amounts[block] * scale)
    return ticks, scale


def _blocks(amounts: np.ndarray) -> Iterator[slice]:
    """Yield pieces that fit the processor's cache, which is several times faster than the whole."""
    return (slice(start, start + 8192) for start in range(0, len(amounts), 8192))


def _are_whole(numbers: np.ndarray) -> bool:
    rounded = np.rint(numbers)
    return bool(
        (numbers == rounded).all() or (abs(numbers - rounded) <= 1e-15 * abs(numbers)).all()
    )


def ticks_within(limit: float, scale: float, exact: bool) -> int:
    """Return the most ticks that count as no more than `limit`."""
    ticks = limit * scale
    if not exact:
        return math.floor(ticks * (1 + TOLERANCE))
    nearest = round(ticks)
    return nearest if abs(ticks - nearest) <= TOLERANCE * ticks else math.floor(ticks)
