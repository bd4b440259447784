"""The undominated subsets found so far.

A subset is a *node*: an earlier node, and the items in which it differs from that one. Node 0 is
the empty set. The *members* are the nodes in `order`, by rising cost and value. A node outlives
its membership until `compact` rewrites the tree as a chain of the members alone.
"""

import bisect
from typing import NamedTuple

import numpy as np

from subsetsel._jit import inline, kernel, move, routine, widen
from subsetsel.model.front import ParetoFront, front_until, subsets_along
from subsetsel.model.problem import Problem
from subsetsel.model.stand_in import StandIn
from subsetsel.search.state.item_set import ItemSet, clear, new_item_set, toggle

MIN_NODES = 1 << 15


class Population(NamedTuple):
    order: np.ndarray
    size: np.ndarray
    costs: np.ndarray
    values: np.ndarray
    parents: np.ndarray  # Always an earlier node.
    offsets: np.ndarray  # A node's own flips are flips[offsets[node] : offsets[node + 1]].
    flips: np.ndarray
    n_nodes: np.ndarray
    spent: np.ndarray  # Evaluations since the search last looked for improvements.
    born: np.ndarray  # Per node: `spent` when it was made.


class Chain(NamedTuple):
    """Subsets in a row, each stored as the flips that lead to it from the one before."""

    costs: np.ndarray
    values: np.ndarray
    offsets: np.ndarray
    flips: np.ndarray


def new_population(chain: Chain, n_items: int) -> Population:
    """Return a population whose members are nodes 1, 2, ..., with room to grow."""
    size = len(chain.costs)
    room = MIN_NODES + 2 * size

    def padded(head: np.ndarray, length: int, dtype: type, first: int = 1) -> np.ndarray:
        array: np.ndarray = np.zeros(length, dtype=dtype)
        array[first : first + len(head)] = head
        return array

    values = padded(chain.values, room, np.float64)
    values[0] = -np.inf
    return Population(
        order=padded(np.arange(1, size + 1), room, np.uint32, first=0),
        size=np.array([size], dtype=np.int64),
        costs=padded(chain.costs, room, np.int64),
        values=values,
        parents=padded(np.arange(size), room, np.int32),
        offsets=padded(chain.offsets, room + 1, np.int64),
        flips=padded(chain.flips, 2 * (len(chain.flips) + n_items) + 4 * room, np.int32, first=0),
        n_nodes=np.array([size + 1], dtype=np.int64),
        spent=np.zeros(1, dtype=np.int64),
        born=np.zeros(room, dtype=np.int64),
    )


def first_population(problem: Problem) -> Population:
    """Return the population that holds only the cheapest allowed subset."""
    costs, values = np.array([problem.start_cost]), np.array([problem.value_of(problem.start)])
    chain = Chain(costs, values, np.array([0, len(problem.start)]), problem.start)
    return new_population(chain, problem.n_items)


def members(population: Population) -> np.ndarray:
    return population.order[: population.size[0]]


def cheapest_worth(population: Population, value: float) -> int | None:
    """Return the rank of the first member that is worth so much, if any is."""
    rank = bisect.bisect_left(members(population), value, key=population.values.__getitem__)
    return rank if rank < population.size[0] else None


def drop_beyond(population: Population, value: float) -> None:
    """Dismiss the members that are dearer than one which is worth so much."""
    if (rank := cheapest_worth(population, value)) is not None:
        population.size[0] = rank + 1


def as_chain(population: Population, nodes: np.ndarray, n_items: int) -> Chain:
    offsets = np.zeros(len(nodes) + 1, dtype=np.int64)
    flips = np.zeros(4 * len(nodes) + n_items, dtype=np.int32)
    chain = Chain(population.costs[nodes], population.values[nodes], offsets, flips)
    done, scratch = 0, new_item_set(n_items)
    while (done := _differences(population, nodes, chain, scratch, done)) < len(nodes):
        chain = chain._replace(flips=np.pad(chain.flips, (0, len(chain.flips))))
    return chain._replace(flips=chain.flips[: offsets[-1]].copy())


def compact(population: Population, n_items: int) -> Population:
    """Return the same members, without the nodes that are no longer among them."""
    return new_population(as_chain(population, members(population), n_items), n_items)


def true_values(chain: Chain, problem: Problem) -> np.ndarray:
    """Correct the oracle's values that are overrated, ruled out, or have too few digits."""
    _, values, offsets, flips = chain
    if isinstance(problem.objective, StandIn):
        values = problem.objective.true_values(offsets, flips, values)
    else:
        values = np.where(values >= problem.traits.worst, values, -np.inf)
    ranks = np.flatnonzero(np.abs(values) < problem.precision.sharp)
    for rank, subset in zip(ranks, subsets_along(flips, offsets[ranks + 1]), strict=True):
        values[rank] = problem.objective(subset)
    return values


