"""Amounts as whole numbers of ticks, so that sums are exact and never drift.

Amounts with few decimals, such as money, get a tick of their last decimal place: 0.1 + 0.2 is
then exactly 0.3. All others get a power of two, finer than a float's own precision at the largest
sum. No amount but 0 becomes 0 ticks.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

EPSILON = 2.0**-52  # The most that one float operation rounds, relatively, with room to spare.
MAX_TICKS = 10**17  # Of a budget. It leaves room to add 90 such amounts in 64 bits.
MAX_VALUE_TICKS = 4 * 10**18
MAX_SUM = 1e290  # Bounds and temperatures need room above the values.
# From so many ticks up, half a tick is less than adding one more float to the sum would round.
SHARP_TICKS = 2**52


class Precision(NamedTuple):
    """How an objective's oracle and relaxations stand to its true values."""

    step: float = 0.0  # If not 0, every value is a whole multiple of it.
    sharp: float = 0.0  # A value this far from 0 is as exact as a sum of floats.
    error: float = 0.0  # The most by which any other is off. Such values are computed afresh.
    noise: float = 0.0  # The most by which rounding lets a gain grow, in a submodular objective.


def tolerance(n_terms: int) -> float:
    """Return how far, relatively, a user's own float sum of so many amounts may be off."""
    return min((n_terms + 4) * EPSILON, 1e-12)


def check_sum(name: str, amounts: np.ndarray) -> float:
    """Return the sum of the amounts' sizes, if floats can work with it."""
    with np.errstate(over="ignore"):
        total = float(np.abs(amounts).sum(dtype=np.float64))
    if total > MAX_SUM:
        raise ValueError(
            f"{name} adds up to over {MAX_SUM:g}, which is too large to compute with. "
            "Divide all by one constant; the best subset stays the same."
        )
    return total


def choose_scale(amounts: np.ndarray, largest: float, n_ticks: int) -> tuple[float, bool]:
    """Return ticks per unit that keep `largest` within `n_ticks`, and whether they are decimal."""
    if largest <= 0:
        return 1.0, True
    top = float(max(amounts.max(initial=0), -amounts.min(initial=0)))
    first = max(0, -math.ceil(math.log10(top))) if top else 0
    most = min(300, math.floor(math.log10(n_ticks) - math.log10(largest)))
    scales = np.array([10.0**decimals for decimals in range(first, min(first + 13, most + 1))])
    sample = amounts[:: len(amounts) // 16 + 1]  # It rules out most scales at once.
    for scale in scales[_near_whole(scales[:, None] * sample).all(axis=1)].tolist():
        if all(_are_whole(amounts[block] * scale) for block in _blocks(amounts)):
            return scale, True
    return 2.0 ** min(1000, math.floor(math.log2(n_ticks) - math.log2(largest))), False


def in_ticks(amounts: np.ndarray, scale: float) -> np.ndarray:
    ticks = np.empty(len(amounts), dtype=np.int64)
    for block in _blocks(amounts):
        part = ticks[block]
        part[:] = np.rint(amounts[block] * scale)
        if np.count_nonzero(part) < len(part):
            np.copyto(part, np.sign(amounts[block]), "unsafe", where=part == 0)
    return ticks


def fresh_sum(terms: np.ndarray) -> float:
    """Add amounts that have too few ticks. Decimals get the sum that finer ticks would give."""
    scale, decimal = choose_scale(terms, float(np.abs(terms).sum()), SHARP_TICKS)
    return float(in_ticks(terms, scale).sum() / scale) if decimal else math.fsum(terms)


def as_ticks(
    amounts: np.ndarray, largest: float, n_terms: int, least: float = 0.0
) -> tuple[np.ndarray, float, Precision]:
    """Return an objective's amounts in ticks, the ticks per unit, and the precision of its values.

    A value is a sum of up to `n_terms` amounts, and its size is 0 or from `least` to `largest`.
    Whole ticks make it the same on every way to its subset, so that ties are exact.
    """
    amounts = np.asarray(amounts, dtype=np.float64)
    scale, decimal = choose_scale(amounts, largest, MAX_VALUE_TICKS)
    ticks = in_ticks(amounts, scale)
    if decimal or least * scale >= 2 * SHARP_TICKS or np.array_equal(ticks / scale, amounts):
        return ticks, scale, Precision(1 / scale)
    return ticks, scale, Precision(1 / scale, SHARP_TICKS / scale, n_terms / scale)


def _blocks(amounts: np.ndarray) -> Iterator[slice]:
    """Yield pieces that fit the processor's cache, which is several times faster than the whole."""
    return (slice(start, start + 8192) for start in range(0, len(amounts), 8192))


def _are_whole(numbers: np.ndarray) -> bool:
    return bool((numbers == np.rint(numbers)).all() or _near_whole(numbers).all())


def _near_whole(numbers: np.ndarray) -> np.ndarray:
    """A number with few digits may miss by its own last bit, as 0.07 * 100 and 3 * 0.1 do."""
    sizes = np.abs(numbers)
    return np.abs(numbers - np.rint(numbers)) <= 2 * EPSILON * sizes * (sizes < 1e15 / 2)
