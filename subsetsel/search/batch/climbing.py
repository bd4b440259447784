"""Ways for a position to move: greedy, descent by swaps, a tabu walk, and a random kick."""

from collections.abc import Iterator

import numpy as np

from subsetsel.search.batch.position import NOBODY, Move, Position, is_above
from subsetsel.search.greedy import NEARLY_FREE
from subsetsel.search.hybrid import tuning


def grow(
    here: Position, items: np.ndarray, budget: int, gains: np.ndarray, patience: int = 0
) -> Iterator[bool]:
    """Keep adding the item with the best gain per price. Yield whether one has just been taken.

    `gains` gets each item's gain as of its last look. Where gains can only fall, an old one is a
    bound, and only the items that may still be the best are rated again.
    """
    traits, prices = here.problem.traits, np.maximum(here.prices, NEARLY_FREE)
    row_work = here.rater.swap_work(0) + 1
    lazy = traits.submodular and len(items) * row_work > 2 * tuning.CALL_WORK
    least, most = (int(work / row_work) + 1 for work in (tuning.CALL_WORK, tuning.BLOCK_WORK))
    took, setbacks, base = False, 0, here.value if here.value > -np.inf else 0.0
    gains[items] = np.inf
    while len(items := here.addable(items, budget)):
        stale, count = np.ones(len(items), dtype=bool), least if lazy else most
        ratios = gains[items] / prices[items] if lazy else np.full(len(items), np.inf)
        values = np.empty(len(items))
        # Enough evaluations stay for the later items, even if this one is then not the best.
        left = here.max_evaluations - here.evaluations - 1
        later = max(here.problem.max_size + len(here.problem.include) - len(here.subset) - 1, 0)
        looks = max(left / (1 + later) if took or not later else left / 2, 1)
        while stale[best := int(ratios.argmax())]:
            if looks < 1:
                best = int(np.where(stale, -np.inf, ratios).argmax())
                values[best] = -np.inf if stale[best] else values[best]
                break
            due, count = stale.nonzero()[0], int(min(count, looks))
            looks -= min(count, len(due))
            if len(due) > count:
                due = due[np.argpartition(-ratios[due], count)[:count]]
            values[due] = here.rate_additions(items[due])
            gains[items[due]] = fresh = values[due] - base
            ratios[due], stale[due], count = fresh / prices[items[due]], False, min(2 * count, most)
            yield False
        move = here.checked(Move(float(values[best]), int(items[best])))
        setbacks = 0 if is_above(move.value, here.value) else setbacks + 1
        if setbacks > max(patience, traits.needs_pairs) or move.value == -np.inf:
            return
        here.make(move)
        took, base, gains[move.added] = True, here.value, 0.0
        yield True


def shrink(here: Position, budget: int) -> Iterator[None]:
    """Take away what loses the least per price until the subset fits, or the quota forbids it."""
    while here.cost > budget:
        values = here.rate_swaps(here.subset[:0], here.cost)[-1, :-1]
        with np.errstate(invalid="ignore"):
            ratios = (values - here.value) / np.maximum(here.prices[here.subset], NEARLY_FREE)
        if not values[best := int(ratios.argmax())] > -np.inf:
            return
        here.make(here.checked(Move(float(values[best]), NOBODY, int(here.subset[best]))))
        yield


def descend(
    here: Position, items: np.ndarray, budget: int, rng: np.random.Generator
) -> Iterator[None]:
    """Make the best move of each block of items, until a whole round of them offers no gain."""
    size = int(tuning.BLOCK_WORK / here.row_work(len(here.subset))) + tuning.SETUP_ROWS
    blocks = np.array_split(rng.permutation(items), len(items) // size + 1)
    turn = idle = 0
    while idle < len(blocks):
        candidates, turn, idle = here.outside(blocks[turn % len(blocks)]), turn + 1, idle + 1
        while True:
            table = here.rate_swaps(candidates, budget)
            hopeful = table[:-1].max(axis=1) > here.value
            move = here.best_move(table, candidates)
            if gained := is_above(move.value, here.value):
                here.make(move)
                candidates, idle = here.outside(candidates[hopeful]), 0
            yield
            if not gained or not len(candidates):
                break


def walk_with_tabu(here: Position, budget: int, rng: np.random.Generator) -> Iterator[None]:
    """Make the best move even if it loses, and undo none soon. End at the best subset passed."""
    best = here.subset, here.value
    frozen_until = np.zeros(len(here.is_held), dtype=np.int64)
    step = idle = 0
    while idle < tuning.TABU_PATIENCE:
        candidates = here.outside(here.offered)
        table = here.rate_swaps(candidates, budget)
        if not is_above(table.max(), best[1]):
            table[:-1][frozen_until[candidates] > step] = -np.inf
            table[:, :-1][:, frozen_until[here.subset] > step] = -np.inf
        if (move := here.best_move(table, candidates)).value == -np.inf:
            break
        here.make(move)
        step, idle, (stay, away) = step + 1, idle + 1, rng.random(2)
        frozen_until[move.added] = step + int(stay * (1 + len(here.subset) / 4))
        frozen_until[move.removed] = step + 1 + int(away * min(tuning.TABU_AWAY, len(table) / 2))
        if is_above(here.value, best[1]):
            best, idle = (here.subset, here.value), 0
        yield
    here.jump(*best)


def push(here: Position, budget: int, rng: np.random.Generator) -> Iterator[None]:
    """Take a promising item that does not fit, and make room for it. No swap can do that."""
    others = here.addable(here.offered, budget + budget // 2)
    if not len(others):
        return
    values = here.rate_additions(others)
    ratios = (values - here.value) / np.maximum(here.prices[others], NEARLY_FREE)
    place = np.argsort(-ratios)[int(len(others) ** (rng.random() ** 2)) - 1]
    if values[place] > -np.inf:
        before, item = (here.subset, here.value), int(others[place])
        here.make(here.checked(Move(float(values[place]), item)))
        here.is_fixed[item] = True
        yield from shrink(here, budget)
        here.is_fixed[item] = False
        if here.cost > budget:
            here.jump(*before)


def kick(
    here: Position,
    count: int,
    budget: int,
    rng: np.random.Generator,
    items: np.ndarray | None = None,
) -> np.ndarray:
    """Drop so many random items, and put random ones in the place of some. Return the dropped."""
    limits, held, cost = here.problem.limits, here.is_held.copy(), here.cost
    dropped = rng.permutation(here.subset[~here.is_fixed[here.subset]])[:count]
    others, replaced = here.outside(here.offered if items is None else items), rng.random()
    for item in dropped.tolist():
        options, needed = others, False
        if limits is not None:
            alike = limits.groups == limits.groups[item]
            options = others[alike[others]]
            needed = held[:-1][alike].sum() <= limits.low[limits.groups[item]]
        if needed or rng.random() < replaced:
            room = budget - cost + here.prices[item]
            if len(options := options[~held[options] & (here.prices[options] <= room)]):
                held[new := options[rng.integers(len(options))]] = True
                cost, needed = cost + int(here.prices[new]), False
        if not needed:
            held[item], cost = False, cost - int(here.prices[item])
    here.jump(held[:-1].nonzero()[0])
    return dropped
