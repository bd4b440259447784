"""A bounded number of oracle states, lent to the members that need one.

A state gets to a member by flipping the items in which they differ, or by being overwritten
with a nearer state first, whichever is less work. Which member holds a state changes the speed
of a search and never its course.
"""

from typing import NamedTuple

import numpy as np

from subsetsel._jit import inline, routine, widen
from subsetsel.model.problem import Problem
from subsetsel.search.state.item_set import ItemSet, new_item_set
from subsetsel.search.state.population import Population, are_close, difference, member, members
from subsetsel.search.state.states import States, bytes_per_state, copy_state, flip_all

# Bytes of states per run: more for a large input, up to four times. Unused pages cost nothing.
MEMORY = 256 << 20
MAX_STATES = 1 << 15
NONE = -1


class Pool(NamedTuple):
    state_of: np.ndarray  # Per node: the state lent to it, or NONE.
    node_of: np.ndarray  # Per state: the node whose subset it holds, or NONE if that is gone.
    spare: np.ndarray  # A stack of the states that are not lent, the last returned on top.
    n_spare: np.ndarray
    reach: int  # So many flips are as much work as copying a state.
    scratch: ItemSet


def new_pool(problem: Problem, population: Population) -> Pool:
    size = bytes_per_state(problem)
    memory = np.clip(32 * problem.work * problem.n_items * problem.compiled, MEMORY, 4 * MEMORY)
    count = min(max(int(memory // size), 4), MAX_STATES)
    return Pool(
        state_of=np.full(len(population.costs), NONE, dtype=np.int32),
        node_of=np.zeros(count, dtype=np.int64),
        spare=np.arange(count, dtype=np.int64)[::-1].copy(),
        n_spare=np.array([count], dtype=np.int64),
        reach=int(size / (64 * problem.work)),
        scratch=new_item_set(problem.n_items),
    )


def renumber(pool: Pool, old: Population, new: Population) -> Pool:
    """Follow a compaction, which has made the members of `old` those of `new`."""
    renamed = np.full(len(old.costs) + 1, NONE)  # The extra entry is where NONE points.
    renamed[0], renamed[members(old)] = 0, members(new)
    state_of = np.full(len(new.costs), NONE, dtype=np.int32)
    state_of[members(new)] = pool.state_of[members(old)]
    return pool._replace(state_of=state_of, node_of=renamed[pool.node_of])


@inline
def take_back(pool: Pool, node: int) -> None:
    """Make a node's state spare. It keeps its subset until it is lent again."""
    state = pool.state_of[node]
    if state != NONE:
        pool.state_of[node] = NONE
        pool.spare[pool.n_spare[0]] = state
        pool.n_spare[0] += 1


@routine
def lend(pool: Pool, states: States, population: Population, node: int, source: int) -> None:
    """Lend a spare state to `node`. The state `source`, if not NONE, holds a subset near it."""
    pool.n_spare[0] -= 1
    state = pool.spare[pool.n_spare[0]]
    held = pool.node_of[state]
    if source not in (NONE, state) and (
        held == NONE or not are_close(population, held, node, pool.reach)
    ):
        copy_state(states, source, state)
        held = pool.node_of[source]
    count = difference(population, held, node, pool.scratch)
    flip_all(states, state, pool.scratch.items[:count])
    pool.state_of[node], pool.node_of[state] = state, node


@routine
def nearest_state(pool: Pool, population: Population, rank: int) -> int:
    """Find a state to start from for a member that has none, and see that one is spare."""
    size = population.size[0]
    lent = len(pool.spare) - pool.n_spare[0]
    for distance in range(1, size if lent else 0):
        for other in (rank - distance, rank + distance):
            if 0 <= other < size:
                node = member(population, other)
                state = widen(pool.state_of[node])
                if state != NONE:
                    if pool.n_spare[0] == 0:
                        take_back(pool, node)
                    return state
    for position in range(pool.n_spare[0] - 1, -1, -1):
        if pool.node_of[pool.spare[position]] != NONE:
            return pool.spare[position]
    return NONE
