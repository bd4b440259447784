"""Standard bit mutation: draw the number of flips, then their positions."""

from typing import NamedTuple

import numpy as np

from subsetsel._jit import inline, widen
from subsetsel._jit.rng import random, random_below

# More flips than this have a chance below 1e-19, which no 53-bit draw can reach.
MAX_FLIPS = 20


class Mutation(NamedTuple):
    n: int  # How many items may flip.
    items: np.ndarray  # Which ones; empty if they are the first `n`, to spare the cache.
    cumulative: np.ndarray  # The chance of at most k flips.
    fewest: int
    flips: np.ndarray  # Scratch.


def new_mutation(items: np.ndarray, *, plus: bool) -> Mutation:
    """Flip each item with chance 1/n. With `plus`, at least one flips (Algorithm 4)."""
    n = len(items)
    # Binomial chances, relative to that of one flip.
    chances = [0.0 if plus or n == 0 else (n - 1) / n, 1.0]
    for count in range(2, min(n, MAX_FLIPS) + 1):
        chances.append(chances[-1] * (n - count + 1) / (count * (n - 1)))
    cumulative = np.cumsum(chances)
    scratch = np.zeros(MAX_FLIPS, dtype=np.uint32)
    listed = items[:0] if n and items[-1] == n - 1 else items
    return Mutation(n, listed.astype(np.uint32), cumulative / cumulative[-1], int(plus), scratch)


@inline
def draw_flips(mutation: Mutation, rng: np.ndarray) -> int:
    """Draw distinct items into `mutation.flips`, and return how many."""
    flips = mutation.flips
    draw = random(rng)
    count = 0
    more = mutation.fewest > 0 or draw >= mutation.cumulative[0]
    while more:
        item = random_below(rng, mutation.n)
        if len(mutation.items):
            item = widen(mutation.items[item])
        repeats = 0
        for earlier in range(count):
            repeats += flips[earlier] == item
        if repeats == 0:
            flips[count] = item
            count += 1
            more = draw >= mutation.cumulative[count]
    return count
