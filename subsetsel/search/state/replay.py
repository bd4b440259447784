"""Warm start: offering given subsets to a population, at their value and cost of today."""

import numpy as np

from subsetsel._jit import kernel
from subsetsel.model.oracle import has_bit
from subsetsel.model.ticks import MAX_TICKS
from subsetsel.search.state.item_set import ItemSet, clear, toggle
from subsetsel.search.state.population import Population
from subsetsel.search.state.walk import Walk, can_offer, consider, flip_many


@kernel
def replay(
    walk: Walk,
    population: Population,
    offsets: np.ndarray,
    flips: np.ndarray,
    prices: np.ndarray,
    owed: ItemSet,
    first: int,
    last: int,
) -> int:
    """Offer the subsets of a chain from `first` up to `last`, and return the next one's number.

    The walk skips those that are too large for its state, or so dear that their cost in ticks could
    overflow. `owed` holds the flips that it is behind.
    """
    states, size = walk.states, walk.held.size[0]
    spent = float(states.cost.cost(0))
    for item in owed.items[: owed.size[0]]:
        sign = -1 if has_bit(states.chosen, 0, item) else 1
        size, spent = size + sign, spent + sign * prices[item]
    for index in range(first, last):
        for item in flips[offsets[index] : offsets[index + 1]]:
            if walk.is_free[item]:
                sign = -1 if has_bit(states.chosen, 0, item) != (owed.places[item] > 0) else 1
                size, spent = size + sign, spent + sign * prices[item]
                toggle(owed, item)
        if size <= walk.capacity and spent <= 4.0 * MAX_TICKS:
            flip_many(walk, owed.items[: owed.size[0]])
            clear(owed)
            consider(walk, population, 0, states.cost.cost(0), states.objective.value(0))
            if not can_offer(walk, population):
                return index + 1
    return last
