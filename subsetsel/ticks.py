"""Amounts as whole numbers of ticks, so that sums are exact and never drift.

Amounts with few decimals, such as money, get a tick of their last decimal place: 0.1 + 0.2 is
then exactly 0.3. All others get a tick finer than a float's own precision at the largest sum.
"""

import math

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
    top = float(amounts.max(initial=0))
    first = max(0, -math.ceil(math.log10(top))) if top else 0
    for decimals in range(first, min(first + 13, round(math.log10(finest)) + 1)):
        scale = 10.0**decimals
        if _are_whole(amounts[:64] * scale) and _are_whole(amounts * scale):
            return scale, True
    return finest, False


def _are_whole(numbers: np.ndarray) -> bool:
    return bool(np.all(np.abs(numbers - np.rint(numbers)) <= 1e-15 * numbers))


def ticks_within(limit: float, scale: float, exact: bool) -> int:
    """Return the most ticks that count as no more than `limit`."""
    ticks = limit * scale
    if not exact:
        return math.floor(ticks * (1 + TOLERANCE))
    nearest = round(ticks)
    return nearest if abs(ticks - nearest) <= TOLERANCE * ticks else math.floor(ticks)
