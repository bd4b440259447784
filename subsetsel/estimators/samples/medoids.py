"""The best two or three rows of a small table, by trying all: sooner than a search can start."""

import itertools
import math

import numpy as np

from subsetsel.model.front import ParetoFront, front_of
from subsetsel.objectives.sites.facility_location import FacilityLocation

MOST_WORK = 4e8  # In numbers that numpy compares: about half a second.
CALL_WORK = 10_000  # What a round of the Python loop costs.


def are_few(n_rows: int, size: int) -> bool:
    """Whether all subsets of up to `size` rows are quickly tried."""
    works = (
        math.comb(n_rows, k) * n_rows + math.comb(n_rows, k - 1) * CALL_WORK
        for k in range(1, min(size, n_rows) + 1)
    )
    return all(work <= MOST_WORK for work in itertools.accumulate(works))


def true_front(similarity: np.ndarray, size: int) -> ParetoFront:
    """Return the front of `FacilityLocation(similarity)` up to `size` rows."""
    objective, similarity = FacilityLocation(similarity), np.ascontiguousarray(similarity)
    subsets = [np.empty(0, dtype=np.intp)]
    subsets += [_best(similarity, k) for k in range(1, min(size, len(similarity)) + 1)]
    front = front_of(subsets, range(len(subsets)), list(map(objective, subsets)), objective.labels)
    front.upper_bounds = front.values.copy()
    return front


def _best(similarity: np.ndarray, size: int) -> np.ndarray:
    best, highest = [], -np.inf
    for head in map(list, itertools.combinations(range(len(similarity) - 1), size - 1)):
        first = head[-1] + 1 if head else 0
        values = np.maximum(similarity[first:], similarity[head].max(axis=0, initial=0)).sum(axis=1)
        if values[last := int(values.argmax())] > highest:
            best, highest = [*head, first + last], values[last]
    return np.array(best, dtype=np.intp)
