"""A set of items that toggles, lists and samples in constant time per item."""

from typing import NamedTuple

import numpy as np

from subsetsel._jit import routine


class ItemSet(NamedTuple):
    items: np.ndarray
    places: np.ndarray  # One more than each item's position in `items`; 0 if it is absent.
    size: np.ndarray


def new_item_set(n_items: int) -> ItemSet:
    items, places = np.zeros(n_items, dtype=np.uint32), np.zeros(n_items, dtype=np.int32)
    return ItemSet(items, places, np.zeros(1, dtype=np.int64))


@routine
def toggle(group: ItemSet, item: int) -> None:
    place = group.places[item]
    if place == 0:
        group.items[group.size[0]] = item
        group.size[0] += 1
        group.places[item] = group.size[0]
    else:
        group.size[0] -= 1
        last = group.items[group.size[0]]
        group.items[place - 1] = last
        group.places[last] = place
        group.places[item] = 0


@routine
def clear(group: ItemSet) -> None:
    for item in group.items[: group.size[0]]:
        group.places[item] = 0
    group.size[0] = 0
