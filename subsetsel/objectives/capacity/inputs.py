"""Reading the argument `capacity`."""

import math
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from subsetsel._utils.checks import as_index, check_amounts, preview
from subsetsel.distances.sources import Distances, ListedDistances
from subsetsel.model.ticks import EPSILON


def check_capacity(capacity: Any, labels: np.ndarray) -> np.ndarray:
    """Return one amount per site, from one for all or one for each."""
    if isinstance(capacity, Number | str) or getattr(capacity, "shape", None) == ():
        number: Any = capacity
        if (
            isinstance(capacity, bool | np.bool_ | str | complex)
            or not 0 <= float(number) < math.inf
        ):
            raise ValueError(
                f"capacity is {capacity!r}. Give a finite number of at least 0, one per site, "
                "or None for no limit."
            )
        capacity = np.full(len(labels), capacity)
    return check_amounts("capacity", capacity, labels, "site")


def can_fill_up(distances: Distances, weights: np.ndarray, capacity: np.ndarray) -> bool:
    """Whether any site reaches more weight than it has room for."""
    if not isinstance(distances, ListedDistances):
        return bool(capacity.min() < math.fsum(weights))
    reached = distances._replace(amounts=np.ones(len(distances.amounts))).as_matrix() @ weights
    return bool((capacity < reached * (1 + EPSILON * len(weights))).any())


def capacity_in(frame: Any, site: Any, capacity: Any) -> Any:
    """Return a table's capacity per site if `capacity` names a column, and otherwise itself."""
    if not isinstance(capacity, str):
        return capacity
    if not isinstance(frame, pd.DataFrame):
        frame = pd.DataFrame(
            frame.to_dict(as_series=False) if hasattr(frame, "to_dicts") else frame
        )
    if capacity not in frame.columns:
        raise ValueError(
            f"The table has no column {capacity!r}. Choose from {preview(frame.columns, 20)}."
        )
    rows, sites = as_index(frame[site]).factorize()
    given = check_amounts(capacity, frame[capacity].to_numpy(), sites.to_numpy()[rows], "site")
    amounts = given[np.unique(rows, return_index=True)[1]]
    if (clash := given != amounts[rows]).any():
        raise ValueError(
            f"The site {preview(sites[rows[clash]].unique())} has different values of "
            f"{capacity!r} in its rows. Repeat its capacity in each."
        )
    return amounts