def as_front(population: Population, problem: Problem) -> ParetoFront:
    nodes = members(population)
    # An interrupt may have caught `insert` with a member listed twice.
    nodes = np.unique(nodes)
    nodes = nodes[np.argsort(population.costs[nodes], kind="stable")]
    costs, _, offsets, flips = chain = as_chain(population, nodes, problem.n_items)
    values, labels = true_values(chain, problem), problem.objective.labels
    costs = problem.cost.in_units(costs)
    # Ticks have too few digits for sums far below the largest, so those are computed afresh.
    sizes = np.minimum(offsets[1:], problem.n_items)
    coarse = problem.cost.are_coarse(costs, sizes)
    ranks = np.flatnonzero(problem.cost.refine(costs, coarse, offsets, flips))
    for rank, subset in zip(ranks, subsets_along(flips, offsets[ranks + 1]), strict=True):
        costs[rank] = problem.cost.afresh(subset)
    return front_until(ParetoFront(costs, values, offsets, flips, labels), problem.target)


@kernel
def _differences(
    population: Population, nodes: np.ndarray, chain: Chain, scratch: ItemSet, first: int
) -> int:
    """Write the flips that lead to `nodes`, from `first` on. Return where the room ran out."""
    for rank in range(first, len(nodes)):
        previous, node = widen(nodes[rank - 1]) if rank else 0, widen(nodes[rank])
        count, start = difference(population, previous, node, scratch), chain.offsets[rank]
        if start + count > len(chain.flips):
            return rank
        for position in range(count):
            chain.flips[start + position] = scratch.items[position]
        chain.offsets[rank + 1] = start + count
    return len(nodes)


@routine
def difference(population: Population, one: int, other: int, group: ItemSet) -> int:
    """Make `group` the items that are in just one of two nodes, and return how many."""
    clear(group)
    toggle_between(population, one, other, group)
    return group.size[0]


@inline
def toggle_between(population: Population, one: int, other: int, group: ItemSet) -> None:
    while one != other:
        one, other = max(one, other), min(one, other)
        for position in range(population.offsets[one], population.offsets[one + 1]):
            toggle(group, widen(population.flips[position]))
        one = population.parents[one]


@inline
def are_close(population: Population, one: int, other: int, reach: int) -> bool:
    """Whether at most `reach` stored flips lie between two nodes."""
    while one != other and reach >= 0:
        one, other = max(one, other), min(one, other)
        reach -= population.offsets[one + 1] - population.offsets[one]
        one = population.parents[one]
    return reach >= 0


@inline
def member(population: Population, rank: int) -> int:
    return widen(population.order[np.uint64(rank)])


@inline
def cost_at(population: Population, rank: int) -> int:
    return population.costs[population.order[np.uint64(rank)]]


@inline
def value_at(population: Population, rank: int) -> float:
    return population.values[population.order[np.uint64(rank)]]


@inline
def count_within(population: Population, cost: int, guess: int) -> int:
    """Count the members that cost at most `cost`, searching outward from the rank `guess`."""
    size = population.size[0]
    low = high = min(max(guess, 0), size)
    stride = 1
    while high < size and cost_at(population, high) <= cost:
        low, high = high + 1, min(high + stride, size)
        stride *= 2
    while low > 0 and cost_at(population, low - 1) > cost:
        low, high = max(low - stride, 0), low - 1
        stride *= 2
    while low < high:
        middle = (low + high) >> 1
        if cost_at(population, middle) <= cost:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def value_to_beat(population: Population, within: int) -> float:
    """Return the best value among the `within` cheapest members."""
    return value_at(population, within - 1) if within else -np.inf


@inline
def is_dominated(population: Population, within: int, cost: int, value: float) -> bool:
    """Whether a member is strictly better. `within` members cost at most `cost`."""
    if within == 0:
        return False
    rival = value_at(population, within - 1)
    return (rival > value) | ((rival == value) & (cost_at(population, within - 1) < cost))


@inline
def has_room(population: Population, n_flips: int) -> bool:
    node = population.n_nodes[0]
    return node < len(population.costs) and population.offsets[node] + n_flips <= len(
        population.flips
    )


@inline
def new_node(
    population: Population, parent: int, flips: np.ndarray, cost: int, value: float
) -> int:
    node = population.n_nodes[0]
    end = population.offsets[node]
    for item in flips:
        population.flips[end] = item
        end += 1
    population.offsets[node + 1] = end
    population.costs[node], population.values[node] = cost, value
    population.parents[node], population.born[node] = parent, population.spent[0]
    population.n_nodes[0] += 1
    return node


@inline
def displaced_by(population: Population, within: int, node: int) -> tuple[int, int]:
    """Return the range of ranks that an undominated node weakly dominates."""
    first = last = within
    if within > 0 and cost_at(population, within - 1) == population.costs[node]:
        first -= 1
    while last < population.size[0] and value_at(population, last) <= population.values[node]:
        last += 1
    return first, last


@inline
def insert(population: Population, node: int, first: int, last: int) -> None:
    """Put `node` in place of the ranks from `first` up to `last`.

    The writes are ordered so that an interrupt between any two of them loses no member.
    """
    size = population.size[0]
    if first == last:
        population.size[0] = size + 1
        move(population.order, first, first + 1, size - first)
    population.order[first] = node
    if last > first + 1:
        move(population.order, last, first + 1, size - last)
        population.size[0] = size - (last - first - 1)
