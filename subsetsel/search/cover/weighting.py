"""Local search for covers, with penalties that grow on the elements that stay uncovered.

A step covers a random uncovered element with its best item, and then removes the items that lose
the least penalty per price until the cost fits again. So a hard element comes to outweigh whatever
stands in its way. Ties go to the item that has waited longest, and no item undoes its move at once.
"""

from typing import NamedTuple

import numpy as np

from subsetsel._jit import kernel, routine, widen
from subsetsel._jit.rng import random_below
from subsetsel.search.cover.table import Lists, Table, lists_of
from subsetsel.search.state.item_set import ItemSet, clear, new_item_set, toggle

# Entries of Weighting.tally. An answer is better if it is cheaper and reaches NEEDED, or else if it
# covers more within LIMIT.
STEP, COST, VALUE, LIMIT, NEEDED, BEST, FOUND, SIZE, LAST = range(9)
MAX_RAISED = 64  # Elements whose penalty grows in one step.


class Weighting(NamedTuple):
    elements: Lists  # Per item.
    items: Lists  # Per element.
    prices: np.ndarray
    inverses: np.ndarray  # 1 / price.
    weights: np.ndarray
    raises: np.ndarray  # Per element: what a step adds to its penalty.
    penalties: np.ndarray
    bare: np.ndarray  # The penalty of an uncovered element, and 0 for the others.
    counts: np.ndarray
    owners: np.ndarray  # The XOR of the items that cover it.
    uncovered: ItemSet
    losses: np.ndarray  # Per chosen item: the penalty of what it alone covers.
    moved: np.ndarray  # Per item: the step of its last move.
    chosen: np.ndarray
    heap: np.ndarray  # The chosen items but the last to come, the best to remove on top.
    keys: np.ndarray  # Per item in the heap: its loss per price.
    places: np.ndarray  # Per item: its position in the heap, or -1.
    touched: ItemSet  # The items whose keys are out of date.
    changed: ItemSet  # How the subset differs from the best one,
    best: np.ndarray  # which is this mask.
    tally: np.ndarray


def new_weighting(
    table: Table, penalties: np.ndarray, raises: np.ndarray, limit: int, needed: int, best: int
) -> Weighting:
    """Return it at the empty subset. Amounts leave out what the table has fixed."""
    (n, m), uncovered = table.matrix.shape, new_item_set(len(table.weights))
    uncovered.items[:], uncovered.places[:], uncovered.size[0] = np.arange(m), np.arange(m) + 1, m
    penalties = penalties.astype(np.int64)
    return Weighting(
        lists_of(table.matrix),
        lists_of(table.by_element),
        table.prices,
        1 / np.maximum(table.prices, 1e-30),
        table.weights,
        raises.astype(np.int64),
        penalties,
        bare=penalties.copy(),
        counts=np.zeros(m, dtype=np.uint32),
        owners=np.zeros(m, dtype=np.uint32),
        uncovered=uncovered,
        losses=np.zeros(n, dtype=np.int64),
        moved=np.full(n, -9, dtype=np.int64),
        chosen=np.zeros(n, dtype=bool),
        heap=np.zeros(n, dtype=np.uint32),
        keys=np.zeros(n),
        places=np.full(n, -1, dtype=np.int32),
        touched=new_item_set(n),
        changed=new_item_set(n),
        best=np.zeros(n, dtype=bool),
        tally=np.array([0, 0, 0, limit, needed, best, 0, 0, -1], dtype=np.int64),
    )


@kernel
def weigh(
    search: Weighting, start: np.ndarray, rng: np.ndarray, grain: int, most: int, steps: int
) -> int:
    """Add the items of `start`, search for about `most` work or `steps`, and return the work."""
    tally, uncovered, work = search.tally, search.uncovered, 0
    for item in start:
        _flip(search, item)
        _enter(search, item)
    last_step = tally[STEP] + steps
    while work < most and tally[STEP] < last_step and tally[LIMIT] >= 0:
        while tally[COST] > tally[LIMIT] or (tally[SIZE] and search.keys[search.heap[0]] == 0):
            work += _remove_cheapest(search)
        if tally[VALUE] > tally[BEST] or tally[VALUE] >= tally[NEEDED]:
            for item in search.changed.items[: search.changed.size[0]]:
                search.best[item] = search.chosen[item]
            clear(search.changed)
            tally[BEST], tally[FOUND] = tally[VALUE], tally[FOUND] + 1
        if tally[VALUE] >= tally[NEEDED] or uncovered.size[0] == 0:
            tally[LIMIT] = tally[COST] - grain
            continue
        count = uncovered.size[0]
        first = random_below(rng, count)
        for offset in range(min(count, MAX_RAISED)):
            element = uncovered.items[first + offset - count * (first + offset >= count)]
            search.penalties[element] += search.raises[element]
            search.bare[element] = search.penalties[element]
        tally[STEP] += 1
        work += _add_best(search, uncovered.items[first]) + 2 * min(count, MAX_RAISED) + 200
    return work


