"""What the ratings of swaps share, compiled and in batches."""

import numpy as np

from subsetsel._jit import inline


def padded(amounts: np.ndarray) -> np.ndarray:
    """Return them with a 0 at the end, for adding or removing nothing."""
    extended = np.zeros(len(amounts) + 1, dtype=amounts.dtype)
    extended[:-1] = amounts
    return extended


@inline
def rate_swaps(
    total: int,
    scale: float,
    losses: np.ndarray,
    rescues: np.ndarray,
    partners: np.ndarray,
    values: np.ndarray,
) -> None:
    """Write the values of the plain addition, worth `total` ticks, and of each swap.

    A partner takes its loss with it, less what the new item rescues. `rescues` is reset to 0.
    """
    partners[0], values[0] = -1, total / scale
    for option in range(1, len(partners)):
        owner = partners[option]
        values[option] = (total - losses[owner] + rescues[owner]) / scale
        rescues[owner] = 0
