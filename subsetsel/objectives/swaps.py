"""The last step of `swaps`, for oracles that know what each chosen item alone contributes."""

import numpy as np

from subsetsel._jit import inline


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
