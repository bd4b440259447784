"""Trying every affordable subset, where there are few enough."""

import math

import numpy as np

from subsetsel._jit import kernel
from subsetsel.search.state.population import Population
from subsetsel.search.state.walk import Walk, can_offer, offer, step


def count_subsets(n_items: int, max_size: int, most: float) -> float:
    """Count the non-empty subsets of up to `max_size` items; infinite if more than `most`."""
    count = 0
    for size in range(1, min(n_items, max_size) + 1):
        count += math.comb(n_items, size)
        if count > most:
            return math.inf
    return count


@kernel
def enumerate_subsets(
    walk: Walk, population: Population, items: np.ndarray, path: np.ndarray, most: int
) -> int:
    """Go on with a depth-first search for up to `most` evaluations, and return how many it took.

    The walk holds `items[path[:depth]]`, and `path[depth]` is next to try. `path` starts as zeros,
    has an entry per item of the largest subset, and ends with -1 in front.
    """
    states, added, removed = walk.states, walk.flips[:1], walk.flips[:0]
    spent = 0
    while spent < most and path[0] >= 0 and can_offer(walk, population):
        depth = walk.held.size[0]
        if path[depth] < len(items):
            added[0] = items[path[depth]]
            cost = states.cost.cost_after(0, added, removed)
            fits = states.constraint.affords(cost)
            if fits:
                value = states.objective.value_after(0, added, removed, -np.inf)
                offer(walk, population, 1, cost, value)
                spent += 1
            if fits and depth + 1 < len(path):
                step(walk, added[0])
                path[depth + 1] = path[depth] + 1
            else:
                path[depth] += 1
        elif depth > 0:
            step(walk, items[path[depth - 1]])
            path[depth - 1] += 1
        else:
            path[0] = -1
    return spent
