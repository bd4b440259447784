"""An objective's value as a table of items by elements, for the stages that need to see it."""

from typing import NamedTuple

import numpy as np


class Cover(NamedTuple):
    """The value of a subset is the sum of `weights` over its items' elements, over `scale`."""

    starts: np.ndarray  # Item i has the elements entries[starts[i] : starts[i + 1]], sorted.
    entries: np.ndarray
    weights: np.ndarray  # In ticks.
    scale: float
