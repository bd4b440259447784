"""One subset that changes step by step, and offers what it passes to the population."""

from typing import NamedTuple

import numpy as np

from subsetsel._jit import inline, kernel, routine
from subsetsel.model.problem import Problem
from subsetsel.search.state.item_set import ItemSet, clear, new_item_set, toggle
from subsetsel.search.state.population import (
    Population,
    count_within,
    displaced_by,
    has_room,
    insert,
    is_dominated,
    new_node,
    toggle_between,
    value_to_beat,
)
from subsetsel.search.state.states import OVERSHOOT, States, flip, new_states, split

# Entries of Walk.marks.
ANCHOR, RANK = range(2)


class Walk(NamedTuple):
    states: States  # With the one state 0.
    enough: float  # The value that meets the target.
    capacity: int  # The most free items that the state has room for.
    is_free: np.ndarray
    tried: np.ndarray  # Per item: whether the walk has ever chosen it.
    held: ItemSet  # The chosen items that are not forced.
    pending: ItemSet  # How the subset differs from the anchor.
    marks: np.ndarray  # The anchor, which is a node, and the rank of the last offer.
    flips: np.ndarray  # Scratch for a move of one or two items.


def new_walk(problem: Problem) -> Walk:
    """Return a walk that stands at the empty set."""
    n = problem.n_items
    is_free = np.zeros(n, dtype=bool)
    is_free[problem.free] = True
    sets = new_item_set(n), new_item_set(n)
    scratch = np.zeros(2, dtype=np.int64), np.zeros(2, dtype=np.uint32)
    return Walk(
        new_states(problem, 1),
        float(problem.enough),
        problem.max_size + OVERSHOOT,
        is_free,
        np.zeros(n, dtype=bool),
        *sets,
        *scratch,
    )


@routine
def step(walk: Walk, item: int) -> None:
    flip(walk.states, 0, item)
    toggle(walk.pending, item)
    if walk.is_free[item]:
        toggle(walk.held, item)
        walk.tried[item] = True


@inline
def can_offer(walk: Walk, population: Population) -> bool:
    return has_room(population, len(walk.is_free))


@inline
def offer(walk: Walk, population: Population, n_flips: int, cost: int, value: float) -> None:
    """Offer the subset that lies the first `n_flips` of `walk.flips` away, as one evaluation."""
    population.spent[0] += 1
    consider(walk, population, n_flips, cost, value)


@inline
def consider(walk: Walk, population: Population, n_flips: int, cost: int, value: float) -> None:
    """Offer it without counting: it took no evaluation, or the caller has counted that."""
    if walk.states.constraint.affords(cost):
        within = walk.marks[RANK] = count_within(population, cost, walk.marks[RANK])
        if value > value_to_beat(population, within):
            _record(walk, population, n_flips, within, cost, value)


@routine
def _record(
    walk: Walk, population: Population, n_flips: int, within: int, cost: int, value: float
) -> None:
    added, removed = split(walk.states, 0, walk.flips[:n_flips])
    if not walk.states.constraint.admits(0, added, removed):
        return
    pending = walk.pending
    for item in walk.flips[:n_flips]:
        toggle(pending, item)
    node = new_node(population, walk.marks[ANCHOR], pending.items[: pending.size[0]], cost, value)
    first, last = displaced_by(population, within, node)
    insert(population, node, first, last)
    walk.marks[ANCHOR] = node
    clear(pending)
    for item in walk.flips[:n_flips]:
        toggle(pending, item)


@kernel
def measure_from(walk: Walk, population: Population, node: int) -> None:
    """Make `node` the anchor, without changing the subset."""
    toggle_between(population, walk.marks[ANCHOR], node, walk.pending)
    walk.marks[ANCHOR] = node


@inline
def flip_many(walk: Walk, items: np.ndarray) -> None:
    """Flip distinct items, removals first."""
    split(walk.states, 0, items)
    for position in range(len(items) - 1, -1, -1):
        step(walk, items[position])


jump = kernel(flip_many)


@kernel
def offer_here(walk: Walk, population: Population) -> None:
    consider(walk, population, 0, walk.states.cost.cost(0), walk.states.objective.value(0))


@kernel
def drop_idle(walk: Walk, population: Population, items: np.ndarray) -> None:
    """Remove, in order, the `items` that add nothing, or that the target can do without."""
    states, removed = walk.states, walk.flips[:1]
    value, size = min(states.objective.value(0), walk.enough), walk.held.size[0]
    for item in items:
        removed[0] = item
        may_go = states.constraint.admits(0, removed[:0], removed)
        if may_go and states.objective.value_after(0, removed[:0], removed, value) >= value:
            step(walk, item)
    if walk.held.size[0] < size and states.objective.value(0) >= value:
        cost = states.cost.cost(0)
        within = count_within(population, cost, 0)
        if not is_dominated(population, within, cost, states.objective.value(0)):
            _record(walk, population, 0, within, cost, states.objective.value(0))


def go_to(walk: Walk, population: Population, node: int) -> None:
    measure_from(walk, population, node)
    # Sorted, so that the order of `held`, which draws depend on, owes nothing to the tree's shape.
    jump(walk, np.sort(listed(walk.pending)))


def listed(group: ItemSet) -> np.ndarray:
    return group.items[: group.size[0]].copy()