@routine
def _add_best(search: Weighting, element: int) -> int:
    tally, elements, items = search.tally, search.elements, search.items
    best, best_worth, work = 0, -2.0, 0
    for position in range(items.starts[element], items.starts[element + 1]):
        item, gain = items.entries[position], 0
        for other in range(elements.starts[item], elements.starts[item + 1]):
            gain += search.bare[elements.entries[other]]
        work += widen(elements.starts[item + 1] - elements.starts[item]) + 8
        worth = gain * search.inverses[item] if search.moved[item] < tally[STEP] - 2 else -1.0
        if worth > best_worth or (worth == best_worth and search.moved[item] < search.moved[best]):
            best, best_worth = widen(item), worth
    if tally[LAST] >= 0:
        _enter(search, tally[LAST])
    tally[LAST] = best
    return work + _flip(search, best)


@routine
def _remove_cheapest(search: Weighting) -> int:
    tally = search.tally
    if tally[SIZE] == 0:
        item, tally[LAST] = tally[LAST], -1
        return _flip(search, item)
    item = widen(search.heap[0])
    tally[SIZE] -= 1
    search.places[item] = -1
    if tally[SIZE]:
        _settle(search, search.heap[tally[SIZE]], 0)
    return _flip(search, item)


@routine
def _flip(search: Weighting, item: int) -> int:
    elements, tally, touched = search.elements, search.tally, search.touched
    sign = -1 if search.chosen[item] else 1
    search.chosen[item], search.moved[item], alone = sign > 0, tally[STEP], 0
    toggle(search.changed, item)
    tally[COST] += sign * search.prices[item]
    for position in range(elements.starts[item], elements.starts[item + 1]):
        element = elements.entries[position]
        others, owner = widen(search.counts[element]), widen(search.owners[element])
        search.counts[element], search.owners[element] = others + sign, owner ^ item
        if sign < 0:
            others, owner = others - 1, owner ^ item
        if others == 0:
            toggle(search.uncovered, element)
            alone += search.penalties[element]
            search.bare[element] = search.penalties[element] * (sign < 0)
            tally[VALUE] += sign * search.weights[element]
        elif others == 1:
            search.losses[owner] -= sign * search.penalties[element]
            if touched.places[owner] == 0:
                toggle(touched, owner)
    search.losses[item] = alone
    work = 6 * widen(elements.starts[item + 1] - elements.starts[item]) + 30 * touched.size[0]
    for owner in touched.items[: touched.size[0]]:
        if search.places[owner] >= 0:
            search.keys[owner] = search.losses[owner] * search.inverses[owner]
            _settle(search, owner, search.places[owner])
    clear(touched)
    return work


@routine
def _enter(search: Weighting, item: int) -> None:
    search.keys[item] = search.losses[item] * search.inverses[item]
    search.tally[SIZE] += 1
    _settle(search, item, search.tally[SIZE] - 1)


@routine
def _settle(search: Weighting, item: int, place: int) -> None:
    """Put an item in the heap at `place`, and let it rise or sink."""
    heap, keys, moved, size = search.heap, search.keys, search.moved, search.tally[SIZE]
    key = keys[item], moved[item]
    while place > 0 and key < (keys[heap[(place - 1) >> 1]], moved[heap[(place - 1) >> 1]]):
        heap[place] = heap[(place - 1) >> 1]
        search.places[heap[place]], place = place, (place - 1) >> 1
    while 2 * place + 1 < size:
        child = 2 * place + 1
        left, right = heap[child], heap[min(child + 1, size - 1)]
        child += widen((keys[right], moved[right]) < (keys[left], moved[left]))
        if not (keys[heap[child]], moved[heap[child]]) < key:
            break
        heap[place] = heap[child]
        search.places[heap[place]], place = place, child
    heap[place], search.places[item] = item, place
