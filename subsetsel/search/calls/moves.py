"""Two ways to improve a subset by batches of calls: rebuild a part, or shift many items at once."""

import itertools
import math
from collections.abc import Generator

import numpy as np

from subsetsel.search.calls import tuning
from subsetsel.search.calls.growing import Grower, Spot

Move = list[int]  # An item that goes, one that comes, or one that comes and one that goes.


def _weakest(run: Grower, subset: np.ndarray) -> np.ndarray:
    """Order the items that may go at random, those that add little per price rather early."""
    loose = run.loose(subset)
    ratios = np.nan_to_num(run.losses[loose] / run.hopes.prices[loose], nan=-np.inf)
    ranks = np.argsort(np.lexsort((run.rng.random(len(loose)), ratios))) + tuning.DROP_BIAS
    return loose[np.argsort(ranks * run.rng.exponential(size=len(loose)), kind="stable")]


def rebuild(
    run: Grower, subset: np.ndarray, budget: int, stood: float
) -> Generator[None, None, Spot]:
    """Drop a few items, and fill up again. The longer nothing has gained, the more may go."""
    order, ticks = _weakest(run, subset), run.problem.cost.ticks
    count = int(min(tuning.DROPPED[0] + stood, tuning.DROPPED[1]) ** run.rng.random())
    while count < len(order) and ticks(np.setdiff1d(subset, order[:count])) > budget:
        count += 1
    dropped, rest = order[:count], np.setdiff1d(subset, order[:count])
    found = yield from run.fill(Spot(rest), budget, banned=dropped)
    if len(dropped) == 1:
        whole, part = yield from run.rate([subset, rest])
        run.losses[dropped] = whole - part if min(whole, part) > -math.inf else math.nan
    return found


def shift(run: Grower, here: Spot, budget: int) -> Generator[None, None, Spot]:
    """Rate separate removals, additions and swaps, and then all that gain together."""
    subset = here.subset

    def after(*made: Move) -> np.ndarray:
        return np.setxor1d(subset, np.concatenate(made))

    def is_allowed(other: np.ndarray) -> bool:
        return run.problem.cost.ticks(other) <= budget and run.meets_quota(other)

    share = tuning.REMOVALS[len(run.addable(subset, budget)) > 0]
    leavers = _weakest(run, subset)[: int(run.batch * share)].tolist()
    moves, outside = [[item] for item in leavers], np.setdiff1d(run.items, subset)
    entrants = run.hopes.ranked(outside, run.hopes.prices[outside], tuning.EXPLORE_SHIFT)
    for turn, item in enumerate(entrants[: 4 * run.batch].tolist()):
        partners = leavers[turn % max(len(leavers), 1) :][:2]
        options = [item], *([item, partner] for partner in partners)
        moves += itertools.islice((move for move in options if is_allowed(after(move))), 1)
        if len(moves) >= run.batch:
            break
    rated = yield from run.rate([subset, *map(after, moves)])
    if rated[0] == -math.inf:
        return here
    gains, count = rated[1:] - rated[0], len(leavers)
    run.losses[leavers] = np.where(gains[:count] > -np.inf, -gains[:count], np.nan)
    items = np.array([move[0] for move in moves[count:]], dtype=np.intp)
    run.losses[items] = gains[count:] + [run.losses[move[1:]].sum() for move in moves[count:]]
    run.hopes.learn(items, run.losses[items])

    made, joint = list[Move](), [subset]
    for place in np.argsort(-gains, kind="stable")[: (gains > 0).sum()]:
        apart = set(moves[place]).isdisjoint(itertools.chain(*made))
        if apart and is_allowed(other := after(*made, moves[place])):
            made.append(moves[place])
            joint[2:] = []  # The best move is rated already. Of the rest, only all together.
            joint.append(other)
    values = yield from run.rate(joint)
    return Spot(joint[int(values.argmax())], float(values.max()))
