"""Tabu search for covers by few items. Tables hold what every addition, removal and swap gains.

Each step makes the best move that is not tabu. It may go over the budget, at a charge per tick
that rises while it is over and falls while it is not.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from subsetsel._jit import inline, kernel, routine, widen
from subsetsel._jit.rng import random, random_below
from subsetsel.model.abilities import Cover
from subsetsel.model.oracle import has_bit
from subsetsel.search.cover.table import Lists, lists_of
from subsetsel.search.state.population import Population
from subsetsel.search.state.walk import Walk, can_offer, offer, step

NOBODY = -1
AWAY, STAY = 10, 2  # Steps for which an item that has gone stays away, and a new one stays.
PUSH = 1.1  # The factor by which a step changes the charge.
RESTART = 200  # Steps without a better subset after which half of the items are drawn anew.
# Entries of Tabu.tally, and of Tabu.levels.
STEP, RISEN, KICKS, WORK, RETURNS = range(5)  # RETURNS counts restarts that met the RECORD again.
CHARGE, PEAK, RECORD = range(3)  # PEAK is the best value since the last restart.


class Tabu(NamedTuple):
    elements: Lists  # Per item.
    items: Lists  # Per element.
    weights: np.ndarray
    counts: np.ndarray
    owners: np.ndarray  # Per element: the XOR of the seats of the items that cover it.
    gains: np.ndarray  # Per item: the weight of its uncovered elements.
    # Per seat and item: the weight of its elements that only the seated item covers.
    # Seat 0 is nobody's, and stays 0.
    shared: np.ndarray
    seated: np.ndarray
    until: np.ndarray  # Per item: the step up to which it may not move.
    candidates: np.ndarray
    budget: int
    slope: float  # A typical weight per tick, which the charge stays near.
    tally: np.ndarray
    levels: np.ndarray


def new_tabu(cover: Cover, walk: Walk, candidates: np.ndarray, budget: int, slope: float) -> Tabu:
    """Return it for a walk that holds only the forced items."""
    n, m, seats = len(walk.is_free), len(cover.weights), walk.capacity + 1
    stored = np.ones(len(cover.entries), dtype=bool), cover.entries, cover.starts
    matrix = sparse.csr_array(stored, shape=(n, m))
    forced = np.flatnonzero(np.unpackbits(walk.states.chosen[0], count=n, bitorder="little"))
    weights = cover.weights.astype(np.int64)
    weights[matrix[forced].indices] = 0
    return Tabu(
        lists_of(matrix),
        lists_of(sparse.csr_array(matrix.T)),
        weights,
        counts=np.zeros(m, dtype=np.int64),
        owners=np.zeros(m, dtype=np.int64),
        gains=matrix @ weights,
        shared=np.zeros((seats, n), dtype=np.int64),
        seated=np.full(seats, NOBODY, dtype=np.int64),
        until=np.zeros(n, dtype=np.int64),
        candidates=candidates.astype(np.uint32),
        budget=budget,
        slope=slope,
        tally=np.zeros(5, dtype=np.int64),
        levels=np.array([slope, -np.inf, -np.inf]),
    )


@kernel
def swap(
    walk: Walk, population: Population, tabu: Tabu, start: np.ndarray, rng: np.ndarray, most: int
) -> int:
    """Take the items of `start`, and make up to `most` steps. Return how many were made."""
    tally, levels, states = tabu.tally, tabu.levels, walk.states
    for item in start:
        _move(walk, tabu, widen(item), 0)
    for done in range(most):
        if not can_offer(walk, population):
            return done
        tally[STEP] += 1
        item, seat = _random_move(walk, tabu, rng) if tally[KICKS] else _best_move(walk, tabu, rng)
        if seat:
            tabu.until[tabu.seated[seat]] = tally[STEP] + AWAY + random_below(rng, AWAY)
        if item != NOBODY:
            tabu.until[item] = tally[STEP] + 1 + random_below(rng, STAY)
        _move(walk, tabu, item, seat)
        cost, value = states.cost.cost(0), states.objective.value(0)
        offer(walk, population, 0, cost, value)
        charge = levels[CHARGE] * (PUSH if cost > tabu.budget else 1 / PUSH)
        levels[CHARGE] = min(max(charge, tabu.slope / 100), tabu.slope * 1e6)
        if cost <= tabu.budget and value > levels[PEAK]:
            levels[PEAK], tally[RISEN] = value, tally[STEP]
            if value >= levels[RECORD]:
                tally[RETURNS] = tally[RETURNS] + 1 if value == levels[RECORD] else 0
                levels[RECORD] = value
        if tally[KICKS]:
            tally[KICKS], levels[PEAK] = tally[KICKS] - 1, -np.inf
        elif tally[STEP] > tally[RISEN] + RESTART:
            tally[KICKS], tally[RISEN] = walk.held.size[0] // 2 + 1, tally[STEP]
    return most


@routine
def _best_move(walk: Walk, tabu: Tabu, rng: np.ndarray) -> tuple[int, int]:
    """Return the item that comes, and the seat that is vacated. Ties are drawn."""
    now, charge, gains = tabu.tally[STEP], tabu.levels[CHARGE], tabu.gains
    best, best_item, best_seat, ties = -np.inf, widen(NOBODY), 0, 0
    for seat in range(len(tabu.seated)):
        old, loss = tabu.seated[seat], 0
        if seat:
            if old == NOBODY or tabu.until[old] >= now:
                continue
            loss = tabu.shared[seat, old]
        elif walk.held.size[0] >= walk.capacity:
            continue
        # Whatever comes, the charge is at least that for what stays.
        least = charge * _excess(walk, tabu, NOBODY, old)
        if seat and -loss - least > best and _admits(walk, NOBODY, old):
            best, best_item, best_seat, ties = -loss - least, widen(NOBODY), seat, 1
        shared, needed = tabu.shared[seat], best + loss + least
        for item in tabu.candidates:
            gain = gains[item] + shared[item]
            if gain < needed or tabu.until[item] >= now or has_bit(walk.states.chosen, 0, item):
                continue
            worth = gain - loss - charge * _excess(walk, tabu, widen(item), old)
            tabu.tally[WORK] += 4
            if gain > 0 and worth >= best and _admits(walk, widen(item), old):
                ties = 1 if worth > best else ties + 1
                if random(rng) * ties < 1:
                    best, best_item, best_seat = worth, widen(item), seat
                    needed = best + loss + least
        tabu.tally[WORK] += len(tabu.candidates)
    return best_item, best_seat


@inline
def _random_move(walk: Walk, tabu: Tabu, rng: np.ndarray) -> tuple[int, int]:
    item = widen(tabu.candidates[random_below(rng, len(tabu.candidates))])
    if walk.held.size[0] and not has_bit(walk.states.chosen, 0, item):
        old = widen(walk.held.items[random_below(rng, walk.held.size[0])])
        for seat in range(1, len(tabu.seated)):
            if tabu.seated[seat] == old and _admits(walk, item, old):
                return item, seat
    return widen(NOBODY), 0


@inline
def _spell(walk: Walk, item: int, old: int) -> tuple[int, int]:
    """Write a move into `walk.flips`, and return where it begins and ends there."""
    walk.flips[0], walk.flips[1] = max(item, 0), max(old, 0)
    return widen(item == NOBODY), 2 - widen(old == NOBODY)


@inline
def _excess(walk: Walk, tabu: Tabu, item: int, old: int) -> int:
    first, last = _spell(walk, item, old)
    cost = walk.states.cost.cost_after(0, walk.flips[first:1], walk.flips[1:last])
    return max(cost - tabu.budget, 0)


@inline
def _admits(walk: Walk, item: int, old: int) -> bool:
    first, last = _spell(walk, item, old)
    return walk.states.constraint.admits(0, walk.flips[first:1], walk.flips[1:last])


@routine
def _move(walk: Walk, tabu: Tabu, item: int, seat: int) -> None:
    if seat:
        _count(tabu, tabu.seated[seat], seat, -1)
        step(walk, tabu.seated[seat])
        tabu.seated[seat] = NOBODY
    if item != NOBODY:
        free = 1
        while tabu.seated[free] != NOBODY:
            free += 1
        tabu.seated[free] = item
        _count(tabu, item, free, 1)
        step(walk, item)


@routine
def _count(tabu: Tabu, item: int, seat: int, sign: int) -> None:
    """Bring the tables up to date for an item that comes (1) or goes (-1)."""
    elements, items, gains = tabu.elements, tabu.items, tabu.gains
    for element in elements.entries[elements.starts[item] : elements.starts[item + 1]]:
        others, weight = tabu.counts[element] - widen(sign < 0), sign * tabu.weights[element]
        owner = tabu.owners[element] ^ (seat if sign < 0 else 0)
        tabu.counts[element] += sign
        tabu.owners[element] ^= seat
        if others > 1:
            continue
        rivals = items.entries[items.starts[element] : items.starts[element + 1]]
        tabu.tally[WORK] += len(rivals) + 8
        if others:
            shared = tabu.shared[owner]
            for rival in rivals:
                shared[rival] -= weight
        else:
            shared = tabu.shared[seat]
            for rival in rivals:
                gains[rival] -= weight
                shared[rival] += weight
