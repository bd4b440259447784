"""The oracles of a problem, kept in step with the subsets that their states hold."""

import math
from typing import Any, NamedTuple, cast

import numpy as np

from subsetsel._jit import copy_row, inline, widen
from subsetsel.model.constraint import Constraint
from subsetsel.model.oracle import CostOracle, FullOracle, bit_rows, flip_bit, has_bit
from subsetsel.model.problem import Problem

OVERSHOOT = 8  # A state has room for so many items more than the budget affords.


class States(NamedTuple):
    objective: FullOracle
    cost: CostOracle
    constraint: Constraint
    chosen: np.ndarray  # A row of bits per state.


def new_states(problem: Problem, count: int) -> States:
    """Return `count` states that each hold the empty set."""
    chosen = bit_rows(count, problem.n_items)
    size = min(len(problem.include) + problem.max_size + OVERSHOOT, problem.n_items)
    objective = cast(FullOracle, problem.objective.oracle(chosen, size))
    return States(objective, problem.cost.oracle(chosen, size), problem.constraint(count), chosen)


def bytes_per_state(problem: Problem) -> int:
    return max(1, _bytes(new_states(problem, 3), set()) - _bytes(new_states(problem, 2), set()))


def slowdown(states: States) -> float:
    """Guess how much longer a read takes for oracles that outgrow the processor's caches."""
    return max(1.0, math.log2(_bytes(states, set()) / 8e6))


def _bytes(thing: Any, seen: set[int]) -> int:
    if id(thing) in seen:
        return 0
    seen.add(id(thing))
    if isinstance(thing, tuple):
        return sum(_bytes(part, seen) for part in thing)
    return getattr(thing, "nbytes", 0)


@inline
def flip(states: States, state: int, item: int) -> None:
    flip_bit(states.chosen, state, item)
    if has_bit(states.chosen, state, item):
        states.objective.add(state, item)
        states.cost.add(state, item)
        states.constraint.add(state, item)
    else:
        states.objective.remove(state, item)
        states.cost.remove(state, item)
        states.constraint.remove(state, item)


@inline
def flip_all(states: States, state: int, items: np.ndarray) -> None:
    """Flip distinct items, removals first, so that no subset on the way outgrows both ends."""
    added, removed = split(states, state, items)
    for position in range(len(removed) + len(added) - 1, -1, -1):
        flip(states, state, items[position])


@inline
def copy_state(states: States, source: int, target: int) -> None:
    copy_row(states.chosen, source, target)
    states.objective.copy(source, target)
    states.cost.copy(source, target)
    states.constraint.copy(source, target)


@inline
def split(states: States, state: int, items: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Reorder `items` into those that a flip adds, then those that it removes, and return both."""
    n_added = 0
    for item in items:
        n_added += 1 - widen(has_bit(states.chosen, state, item))
    front = 0
    for position in range(len(items) if n_added < len(items) else 0):
        item = items[position]
        items[position] = items[front]
        items[front] = item
        front += 1 - widen(has_bit(states.chosen, state, item))
    return items[:n_added], items[n_added:]
